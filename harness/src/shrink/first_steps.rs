//! Follows a routine's first steps one by one. They may overwrite a value that looks live from the
//! flow as a whole, as a bit buffer is filled before its first bit is read.

use super::edit::Knowledge;
use super::effects::meet;
use super::model::circuit::{Circuit, Symbolic};
use super::model::{Masks, SLOTS, Word};
use crate::cpu::Exit;

/// On all ways together.
const MOST_STEPS: usize = 60;

/// One way through the code, with the bits of a value that it has yet to overwrite.
#[derive(Clone)]
struct Walk<'c> {
    state: Symbolic<'c>,
    pending: Masks,
    returns: Vec<usize>,
    /// Whether the value may outlast the routine, since only the same first steps would then see it.
    may_last: bool,
}

impl Knowledge<'_> {
    /// The private variables whose old value matters at an entry only by the flow as a whole.
    pub fn set_by_first_steps(&self, entry: usize) -> Masks {
        let mut all = [0; SLOTS];
        for &slot in &self.code.private_cells {
            let mut own = [0; SLOTS];
            own[slot] = self.live.before[entry][slot];
            if own[slot] != 0 && self.is_overwritten(entry, own, None) {
                all[slot] = own[slot];
            }
        }
        all
    }

    /// Whether every way from a node sets these bits before it uses them or comes to the `avoided` one.
    pub fn is_overwritten(&self, first: usize, pending: Masks, avoided: Option<usize>) -> bool {
        let (code, circuit) = (self.code, Circuit::default());
        let Some(facts) = self.flow.facts[first]
            .as_ref()
            .filter(|_| !code.minds_its_stack)
        else {
            return false;
        };
        let walk = Walk {
            state: facts.state(&circuit, code.cpu, self.effects.exposed_cells),
            pending,
            returns: Vec::new(),
            may_last: avoided.is_none()
                && code
                    .promises
                    .entries
                    .iter()
                    .all(|&entry| code.index_of(entry) == Some(first)),
        };
        let mut open = vec![(first, walk)];
        for _ in 0..MOST_STEPS {
            let Some((index, walk)) = open.pop() else {
                return true;
            };
            match self
                .steps_on(index, walk)
                .filter(|_| Some(index) != avoided)
            {
                Some(walks) => open.extend(walks),
                None => break,
            }
        }
        false
    }

    /// The walks after a node. `None` if it may use the value.
    fn steps_on<'c>(&self, index: usize, mut walk: Walk<'c>) -> Option<Vec<(usize, Walk<'c>)>> {
        let (code, node) = (self.code, &self.code.nodes[index]);
        if !meet(&walk.pending, &self.live.before[index]) {
            return Some(Vec::new());
        } else if code.promises.stops.contains(&node.instruction.address) {
            return None;
        } else if node.is_return() {
            return match walk.returns.pop() {
                Some(next) => Some(vec![(next, walk)]),
                None => walk.may_last.then(Vec::new),
            };
        } else if node.is_call() {
            walk.returns.push(node.next?);
            return Some(vec![(node.target?, walk)]);
        }
        let effect = self.effects.of(code, index);
        (!meet(&walk.pending, &effect.reads)).then_some(())?;
        walk.pending = std::array::from_fn(|slot| walk.pending[slot] & !effect.changes[slot]);
        walk.state.execute(&node.op);
        let ways = match (node.exit, walk.state.taken.number()) {
            (Exit::Next, _) | (Exit::Branch(_), Some(0)) => vec![node.next?],
            (Exit::Branch(_), None) => vec![node.next?, node.target?],
            _ => vec![node.target?],
        };
        Some(ways.into_iter().map(|way| (way, walk.clone())).collect())
    }
}
