//! Which line gave which bytes, and which lines may be rewritten.

use std::collections::{BTreeMap, HashSet};

use rustc_hash::FxHashMap;

use super::Code;
use crate::AddressRange;
use crate::image::Image;
use crate::shrink::draft::{Draft, Line, LineId};
use crate::shrink::model::{CELLS, Verb};
use crate::syntax::{Syntax, unquoted};
use crate::text::parse_number;

/// The bytes of a draft's lines in an image.
pub(in crate::shrink) struct Addresses<'a> {
    draft: &'a Draft,
    /// A line in a macro has several uses.
    uses: FxHashMap<LineId, Vec<AddressRange>>,
    lines: BTreeMap<u32, LineId>,
}

impl<'a> Addresses<'a> {
    pub fn new(image: &Image, draft: &'a Draft) -> Self {
        let mut addresses = Self {
            draft,
            uses: FxHashMap::default(),
            lines: BTreeMap::new(),
        };
        let files: Vec<_> = image
            .sources()
            .iter()
            .map(|source| draft.file(&source.path).unwrap_or_default())
            .collect();
        for span in &image.spans {
            if let Some(line) = files[span.file].get((span.number as usize).wrapping_sub(1)) {
                addresses.uses.entry(line.id).or_default().push(span.range);
                addresses.lines.insert(span.range.first(), line.id);
            }
        }
        // vasm gives lines only for code.
        for line in draft.data_lines().filter(|_| draft.syntax == Syntax::Vasm) {
            if let Some(range) = room(image, draft, line).filter(|_| !addresses.has(line.id)) {
                addresses.uses.insert(line.id, vec![range]);
                addresses.lines.insert(range.first(), line.id);
            }
        }
        addresses
    }

    pub fn has(&self, line: LineId) -> bool {
        self.uses.contains_key(&line)
    }

    pub fn only_use(&self, line: LineId) -> Option<AddressRange> {
        match self.uses.get(&line)?[..] {
            [range] => Some(range),
            _ => None,
        }
    }

    /// The line, which of its uses, and the offset in that.
    fn place_of(&self, address: u32) -> Option<(LineId, usize, u32)> {
        let (&first, &line) = self.lines.range(..=address).next_back()?;
        let nth = self.uses[&line]
            .iter()
            .position(|range| range.first() == first && range.contains(address))?;
        Some((line, nth, address - first))
    }

    pub fn line_at(&self, address: u32) -> Option<LineId> {
        Some(self.place_of(address)?.0)
    }

    /// Where a label on this line would point.
    pub fn at_or_after(&self, line: LineId) -> Option<u32> {
        let (file, index) = self.draft.find(line);
        self.draft.files[file].1[index..]
            .iter()
            .find_map(|line| Some(self.uses.get(&line.id)?[0].first()))
    }

    /// What has become of an `address` of the image before an edit.
    pub fn follow(&self, before: &Self, address: u32) -> Option<u32> {
        let (line, nth, offset) = before.place_of(address)?;
        match self.uses.get(&line) {
            Some(uses) => Some(uses.get(nth)?.first() + offset),
            None => self.at_or_after(line),
        }
    }
}

/// The bytes of a labelled `dc` with one value, or `ds` with a plain count.
fn room(image: &Image, draft: &Draft, line: &Line) -> Option<AddressRange> {
    let statement = draft.statement(line);
    let (verb, size) = statement.operation.split_once('.')?;
    let size = 1
        << ["b", "w", "l"]
            .iter()
            .position(|own| own.eq_ignore_ascii_case(size))?;
    let count = match &*verb.to_ascii_lowercase() {
        "dc" if !statement.operand.contains([',', '"', '\'']) => 1,
        "ds" => parse_number(statement.operand.trim())? as usize,
        _ => return None,
    };
    let label = *draft.labels_at(line.id).first()?;
    let symbol = image.symbols().iter().find(|symbol| symbol.name == label)?;
    AddressRange::with_len(symbol.value, count.checked_mul(size)?)
}

/// The lines inside macros and loops, which may give other bytes another time.
fn generic_lines(draft: &Draft) -> HashSet<LineId> {
    let opening = [
        "macro", "mac", "rept", "repeat", "for", "while", "do", "function",
    ];
    let closing = [
        "endm",
        "endmacro",
        "endmac",
        "mend",
        "endr",
        "endrep",
        "endrepeat",
        "repend",
        "next",
        "endf",
        "endfor",
        "endwhile",
        "endrept",
    ];
    let mut generic = HashSet::new();
    for (_, lines) in &draft.files {
        // For each open block, whether it is one of those.
        let mut blocks: Vec<bool> = Vec::new();
        for line in lines {
            let statement = draft.statement(line);
            if blocks.contains(&true) {
                generic.insert(line.id);
            }
            if draft.syntax == Syntax::Acme {
                for (_, c) in unquoted(line.text.as_deref().unwrap_or_default())
                    .take_while(|&(_, c)| c != ';')
                {
                    match c {
                        '{' => blocks.push(statement.is(&opening)),
                        '}' => _ = blocks.pop(),
                        _ => {}
                    }
                }
            } else if statement.is(&opening) {
                blocks.push(true);
            } else if statement.is(&closing) {
                blocks.pop();
            }
        }
    }
    generic
}

impl Code<'_> {
    pub(super) fn find_lines(&mut self) {
        let (addresses, generic) = (
            Addresses::new(self.image, self.draft),
            generic_lines(self.draft),
        );
        for index in 0..self.nodes.len() {
            let own = &self.nodes[index].instruction;
            let Some(line) = addresses.line_at(own.address) else {
                continue;
            };
            let statement = self.draft.statement(self.draft.line(line));
            let neighbours = [index.wrapping_sub(1), index + 1]
                .into_iter()
                .filter_map(|other| self.nodes.get(other));
            let overlaps = neighbours
                .map(|node| &node.instruction)
                .any(|other| other.address < own.end() && own.address < other.end());
            let is_whole_line = addresses.uses[&line].len() == 1
                && addresses.uses[&line][0].size() == own.bytes.len();
            let has_more = self.draft.syntax == Syntax::Acme
                && unquoted(statement.operand).any(|(_, c)| ":{}".contains(c));
            let node = &mut self.nodes[index];
            node.hindrance = match () {
                _ if generic.contains(&line) || addresses.uses[&line].len() > 1 && !has_more => {
                    Some("it is in a macro or a loop")
                }
                _ if overlaps => Some("it shares bytes with another instruction"),
                _ if !is_whole_line || has_more || statement.operand.starts_with('*') => {
                    Some("its line is no plain instruction")
                }
                _ if statement.is_data()
                    || statement.operation.starts_with(['+', '#', '.', '!']) =>
                {
                    Some("its line is no plain instruction")
                }
                _ => None,
            };
            let is_meant = self
                .promises
                .routine
                .is_none_or(|routine| routine.contains(node.instruction.address));
            node.line = Some(line)
                .filter(|_| is_meant && node.hindrance.is_none() && node.op.verb != Verb::Unknown);
            node.anchor = node.line;
        }
    }

    pub(super) fn lines_of_variables(&self, addresses: &Addresses) -> Vec<LineId> {
        let generic = generic_lines(self.draft);
        let is_private = |address: u32| {
            let index = self.cells.binary_search(&address);
            index.is_ok_and(|index| self.private_cells.contains(&(CELLS.start + index)))
        };
        self.draft
            .data_lines()
            .filter(|line| !generic.contains(&line.id))
            .map(|line| line.id)
            .filter(|&line| {
                addresses
                    .only_use(line)
                    .is_some_and(|bytes| (bytes.first()..=bytes.last()).all(is_private))
            })
            .collect()
    }
}
