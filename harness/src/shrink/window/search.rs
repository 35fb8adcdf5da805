//! The search in one window: all short sequences, and small changes to the window itself.

use rustc_hash::FxHashSet;

use super::examples::{self, Example, run};
use super::{Window, bytes, proof};
use crate::shrink::model::numbers::{Numbers, mix};
use crate::shrink::model::{
    CARRY, CELLS, Isa, Mode, Op, Operand, SP, Verb, Vocabulary, Word, mask,
};

/// Examples have no aliasing, so some sequences pass them all and still fail the proof.
const MOST_PROOFS: usize = 24;
const MOST_PREFIXES: usize = 6000;
/// A bit for the slot of each flag.
const FLAGS: u128 = (1 << CELLS.start) - (1 << CARRY);

/// An instruction to build with.
struct Candidate {
    op: Op,
    /// A bit for each slot that it can change, and how many side effects it has.
    changes: u128,
    side_effects: usize,
}

struct Search<'a> {
    window: &'a Window,
    isa: &'static Isa,
    examples: Vec<Example>,
    best: Option<Vec<Op>>,
    /// The size that a sequence must be under.
    bound: u32,
    proofs: usize,
}

pub fn shortest(window: &Window, isa: &'static Isa, with_undocumented: bool) -> Option<Vec<Op>> {
    let mut search = Search {
        window,
        isa,
        examples: examples::examples(window, isa),
        best: None,
        bound: bytes(&window.ops),
        proofs: 0,
    };
    search.leave_out();
    if isa.sizes.len() > 1 {
        search.resize();
    }
    let candidates = search.candidates(with_undocumented);
    search.build(&candidates, isa.longest_replacement);
    search.replace_both_ends(&candidates);
    search.best
}

impl Search<'_> {
    /// What the window always leaves in a register, adds to it, takes from it or flips in it.
    fn constants(&self, slot: usize) -> impl Iterator<Item = u32> {
        let relations: [fn(u32, u32) -> u32; 4] = [
            |_, end| end,
            |start, end| end.wrapping_sub(start),
            |start, end| start.wrapping_sub(end),
            |start, end| start ^ end,
        ];
        let live = self
            .window
            .live
            .iter()
            .fold(0, |all, live| all | live[slot]);
        let size = [1, 2]
            .into_iter()
            .find(|&size| live <= mask(size))
            .unwrap_or(4);
        relations.into_iter().filter_map(move |relation| {
            let of = |example: &Example| {
                relation(example.start.slots[slot], example.end.slots[slot]) & live
            };
            let first = of(&self.examples[0]);
            self.examples
                .iter()
                .all(|other| of(other) == first)
                .then_some(first.extended(size))
        })
    }

    /// The instructions that can be made of the window's operands, of `results`, and of numbers near its own.
    fn instructions(&self, results: &[u32], with_undocumented: bool) -> Vec<Op> {
        let (window, isa) = (self.window, self.isa);
        let all = window.ops.iter().flat_map(Op::operands);
        let operands: Vec<_> = all
            .filter(|operand| !matches!(operand.mode, Mode::None | Mode::List))
            .collect();
        let numbers: Vec<_> = operands.iter().filter_map(Operand::number).collect();
        let mut values = [&[0, 1, u32::MAX][..], results].concat();
        for &number in &numbers {
            values.extend([
                number.wrapping_neg(),
                number.wrapping_sub(1),
                number.wrapping_add(1),
                !number,
            ]);
            for &other in numbers.iter().filter(|_| numbers.len() > 1) {
                values.extend([number.wrapping_add(other), number.wrapping_sub(other)]);
            }
        }
        let registers = || isa.data_registers.clone();
        let is_constant = |&register: &usize| window.facts.constant(register).is_some();
        let is_dead = |&register: &usize| window.live.iter().all(|live| live[register] == 0);
        let mut ops = (isa.candidates)(&Vocabulary {
            ops: &window.ops,
            operands,
            numbers,
            values,
            constant_registers: registers().filter(is_constant).collect(),
            dead_registers: registers().filter(is_dead).collect(),
            with_undocumented,
        });
        if let Some(last) = window.ops.last().filter(|last| last.is_branch()) {
            // Only a branch as long as the old one is sure to reach.
            let bytes = if matches!(last.verb, Verb::Branch(_)) {
                last.bytes
            } else {
                isa.branches[0].bytes
            };
            ops.extend(
                isa.conditions
                    .clone()
                    .map(|condition| Op::plain(Verb::Branch(condition), bytes)),
            );
        }
        ops.extend(window.ops.iter().filter(|op| op.early_exit.is_none()));
        ops
    }

    /// Those instructions that clobber no live value that the window preserves, the shortest first.
    fn candidates(&self, with_undocumented: bool) -> Vec<Candidate> {
        let (window, first) = (self.window, &self.examples[0]);
        let unconstrained = examples::unconstrained(window, self.isa);
        let changed = window.ops.iter().fold(0, |all, op| {
            all | examples::changed_slots(window, op, &unconstrained)
        });
        let is_live = |slot: usize| window.live.iter().any(|live| live[slot] != 0);
        let kept = (0..CELLS.end)
            .filter(|&slot| is_live(slot) && window.widths[slot] > 1)
            .fold(0, |all, slot| all | 1_u128 << slot)
            & !changed;
        let results: Vec<_> = (0..SP)
            .filter(|slot| changed >> slot & 1 != 0)
            .flat_map(|slot| self.constants(slot))
            .collect();
        let candidate = |op: Op| Candidate {
            op,
            changes: examples::changed_slots(window, &op, &unconstrained),
            side_effects: run(unconstrained[0], &[op]).environment.count,
        };
        let ops = self.instructions(&results, with_undocumented).into_iter();
        let mut candidates: Vec<_> = ops
            .filter(|op| u32::from(op.bytes) < self.bound)
            .map(candidate)
            .collect();
        candidates.retain(|candidate| {
            candidate.changes & kept == 0 && candidate.side_effects <= first.end.environment.count
        });
        // Among equals, the window's own instructions make the smallest patch.
        candidates.sort_by_key(|candidate| {
            (
                candidate.op.bytes,
                !window.ops.contains(&candidate.op),
                candidate.op.skipped_if.is_some(),
            )
        });
        candidates
    }

    /// Takes `ops` as the best if it is shorter and can be proved. Its last is a branch if the window's is.
    fn consider(&mut self, ops: &[Op]) {
        let window = self.window;
        let branches = ops.iter().filter(|op| op.is_branch()).count();
        let has_branch = window.ops.last().is_some_and(Op::is_branch);
        let is_shaped = ops.iter().all(|op| op.early_exit.is_none())
            && branches == usize::from(has_branch)
            && (!has_branch || ops.last().is_some_and(Op::is_branch));
        if bytes(ops) >= self.bound || !is_shaped || self.proofs == MOST_PROOFS {
            return;
        }
        if self
            .examples
            .iter()
            .all(|example| example.is_met_by(window, &run(example.start, ops)))
        {
            self.proofs += 1;
            match proof::counterexample(window, ops, self.isa) {
                Some(values) => self.examples.push(Example::new(window, self.isa, &values)),
                None => (self.bound, self.best) = (bytes(ops), Some(ops.to_vec())),
            }
        }
    }

    /// The window without some of its instructions, and without one while another moves.
    fn leave_out(&mut self) {
        let ops = &self.window.ops;
        for kept in 0..(1_u32 << ops.len()) - 1 {
            let rest: Vec<_> = ops
                .iter()
                .zip(0..)
                .filter(|(_, at)| kept >> at & 1 != 0)
                .map(|(&op, _)| op)
                .collect();
            self.consider(&rest);
            for (from, to) in (0..rest.len())
                .flat_map(|from| (0..rest.len()).map(move |to| (from, to)))
                .filter(|_| rest.len() + 1 == ops.len())
            {
                let mut moved = rest.clone();
                let op = moved.remove(from);
                moved.insert(to, op);
                self.consider(&moved);
            }
        }
    }

    /// The window without one instruction, and the others with any sizes.
    fn resize(&mut self) {
        let ops = &self.window.ops;
        let in_all_sizes = |op: &Op| {
            let sizes = [2, 1, 4].into_iter().filter(|&size| size != op.size);
            let others = sizes.filter_map(|size| (self.isa.resized)(op, size));
            [*op].into_iter().chain(others).collect::<Vec<_>>()
        };
        for dropped in 0..ops.len() {
            let kept = ops[..dropped].iter().chain(&ops[dropped + 1..]);
            let rows =
                kept.map(in_all_sizes)
                    .fold(vec![Vec::new()], |rows: Vec<Vec<Op>>, sizes| {
                        let longer = rows
                            .iter()
                            .flat_map(|row| sizes.iter().map(|&op| [&row[..], &[op]].concat()));
                        longer.collect()
                    });
            rows.iter().for_each(|row| self.consider(row));
        }
    }

    /// For windows longer than `build` reaches: the first and the last instruction give way to one
    /// new one, at either end.
    fn replace_both_ends(&mut self, candidates: &[Candidate]) {
        let [_, middle @ .., _] = &self.window.ops[..] else {
            return;
        };
        for candidate in candidates.iter().filter(|_| middle.len() > 1) {
            for at in [0, middle.len()] {
                let mut ops = middle.to_vec();
                ops.insert(at, candidate.op);
                self.consider(&ops);
            }
        }
    }

    /// Every sequence of up to `depth` candidates, but only one for each state that it leads to.
    fn build(&mut self, candidates: &[Candidate], depth: usize) {
        let window = self.window;
        let (first, second) = (Example { ..self.examples[0] }, self.examples[1].start);
        // The hash after each of the window's side effects, which a prefix must keep to.
        let mut hashes = vec![Some(0); first.end.environment.count + 1];
        hashes[1..].fill(None);
        let mut state = first.start;
        for op in &window.ops {
            state.execute(op);
            hashes[state.environment.count] = Some(state.environment.hash);
        }
        let mut seen = FxHashSet::from_iter([fingerprint(&first.start, &second, first.slots)]);
        let mut prefixes: Vec<(Vec<Op>, Numbers, Numbers)> =
            vec![(Vec::new(), first.start, second)];
        // What one instruction can do at most, which tells when a prefix cannot be finished in time.
        let values = |slots: u128| (slots & !FLAGS).count_ones() as usize;
        let most_values = candidates
            .iter()
            .map(|candidate| values(candidate.changes))
            .max()
            .unwrap_or(0);
        let most_side_effects = candidates
            .iter()
            .map(|candidate| candidate.side_effects)
            .max()
            .unwrap_or(0);
        for level in 1..=depth {
            let left = depth - level;
            let mut longer = Vec::new();
            for (prefix, state, other) in &prefixes {
                let (used, wrong) = (bytes(prefix), first.wrong_slots(window, state));
                let missing = first.end.environment.count - state.environment.count;
                for candidate in candidates
                    .iter()
                    .filter(|candidate| candidate.side_effects <= missing)
                {
                    let size = used + u32::from(candidate.op.bytes);
                    let can_finish =
                        wrong & !candidate.changes == 0 && candidate.side_effects == missing;
                    let can_go_on = left > 0
                        && values(wrong & !candidate.changes) <= left * most_values
                        && missing - candidate.side_effects <= left * most_side_effects
                        && !candidate.op.is_branch()
                        && size + u32::from(candidates[0].op.bytes) < self.bound
                        && longer.len() < MOST_PREFIXES;
                    if size >= self.bound {
                        break;
                    } else if !can_finish && !can_go_on {
                        continue;
                    }
                    let next = run(*state, &[candidate.op]);
                    if can_finish && first.is_met_by(window, &next) {
                        self.consider(&[&prefix[..], &[candidate.op]].concat());
                    }
                    let is_on_track = hashes
                        .get(next.environment.count)
                        .is_some_and(|hash| hash.is_none_or(|hash| hash == next.environment.hash));
                    if can_go_on
                        && is_on_track
                        && values(first.wrong_slots(window, &next)) <= left * most_values
                    {
                        let other = run(*other, &[candidate.op]);
                        // A skipped instruction may change nothing in just these two examples.
                        if seen.insert(fingerprint(&next, &other, first.slots))
                            || candidate.op.skipped_if.is_some()
                        {
                            longer.push(([&prefix[..], &[candidate.op]].concat(), next, other));
                        }
                    }
                }
            }
            prefixes = longer;
        }
    }
}

fn fingerprint(first: &Numbers, second: &Numbers, count: usize) -> u64 {
    let slots = first.slots[..count].iter().chain(&second.slots[..count]);
    slots.copied().fold(first.environment.hash, mix)
}
