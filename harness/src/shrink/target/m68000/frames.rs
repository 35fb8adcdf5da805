//! The rule for stack frames whose variables can live in registers.

use std::collections::BTreeSet;

use super::encode::encoded;
use super::stack::pushed;
use super::verb::Verb::{self, Bset, Btst, Lea, Link, Unlk};
use crate::shrink::analysis::Analysis;
use crate::shrink::analysis::cfg::Save;
use crate::shrink::model::{self, Mode, Op, Operand, SP};
use crate::shrink::rules::Proposal;

/// Room on the stack, made by `link` or by moving the stack pointer.
struct Frame {
    save: Save,
    pointer: Option<u8>,
    /// With the pointer that `link` pushes.
    bytes: i32,
}

/// A variable's offset from the stack pointer as it was before the frame, and its size.
type Variable = (i32, u8);

impl Frame {
    /// The offset of an operand on the stack, as for a [`Variable`].
    fn offset(&self, index: usize, operand: &Operand) -> Option<i32> {
        let base = match operand.register {
            _ if operand.mode != Mode::Based => return None,
            own if Some(own) == self.pointer => -4,
            own if usize::from(own) == SP => -self.save.depths[&index],
            _ => return None,
        };
        Some(base + operand.value as i32)
    }

    /// The same instruction once the frame has gone, and its variables are in `homes`.
    fn without(&self, index: usize, op: &Op, homes: &[(Variable, usize)]) -> Option<Op> {
        let operand = |own: Operand| match self.offset(index, &own) {
            None => Some(own),
            Some(_) if own.symbol != 0 => None,
            Some(offset @ 0..) => {
                let depth = self.save.depths[&index] - self.bytes;
                Some(Operand::on_stack(Mode::Based, (offset + depth) as u32))
            }
            Some(offset) => {
                let (_, register) = homes.iter().find(|home| home.0 == (offset, op.size))?;
                Some(Operand::register(*register))
            }
        };
        let (source, target) = (operand(op.source)?, operand(op.target)?);
        let named = source.registers() | target.registers();
        match Verb::of(op) {
            _ if self.pointer.is_some_and(|own| named >> own & 1 != 0) => None,
            _ if (source, target) == (op.source, op.target) => Some(*op),
            // A bit number counts to 32 in a register but to 8 in memory, and a pull shifts the offsets.
            Some(verb)
                if verb != Lea
                    && !(Btst..=Bset).contains(&verb)
                    && pushed(op, i32::MAX).is_some_and(|bytes| bytes >= 0)
                    && (source.mode, usize::from(source.register)) != (Mode::PreDecrement, SP) =>
            {
                encoded(verb, op.size, source, target)
            }
            _ => None,
        }
    }
}

impl Analysis<'_> {
    fn frame(&self, first: usize) -> Option<Frame> {
        let opener = &self.cfg.nodes[first].op;
        let moves_stack = |op: &Op| op.target.is_register(SP as u8..16);
        let (pointer, bytes) = match Verb::of(opener) {
            Some(Link) => {
                let room = -(opener.target.number()? as i32);
                (
                    Some(opener.source.register),
                    4 + (room >= 0).then_some(room)?,
                )
            }
            Some(_) if moves_stack(opener) => (None, pushed(opener, 0)?),
            _ => return None,
        };
        let unlinks = |op: &Op| Verb::of(op) == Some(Unlk) && Some(op.target.register) == pointer;
        let change = |op: &Op| match op.verb {
            _ if op == opener => Some(bytes),
            _ if unlinks(op) => Some(-bytes),
            model::Verb::Unknown => None,
            _ => pushed(op, i32::MAX),
        };
        let closes = |op: &Op| match pointer {
            Some(_) => unlinks(op),
            None => moves_stack(op) && change(op) == Some(-bytes),
        };
        Some(Frame {
            save: self.cfg.save(first, change, closes)?,
            pointer,
            bytes,
        })
    }

    /// Whether nothing but the frame's own instructions can see it: no callee and no unknown code.
    fn is_private(&self, frame: &Frame) -> bool {
        let (cfg, inside) = (self.cfg, &frame.save.inside);
        let is_known = |&index: &usize| {
            let node = &cfg.nodes[index];
            !node.leaves_known_code()
                && (!node.is_call() || node.target.is_some())
                && !node.is_opaque
        };
        let keeps_off = |&index: &usize| {
            let (op, effect) = (&cfg.nodes[index].op, self.effects.of(cfg, index));
            op.verb != model::Verb::Unknown
                && pushed(op, 0).is_some()
                && frame.pointer.is_none_or(|own| !effect.touches(own.into()))
        };
        let called = cfg.called_by(inside);
        cfg.returns_to_callers
            && inside.iter().chain(&called).all(is_known)
            && called.iter().all(keeps_off)
            && !called.contains(&frame.save.push)
    }

    /// `link a6,#-4; move.l d0,-4(a6); …; unlk a6` → `move.l d0,d1; …`
    pub fn frame_to_registers(&self, first: usize) -> Option<Proposal> {
        let (cfg, frame) = (self.cfg, self.frame(first)?);
        let inside = || frame.save.inside.iter().copied();
        let of_node = |index: usize| {
            let op = &cfg.nodes[index].op;
            [op.source, op.target].map(|operand| Some((frame.offset(index, &operand)?, op.size)))
        };
        let all = inside().flat_map(of_node).flatten();
        let variables: BTreeSet<Variable> = all.filter(|&(offset, _)| offset < 0).collect();
        let top = if frame.pointer.is_some() { -4 } else { 0 };
        let ends = variables.iter().skip(1).map(|next| next.0).chain([top]);
        let mut rooms = variables.iter().zip(ends);
        let are_apart = rooms
            .all(|(&(offset, size), end)| (-frame.bytes..=end - i32::from(size)).contains(&offset));
        (are_apart && self.is_private(&frame)).then_some(())?;

        let (effect, live) = (self.effects.of_all(cfg, inside()), self.live_after(first));
        let free = (0..8).filter(|&register| live[register] == 0 && !effect.touches(register));
        let homes: Vec<_> = variables.into_iter().zip(free).collect();
        let ends = [first].into_iter().chain(frame.save.pulls.iter().copied());
        let reason = "the frame's variables can live in free registers";
        inside().try_fold(self.delete(ends, reason)?, |all, index| {
            let old = &cfg.nodes[index].op;
            match frame.without(index, old, &homes)? {
                new if new == *old => Some(all),
                new => Some(all.and(self.replace_by(index, &[new], "")?)),
            }
        })
    }
}
