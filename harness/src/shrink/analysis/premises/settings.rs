//! The code that other values of the constants would give, and code that the image does not show.

use super::labels::Labels;
use super::{Findings, data_at};
use crate::AddressRange;
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::source::{INCLUDES, Line, key_of, names};
use crate::text::parse_number;

pub const OTHER_SETTING: &str = "another value of a constant may give other code there";

fn nodes_of(cfg: &Cfg, line: &Line) -> Vec<usize> {
    cfg.addresses
        .uses(line.id)
        .iter()
        .filter_map(|range| cfg.index_of(range.first()))
        .collect()
}

/// The memory that an operand names, by symbols or by numbers.
fn named_memory(cfg: &Cfg, operand: &str) -> Vec<AddressRange> {
    let keys: Vec<_> = names(operand).into_iter().map(|name| name.key).collect();
    let symbols = cfg
        .image
        .symbols()
        .iter()
        .filter(|symbol| keys.contains(&key_of(&symbol.name)));
    let numbers = operand
        .split([',', '(', ')', '+', '.', ' '])
        .filter_map(parse_number);
    symbols
        .map(|symbol| symbol.value)
        .chain(numbers)
        .filter_map(|address| data_at(cfg, address, false))
        .collect()
}

impl Findings {
    pub(super) fn note_settings(&mut self, cfg: &Cfg, labels: &Labels) {
        for (_, lines) in &cfg.sources.files {
            self.note_unseen_code(cfg, lines);
            for (at, line) in lines.iter().enumerate() {
                let statement = cfg.sources.statement(line);
                let constants = cfg
                    .split_operands(statement.operand)
                    .into_iter()
                    .filter(|part| labels.has_constant(part))
                    .count();
                let is_choice = cfg.structure.choices.contains(&line.id);
                if cfg.is_instruction_line(line.id) && !is_choice {
                    // An assembler that optimises has built the constant's value into the opcode.
                    let lacks_symbol = |&index: &usize| {
                        let node = &cfg.nodes[index];
                        node.exit == Exit::Next
                            && node
                                .op
                                .operands()
                                .iter()
                                .filter(|own| own.symbol != 0)
                                .count()
                                < constants
                    };
                    self.make_opaque(
                        nodes_of(cfg, line).into_iter().filter(lacks_symbol),
                        OTHER_SETTING,
                    );
                    continue;
                }
                let gives_bytes =
                    !statement.is_assignment() && !cfg.structure.calls_macro(&statement);
                let may_have_vanished = constants > 0
                    && gives_bytes
                    && !cfg.addresses.has(line.id)
                    && !cfg.structure.context(line.id).is_repeated;
                if is_choice || may_have_vanished {
                    let has_bytes = |line: &&Line| cfg.addresses.has(line.id);
                    let around = [
                        lines[..=at].iter().rfind(has_bytes),
                        lines[at..].iter().find(has_bytes),
                    ];
                    let [before, after] =
                        around.map(|line| line.map_or(Vec::new(), |line| nodes_of(cfg, line)));
                    let is_on_a_path = before.iter().any(|&index| {
                        cfg.nodes[index]
                            .next
                            .is_some_and(|next| after.contains(&next))
                    });
                    self.make_opaque(
                        [before, after]
                            .concat()
                            .into_iter()
                            .filter(|_| is_choice || is_on_a_path),
                        OTHER_SETTING,
                    );
                }
            }
        }
    }

    /// Code that runs elsewhere than it loads, and a routine that a condition leaves out, may be a
    /// handler. All that is known of it is its text.
    fn note_unseen_code(&mut self, cfg: &Cfg, lines: &[Line]) {
        let mut is_in_omitted_routine = false;
        for line in lines {
            let (statement, uses) = (cfg.sources.statement(line), cfg.addresses.uses(line.id));
            let is_omitted = uses.is_empty() && cfg.structure.context(line.id).arm != 0;
            let is_relocated = uses.iter().any(|range| {
                cfg.image
                    .instruction_at(cfg.isa.cpu, range.first())
                    .is_none()
            }) && !statement.is_data();
            is_in_omitted_routine = is_omitted
                && (is_in_omitted_routine
                    || statement
                        .label()
                        .is_some_and(|label| !cfg.sources.is_local(label)));
            if is_omitted {
                let words = names(statement.operand).into_iter().map(|name| name.key);
                self.premises
                    .omitted_words
                    .extend(words.chain([statement.verb().to_lowercase()]));
            }
            let is_unseen_file = |operand: &str| {
                !cfg.sources.files.iter().any(|(path, _)| {
                    path.file_name()
                        .is_some_and(|name| operand.contains(&*name.to_string_lossy()))
                })
            };
            if is_omitted && statement.is(INCLUDES) && is_unseen_file(statement.operand) {
                // It may call any subroutine.
                self.entries.extend(
                    cfg.nodes
                        .iter()
                        .filter(|node| node.is_call())
                        .filter_map(|node| node.target),
                );
                self.assume(format!(
                    "The file that {} may include uses nothing here but subroutines.",
                    cfg.sources.place(line.id)
                ));
            }
            let is_access = !statement.is_data()
                && !statement.is_assignment()
                && !statement.operand.starts_with('#');
            if is_access && (is_relocated || is_in_omitted_routine) {
                self.escaped.extend(named_memory(cfg, statement.operand));
            }
        }
    }
}
