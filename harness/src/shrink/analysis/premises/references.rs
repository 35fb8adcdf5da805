//! Finds each place where an address in the program is taken: used in any other way than as the
//! target of a jump, or as the fixed address of an access.

use super::labels::{Labels, assigned_name};
use super::{Findings, TAKEN, data_at};
use crate::cpu::Exit;
use crate::shrink::analysis::cfg::Cfg;
use crate::shrink::model::{Access, Mode};
use crate::shrink::source::{Line, LineId, key_of, names};
use crate::syntax::Statement;

const EXPORTS: &[&str] = &[
    "export", "exportzp", "global", "globalzp", "xdef", "public", "entry",
];
/// The directives in which a label only serves the assembler. The gate checks what they decide.
#[rustfmt::skip]
const FOR_THE_ASSEMBLER: &[&str] = &[
    "assert", "error", "warning", "warn", "cerror", "cwarn", "fail", "out", "print", "printv", "printt", "echo", "proc", "scope", "zone", "zn",
    "macro", "mac", "end", "org", "align", "cnop",
];

/// The directives whose first value is a count.
const FILLS: &[&str] = &["res", "ds", "dcb", "blk", "fill", "fi", "skip"];

pub struct Reference {
    pub address: u32,
    /// Otherwise something unknown is added to it.
    pub is_exact: bool,
    /// Whether only its high byte is taken here.
    pub is_high_byte: bool,
    pub origin: Origin,
    /// Where it is taken, for the user.
    pub place: String,
}

#[derive(Clone, Copy)]
pub enum Origin {
    /// It is a node's immediate operand.
    Immediate(usize),
    /// It is the address of a node's source or target, before any index is added.
    Operand(usize, usize),
    /// It is a value in a line of data.
    Table(LineId),
    /// Something jumps to it.
    Jump,
    /// Code outside the source may call it, or run it as a handler.
    Export,
    /// It is in a line that is not understood, or a test hands it over.
    Unknown,
}

struct Finder<'a> {
    cfg: &'a Cfg<'a>,
    labels: &'a Labels<'a>,
    found: &'a mut Findings,
    references: Vec<Reference>,
    place: String,
}

pub fn find(cfg: &Cfg, labels: &Labels, found: &mut Findings) -> Vec<Reference> {
    let mut finder = Finder {
        cfg,
        labels,
        found,
        references: Vec::new(),
        place: "in the spec".into(),
    };
    for argument in &cfg.interface.arguments {
        finder.add_all(
            labels.in_expression(argument, None, false),
            false,
            Origin::Unknown,
        );
    }
    for index in 0..cfg.nodes.len() {
        finder.place = format!("at {}", cfg.describe(index));
        finder.in_node(index);
    }
    for (path, lines) in &cfg.sources.files {
        for line in lines {
            finder.place = format!("at {}:{}", path.display(), line.number);
            let statement = cfg.sources.statement(line);
            // vasm exports a label with two colons.
            if statement.head.trim_end().ends_with("::") {
                finder.export(&key_of(statement.name()));
            }
            if !cfg.is_instruction_line(line.id) {
                finder.in_other_line(line);
            }
        }
    }
    finder.references
}

impl Finder<'_> {
    fn add_all(
        &mut self,
        addresses: impl IntoIterator<Item = u32>,
        is_exact: bool,
        origin: Origin,
    ) {
        let own = addresses
            .into_iter()
            .filter(|&address| self.cfg.addresses.is_in_program(address));
        self.references.extend(own.map(|address| Reference {
            address,
            is_exact,
            is_high_byte: false,
            origin,
            place: self.place.clone(),
        }));
    }

    /// An expression whose value is not at hand.
    fn in_expression(&mut self, text: &str, line: Option<LineId>, origin: Origin) {
        let [added, subtracted] =
            [false, true].map(|sign| self.labels.in_expression(text, line, sign));
        // The difference of two addresses is a size, and so the code between keeps its size.
        // In a table, a difference from a label of data is an offset to jump by instead.
        let is_size = |start: &&u32| {
            matches!(origin, Origin::Immediate(_)) || self.cfg.containing(**start).is_some()
        };
        if let Some(&start) = subtracted.iter().find(is_size) {
            for &end in &added {
                self.found.keep_distance(self.cfg, start, end, TAKEN);
            }
            if matches!(origin, Origin::Immediate(_)) {
                // It may be an offset too, by which the code is entered or patched.
                self.found.make_opaque(
                    added.iter().filter_map(|&end| self.cfg.containing(end)),
                    TAKEN,
                );
                return self.add_all(
                    added
                        .into_iter()
                        .filter(|&end| self.cfg.index_of(end).is_some()),
                    true,
                    Origin::Jump,
                );
            }
        }
        let return_offset = self.cfg.isa.cpu.description().return_offset as i32;
        let first = self.references.len();
        match self.labels.plain_offset(text) {
            // A return adds this, so it is taken off an address that is to be pushed.
            Some(offset) if offset == 0 || offset == -return_offset => {
                self.add_all(added, true, origin)
            }
            Some(offset) => {
                for label in added {
                    self.at_offset(label, label.wrapping_add_signed(offset), origin);
                }
            }
            None => self.add_all(added, false, origin),
        }
        let operation = line.map_or("", |line| {
            self.cfg
                .sources
                .statement(self.cfg.sources.line(line))
                .operation
        });
        let is_high_byte = text.contains('>')
            || [text, operation]
                .iter()
                .any(|text| text.to_lowercase().contains("hibyte"));
        self.references[first..]
            .iter_mut()
            .for_each(|own| own.is_high_byte = is_high_byte);
    }

    fn at_offset(&mut self, label: u32, address: u32, origin: Origin) {
        if self.cfg.containing(address).is_some() {
            self.found.keep_distance(self.cfg, label, address, TAKEN);
        }
        self.add_all([address], true, origin);
        // Data is taken as a whole.
        self.add_all(
            Some(label).filter(|&label| self.cfg.containing(label).is_none()),
            false,
            origin,
        );
    }

    fn in_node(&mut self, index: usize) {
        let (cfg, node) = (self.cfg, &self.cfg.nodes[index]);
        if let Exit::Branch(to) | Exit::Jump(Some(to)) | Exit::Call(Some(to)) = node.exit
            && node.target.is_none()
            && cfg.containing(to).is_some()
        {
            self.add_all([to], false, Origin::Jump);
        }
        let line = cfg.addresses.line_at(node.instruction.address);
        for side in [0, 1] {
            let operand = cfg.operand(index, side);
            let text = cfg
                .value_text(index, side)
                .filter(|_| line.is_some_and(|line| cfg.is_instruction_line(line)))
                .unwrap_or("");
            let [added, subtracted] =
                [false, true].map(|sign| self.labels.in_expression(text, line, sign));
            let origin = Origin::Operand(index, side);
            let only_points = (cfg.isa.accesses)(&node.op)[side] == Access::Address;
            match operand.mode {
                // With another value of the constant, it is another byte.
                Mode::Absolute | Mode::Target
                    if !added.is_empty() && self.labels.has_constant(text) =>
                {
                    self.add_all(added, false, origin)
                }
                Mode::Immediate => self.in_expression(text, line, Origin::Immediate(index)),
                // The gate sees to it that such an operand goes on pointing at the same byte.
                Mode::Absolute if only_points => self.add_all([operand.value], true, origin),
                // The 6502 cannot read a vector across a page.
                Mode::Indirect if cfg.addresses.is_in_program(operand.value) => {
                    self.found.keep_page(cfg, operand.value)
                }
                Mode::Indexed => {
                    // `table-1,x` is in the table, whatever lies before that.
                    let is_in_data = !added.is_empty()
                        && added.iter().all(|&label| cfg.containing(label).is_none());
                    let bases = added
                        .into_iter()
                        .chain((!is_in_data).then_some(operand.value));
                    let taken = bases.filter(|&base| only_points || cfg.containing(base).is_some());
                    self.add_all(taken.collect::<Vec<_>>(), true, origin);
                }
                Mode::Based | Mode::BasedIndexed => {
                    for label in added
                        .into_iter()
                        .filter(|&label| only_points || cfg.containing(label).is_some())
                    {
                        match subtracted.first().filter(|_| subtracted.len() == 1) {
                            Some(base) => {
                                self.at_offset(label, base.wrapping_add(operand.value), origin)
                            }
                            None => self.add_all([label], false, origin),
                        }
                    }
                }
                _ => {}
            }
        }
    }

    fn in_other_line(&mut self, line: &Line) {
        let (cfg, statement) = (self.cfg, self.cfg.sources.statement(line));
        let decides_only =
            statement.operation.is_empty() || cfg.structure.choices.contains(&line.id);
        let is_for_assembler =
            statement.is(FOR_THE_ASSEMBLER) || decides_only && !cfg.addresses.has(line.id);
        if statement.is(EXPORTS) {
            for name in names(statement.operand) {
                self.export(&name.key);
            }
        } else if statement.is_assignment() {
            // A name for a byte of code that the source itself does not use is there for others.
            let name = assigned_name(&statement);
            let is_alias = self
                .found
                .premises
                .aliases
                .iter()
                .any(|alias| key_of(alias) == key_of(name));
            if is_alias && !cfg.sources.mentions(name) {
                self.export(&key_of(name));
            }
        } else if is_for_assembler { // It takes no address.
        } else if statement.is_data() {
            // A size in a file's header is for the loader, and the assembler keeps it right.
            let is_read = !table_readers(cfg, self.labels, line.id).is_empty();
            for value in statement
                .operand
                .split(',')
                .skip(statement.is(FILLS).into())
            {
                let is_size = !self
                    .labels
                    .in_expression(value, Some(line.id), true)
                    .is_empty();
                let is_start = |address| cfg.interface.entries.contains(address);
                let is_for_loader = is_size
                    || self
                        .labels
                        .in_expression(value, Some(line.id), false)
                        .iter()
                        .all(is_start);
                if is_read || !is_for_loader {
                    self.in_expression(value, Some(line.id), Origin::Table(line.id));
                } else if is_size {
                    // It may still be an offset, which an index into an earlier table reaches.
                    let ends = self.labels.in_expression(value, Some(line.id), false);
                    self.add_all(
                        ends.into_iter().filter(|&end| cfg.index_of(end).is_some()),
                        true,
                        Origin::Jump,
                    );
                }
            }
        } else {
            // Of several instructions on a line, each node has its address, but not its immediate value.
            let is_code = cfg
                .addresses
                .uses(line.id)
                .first()
                .is_some_and(|range| cfg.index_of(range.first()).is_some())
                && !cfg.structure.calls_macro(&statement)
                && !statement.operation.starts_with(['.', '!']);
            let parts = statement
                .operand
                .split_inclusive(": ")
                .filter(|part| !is_code || part.contains(['#', '!', '+', '-']));
            let text: String = parts.collect();
            let all =
                [false, true].map(|sign| self.labels.in_expression(&text, Some(line.id), sign));
            let is_jump = is_jump(&statement) && !cfg.structure.calls_macro(&statement);
            self.add_all(
                all.into_iter().flatten(),
                is_jump,
                if is_jump {
                    Origin::Jump
                } else {
                    Origin::Unknown
                },
            );
        }
    }

    fn export(&mut self, key: &str) {
        for symbol in self
            .cfg
            .image
            .symbols()
            .iter()
            .filter(|symbol| key_of(&symbol.name) == key)
        {
            match self.cfg.containing(symbol.value) {
                Some(_) if self.cfg.interface.entries.contains(&symbol.value) => {}
                Some(_) => self.add_all([symbol.value], true, Origin::Export),
                None => self
                    .found
                    .escaped
                    .extend(data_at(self.cfg, symbol.value, false)),
            }
        }
    }
}

/// Whether a line that gave no instruction of its own reads like a jump, a call or a branch to a label.
fn is_jump(statement: &Statement) -> bool {
    let verb = statement.verb().to_ascii_lowercase();
    let is_named_so =
        ["j", "b", "db"].iter().any(|start| verb.starts_with(start)) && verb.len() <= 4;
    let label = statement.operand.trim_matches([':', '+', '-']);
    is_named_so && !label.contains(['#', '+', '-', '(', ':'])
}

/// The operands, each as its node and its side, that name the label of a line of data.
pub fn table_readers(cfg: &Cfg, labels: &Labels, line: LineId) -> Vec<(usize, usize)> {
    let (file, at) = cfg.sources.find(line);
    let above = cfg.sources.files[file].1[..=at].iter().rev();
    let mut data = above.take_while(|line| {
        cfg.sources.is_blank(line)
            || cfg.sources.statement(line).is_data()
            || !cfg.addresses.has(line.id)
    });
    let names = data
        .find_map(|line| Some(cfg.sources.labels_at(line.id)).filter(|names| !names.is_empty()));
    let keys: Vec<_> = names.into_iter().flatten().map(key_of).collect();
    let names_it = |&(index, side): &(usize, usize)| {
        cfg.operand(index, side).mode != Mode::None
            && cfg
                .operand_text(index, side)
                .is_some_and(|text| labels.lead_to(text, &keys))
    };
    (0..cfg.nodes.len())
        .flat_map(|index| [(index, 0), (index, 1)])
        .filter(names_it)
        .collect()
}
