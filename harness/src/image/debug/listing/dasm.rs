//! dasm's `-l`. It gives number 0 to a line that includes a file or calls a macro.

use super::expansions::Expansions;
use super::{hex, leading_bytes, split_at_column};
use crate::image::debug::{DebugInfo, Extent, Row, Runs};
use crate::syntax::{Statement, Syntax};

const BYTES: std::ops::Range<usize> = 31..42;
/// `*` where the bytes are cut short, and `-` on a line that a condition skips.
const MARK_COLUMN: usize = 42;

pub(super) fn read(text: &str, info: &mut DebugInfo) {
    let (mut file, mut last_line) = (0, Vec::new());
    let (mut expansions, mut runs) = (Expansions::default(), Runs::WhereItLoads);
    // An error stands before the line that it is about.
    let mut causes = Vec::new();
    for line in text.lines() {
        if let Some((_, cause)) = line.split_once("): error: ")
            && !line.starts_with(' ')
        {
            causes.push(cause);
        }
        if let Some(heading) = line.trim().strip_prefix("------- FILE ") {
            let (name, level) = heading.split_once(" LEVEL ").unwrap_or((heading, ""));
            // With -L, each pass is listed.
            if level.starts_with("1 ") {
                (info.files, info.rows, info.errors, last_line) = Default::default();
            }
            file = info.file(name);
            last_line.resize(info.files.len(), 0_u32);
            continue;
        }
        let (left, text) = split_at_column(line, MARK_COLUMN + 1);
        let (Ok(number), Some(address)) = (left[..7].trim().parse::<u32>(), hex(&left[9..13]))
        else {
            continue;
        };
        let statement = Statement::parse(Syntax::Dasm, text);
        if number == 0 && statement.is(&["include"]) || file >= last_line.len() {
            continue;
        }
        let (file, line) = match expansions.next_number() {
            Some(next) => expansions
                .place(if number == 0 { next } else { number })
                .unwrap_or_default(),
            None => {
                last_line[file] = match number {
                    0 => last_line[file].saturating_add(1),
                    _ => number,
                };
                (file, last_line[file])
            }
        };
        info.errors
            .extend(causes.drain(..).map(|cause| (file, line, cause.to_owned())));
        if expansions.define(&statement, (file, line)) || &left[MARK_COLUMN..=MARK_COLUMN] == "-" {
            continue;
        }
        expansions.follow(&statement);
        if statement.is(&["rorg"]) {
            runs = Runs::InBlock {
                start: address,
                target: statement.operand.to_owned(),
            };
        } else if statement.is(&["rend"]) {
            runs = Runs::WhereItLoads;
        }
        if statement.is_assignment() || statement.is(&["eqm", "seg", "org"]) {
            continue;
        }
        let bytes = leading_bytes(&left[BYTES]);
        let extent = match (&left[8..9], &left[MARK_COLUMN..=MARK_COLUMN]) {
            ("U", _) if statement.is_data() => Extent::Reserved,
            (_, "*") => Extent::Cut,
            _ => Extent::Shown,
        };
        info.rows.push(Row {
            runs: runs.clone(),
            bytes,
            extent,
            ..Row::new(file, line, text, address)
        });
    }
}
