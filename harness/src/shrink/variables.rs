//! Edits to a variable in all its uses: counters that can count down, and memory that can be a register.

use std::ops::Range;

use super::draft::{Change, Target};
use super::edit::{Knowledge, Proposal};
use super::model::{CARRY, EXTEND, Mode, NEGATIVE, Op, Operand, Verb, ZERO, m6502, m68000};
use super::spelling::Spelling;
use crate::Cpu;
use crate::cpu::{Exit, Register};

const NOT_EQUAL: u8 = 6;
/// The conditions that hold while a count is below its limit.
const BELOW: [u8; 3] = [NOT_EQUAL, 5, 13];

fn on_6502(verb: m6502::Verb, source: Operand) -> Op {
    Op {
        source,
        ..Op::plain(Verb::Mos6502(verb), 1 + u8::from(source.mode != Mode::None))
    }
}

fn on_68000(verb: m68000::Verb, size: u8, source: Operand, register: usize, bytes: u8) -> Op {
    Op {
        size,
        source,
        target: Operand::of(Mode::Register, register, 0),
        ..Op::plain(Verb::M68000(verb), bytes)
    }
}

/// The register and the limit of `inx; cpx #n; bne`, and of its kind on the 68000.
fn counting_up([step, test, branch]: [&Op; 3]) -> Option<(usize, u32)> {
    use m6502::Verb::{Cpx, Cpy, Inx, Iny};
    use m68000::Verb::{Add, Cmp};
    let limit = test
        .source
        .number()
        .filter(|limit| (1..=0x7fff).contains(limit))?;
    // On the 6502 the carry is clear while the count is below.
    let register = match (step.verb, test.verb, branch.verb) {
        (Verb::Mos6502(Inx), Verb::Mos6502(Cpx), Verb::Branch(NOT_EQUAL | 4)) => 1,
        (Verb::Mos6502(Iny), Verb::Mos6502(Cpy), Verb::Branch(NOT_EQUAL | 4)) => 2,
        (Verb::M68000(Add), Verb::M68000(Cmp), Verb::Branch(condition))
            if BELOW.contains(&condition) =>
        {
            let is_alike = step.target == test.target
                && step.size == test.size
                && step.source.number() == Some(1);
            Some(step.target.register.into())
                .filter(|_| is_alike && step.target.is_register(0..8))?
        }
        _ => return None,
    };
    Some((register, limit))
}

impl Knowledge<'_> {
    pub fn loops_that_count_down(&self) -> Vec<Proposal> {
        self.by_rules(&[Self::counted_down])
    }

    /// A loop that counts up from 0, and has no other use for its count.
    fn counted_down(&self, branch: usize) -> Option<Proposal> {
        let (code, nodes) = (self.code, &self.code.nodes);
        let step = branch.checked_sub(2)?;
        let (register, limit) =
            counting_up([step, step + 1, branch].map(|index| &nodes[index].op))?;
        let first = nodes[branch].target.filter(|&first| first <= step)?;
        let setter = (0..first)
            .rev()
            .find(|&index| self.effects.touches(code, index, register))?;
        let whole = setter..branch + 1;
        let is_ordinary = self.is_stretch(&whole)
            && (setter..first).all(|index| nodes[index].exit == Exit::Next)
            && self.only_follows(step + 1)
            && self.only_follows(branch);
        let is_left_alone = (setter + 1..step).all(|index| {
            !self.effects.touches(code, index, register)
                && !self.leaves_with(index, &whole, register)
        });
        let sets_zero = matches!(
            nodes[setter].op.verb,
            Verb::Mos6502(m6502::Verb::Ldx | m6502::Verb::Ldy)
                | Verb::M68000(m68000::Verb::Move | m68000::Verb::Clr)
        ) && (code.cpu == Cpu::Mos6502
            || nodes[setter].op.target == nodes[step].op.target
                && nodes[setter].op.size >= nodes[step].op.size)
            && (nodes[setter].op.source.number() == Some(0)
                || nodes[setter].op.source.mode == Mode::None);
        let [after, again] = self.live.after(code, &self.flow, branch);
        let flags_are_free = [after, again, self.live.before[setter + 1]]
            .iter()
            .all(|live| live[CARRY..=EXTEND] == [0; 5]);
        if !(is_ordinary && is_left_alone && sets_zero && flags_are_free && after[register] == 0) {
            return None;
        }
        let (start, end) = match (code.cpu, register) {
            (Cpu::M68000, _) => {
                let (size, bytes) = if limit <= 128 { (4, 2) } else { (2, 4) };
                (
                    on_68000(
                        m68000::Verb::Move,
                        size,
                        Operand::immediate(limit - 1),
                        register,
                        bytes,
                    ),
                    vec![on_68000(
                        m68000::Verb::Db(1),
                        2,
                        Operand::default(),
                        register,
                        4,
                    )],
                )
            }
            (_, index) => {
                let (load, count) = [
                    (m6502::Verb::Ldx, m6502::Verb::Dex),
                    (m6502::Verb::Ldy, m6502::Verb::Dey),
                ][index - 1];
                (
                    on_6502(load, Operand::immediate(limit)),
                    vec![
                        on_6502(count, Operand::default()),
                        Op::plain(Verb::Branch(NOT_EQUAL), 2),
                    ],
                )
            }
        };
        let (spelling, target) = (
            Spelling::of(code, step..branch),
            Some(Target::Line(nodes[first].line?)),
        );
        let lines = end
            .iter()
            .flat_map(|op| spelling.lines(op, target, 0))
            .collect();
        let bytes = end
            .iter()
            .chain([&start])
            .map(|op| u32::from(op.bytes))
            .sum::<u32>()
            .saturating_sub(nodes[setter].bytes());
        let mut proposal = self.replace(
            step..=branch,
            (lines, bytes),
            "nothing else looks at the count, so it can count down",
        )?;
        proposal.changes.push(Change::Set(
            code.line(setter),
            spelling.lines(&start, None, 0),
        ));
        Some(proposal)
    }

    /// Whether the flow can leave `nodes` at this one, to where the slot matters.
    fn leaves_with(&self, index: usize, nodes: &Range<usize>, slot: usize) -> bool {
        let node = &self.code.nodes[index];
        let goes_out = matches!(node.exit, Exit::Branch(_) | Exit::Jump(_))
            && !node
                .target
                .is_some_and(|to| to > nodes.start && nodes.contains(&to));
        node.exit == Exit::End
            || goes_out && self.live.after(self.code, &self.flow, index)[1][slot] != 0
    }

    /// A variable can live in a register that the code never uses. That holds only if no pointer reaches it.
    pub fn variables_as_registers(&self) -> Vec<Proposal> {
        let code = self.code;
        let all = || 0..code.nodes.len();
        let is_dead_at_entries = |slot: usize| {
            all().all(|index| !code.nodes[index].is_entry || self.live.before[index][slot] == 0)
        };
        let registers = if code.cpu == Cpu::Mos6502 { 1..3 } else { 0..8 };
        let mut free = registers.filter(|&register| {
            is_dead_at_entries(register)
                && all().all(|index| !self.effects.touches(code, index, register))
        });
        let Some(register) = free.next() else {
            return Vec::new();
        };
        let in_register = |&cell: &usize| {
            let users: Vec<_> = all()
                .filter(|&index| {
                    code.nodes[index].exit == Exit::Next && self.effects.touches(code, index, cell)
                })
                .collect();
            let size = usize::from(code.nodes[*users.first()?].op.size);
            let is_private = (cell..cell + size)
                .all(|slot| code.private_cells.contains(&slot) && is_dead_at_entries(slot));
            let is_whole = all().all(|index| {
                users.contains(&index)
                    || code.nodes[index].exit != Exit::Next
                    || (cell..cell + size).all(|slot| !self.effects.touches(code, index, slot))
            });
            let name = Register::general(code.cpu)[register];
            let mut proposal = Proposal {
                changes: Vec::new(),
                saving: 0,
                reason: format!("the variable can live in {name}, which nothing else uses"),
            };
            for index in users {
                let line = code.nodes[index].line.filter(|_| {
                    is_private && is_whole && usize::from(code.nodes[index].op.size) == size
                })?;
                let op = self.with_register(index, cell, register)?;
                proposal.changes.push(Change::Set(
                    line,
                    Spelling::of(code, index..index + 1).lines(&op, None, 0),
                ));
                proposal.saving += 1 + u32::from(code.cpu == Cpu::M68000);
            }
            Some(proposal)
        };
        code.private_cells.iter().filter_map(in_register).collect()
    }

    /// A node's instruction, on `register` in place of the variable that starts at `cell`.
    fn with_register(&self, index: usize, cell: usize, register: usize) -> Option<Op> {
        use m6502::Verb::*;
        let op = self.code.nodes[index].op;
        let is_variable = |operand: &Operand| {
            operand.mode == Mode::Absolute && usize::from(operand.cells[0]) == cell
        };
        let [after, _] = self.live.after(self.code, &self.flow, index);
        let verbs = match op.verb {
            _ if !is_variable(&op.source) && !is_variable(&op.target) => return None,
            // A bit's number counts otherwise in a register.
            Verb::M68000(verb) if verb < m68000::Verb::Btst => {
                let [source, target] = [op.source, op.target].map(|operand| {
                    if is_variable(&operand) {
                        Operand::of(Mode::Register, register, 0)
                    } else {
                        operand
                    }
                });
                return Some(Op {
                    source,
                    target,
                    ..op
                });
            }
            Verb::Mos6502(Lda) => [Txa, Tya],
            Verb::Mos6502(Sta) if after[ZERO] | after[NEGATIVE] == 0 => [Tax, Tay],
            Verb::Mos6502(Inc) => [Inx, Iny],
            Verb::Mos6502(Dec) => [Dex, Dey],
            _ => return None,
        };
        Some(on_6502(verbs[register - 1], Operand::default()))
    }
}
