//! Pushes, each with the pulls that take its value back.

use std::collections::BTreeMap;

use super::Code;
use super::routines::pushed;
use crate::cpu::Exit;
use crate::shrink::model::{Mode, Op, Operand, SP, Verb, m6502, m68000};

/// Nothing enters the code between them but by the push, and nothing leaves it but by a pull.
pub(in crate::shrink) struct Save {
    pub push: usize,
    pub inside: Vec<usize>,
    pub pulls: Vec<usize>,
    /// For each node inside and each pull, the bytes on the stack since before the push.
    pub depths: BTreeMap<usize, i32>,
}

/// Whether `pull` takes whole what `push` gave, and does no more than move it.
fn takes_back(push: &Op, pull: &Op) -> bool {
    use m6502::Verb::{Pha, Php, Pla, Plp};
    use m68000::Verb::{Move, Movem};
    let is_stack =
        |operand: &Operand, mode| operand.mode == mode && usize::from(operand.register) == SP;
    let is_pair = is_stack(&push.target, Mode::PreDecrement)
        && is_stack(&pull.source, Mode::PostIncrement)
        && (push.verb, push.size) == (pull.verb, pull.size);
    let registers = 0..if push.size == 4 { SP as u8 } else { 8 };
    match (push.verb, pull.verb) {
        (Verb::Mos6502(Pha), Verb::Mos6502(Pla)) | (Verb::Mos6502(Php), Verb::Mos6502(Plp)) => true,
        (Verb::M68000(Move), _) => {
            is_pair
                && push.source.is_register(registers.clone())
                && pull.target.is_register(registers)
        }
        (Verb::M68000(Movem), _) => {
            is_pair && push.size == 4 && push.source == pull.target && push.source.value >> SP == 0
        }
        _ => false,
    }
}

impl Code<'_> {
    pub(super) fn find_saves(&mut self) {
        let all = (0..self.nodes.len()).filter(|_| !self.minds_its_stack);
        let save = |push: usize| {
            let closes = |pull: &Op| takes_back(&self.nodes[push].op, pull);
            self.save(push, |op| pushed(op, 0), closes)
        };
        self.saves = all.filter_map(save).collect();
    }

    /// `pushed` gives the bytes that an instruction puts on the stack, and `closes` tells a pull.
    pub fn save(
        &self,
        push: usize,
        pushed: impl Fn(&Op) -> Option<i32>,
        closes: impl Fn(&Op) -> bool,
    ) -> Option<Save> {
        let size = pushed(&self.nodes[push].op).filter(|&size| size > 0)?;
        let mut save = Save {
            push,
            inside: Vec::new(),
            pulls: Vec::new(),
            depths: BTreeMap::new(),
        };
        let mut open = vec![(self.nodes[push].next?, size)];
        while let Some((index, depth)) = open.pop() {
            let node = &self.nodes[index];
            if save.depths.insert(index, depth).is_some() {
                continue;
            }
            let after = depth + pushed(&node.op)?;
            if after < size {
                (depth == size && closes(&node.op)).then_some(())?;
                save.pulls.push(index);
                continue;
            }
            match node.exit {
                Exit::End => return None,
                Exit::Branch(_) | Exit::Jump(_) => open.push((node.target?, after)),
                _ => {}
            }
            if node.runs_on() {
                open.push((node.next?, after));
            }
            save.inside.push(index);
        }
        let is_closed = save.depths.keys().all(|&index| {
            let is_own = |from: usize| from == push || save.inside.contains(&from);
            !self.nodes[index].is_entry
                && !self.routines.contains_key(&index)
                && self.predecessors(index).all(is_own)
        });
        (is_closed && !save.pulls.is_empty()).then_some(save)
    }
}
