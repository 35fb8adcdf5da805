//! Saves: each push with the pulls that restore its value.

use std::collections::BTreeMap;

use super::Cfg;
use crate::cpu::Exit;
use crate::shrink::model::{Isa, Mode, Op, Operand, SP};

/// The code between is entered only through the push, and left only through a pull.
pub struct Save {
    pub push: usize,
    pub inside: Vec<usize>,
    pub pulls: Vec<usize>,
    /// For each node inside and each pull, the bytes on the stack since before the push.
    pub depths: BTreeMap<usize, i32>,
}

/// Whether `pull` loads exactly what `push` stored into registers, and does no more.
fn restores(isa: &Isa, push: &Op, pull: &Op) -> bool {
    let (Some([from, down]), Some([up, to])) = ((isa.as_copy)(push), (isa.as_copy)(pull)) else {
        return false;
    };
    let is_stack = |own: Operand, mode| own.mode == mode && usize::from(own.register) == SP;
    // A part of an address register comes back with its sign extended.
    let is_whole = u32::from(push.size) == isa.cpu.description().register_bytes;
    let registers = 0..if is_whole { SP } else { isa.data_registers.end } as u8;
    let is_pair = match from.mode {
        Mode::Register => from.is_register(registers.clone()) && to.is_register(registers),
        Mode::List => from == to && is_whole && from.value >> SP == 0,
        mode => mode == Mode::Status && from == to,
    };
    is_pair
        && push.size == pull.size
        && is_stack(down, Mode::PreDecrement)
        && is_stack(up, Mode::PostIncrement)
}

impl Cfg<'_> {
    pub fn find_saves(&mut self) {
        let all = (0..self.nodes.len()).filter(|_| !self.inspects_stack);
        let save = |push: usize| {
            let closes = |pull: &Op| restores(self.isa, &self.nodes[push].op, pull);
            self.save(push, |op| (self.isa.pushed)(op, 0), closes)
        };
        self.saves = all.filter_map(save).collect();
    }

    /// The save that starts at `push`. `pushed` gives the bytes that an instruction puts on the stack,
    /// and `closes` says whether one is a matching pull.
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
            if node.falls_through() {
                open.push((node.next?, after));
            }
            save.inside.push(index);
        }
        let is_closed = save.depths.keys().all(|&index| {
            let is_own = |from: usize| from == push || save.inside.contains(&from);
            !self.nodes[index].is_entry
                && !self.nodes[index].is_opaque
                && !self.routines.contains_key(&index)
                && self.predecessors(index).all(is_own)
        });
        (is_closed && !save.pulls.is_empty()).then_some(save)
    }
}
