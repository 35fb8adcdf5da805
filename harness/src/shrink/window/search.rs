//! The search in one window: all short sequences, and the near relatives of the window itself.

use rustc_hash::FxHashSet;

use super::examples::{self, Example, Numbers, mix, run};
use super::{Window, alphabet, bytes, proof};
use crate::Cpu;
use crate::shrink::model::{CARRY, CELLS, Op, SP, Verb, Word, m68000, mask};

/// Some sequences pass every example and fail the proof for what a pointer might reach.
const MOST_PROOFS: usize = 24;
const MOST_PREFIXES: usize = 6000;
/// A bit for the slot of each flag.
const FLAGS: u128 = (1 << CELLS.start) - (1 << CARRY);

/// An instruction to build with.
struct Letter {
    op: Op,
    /// A bit for each slot that it can change, and how many exchanges it makes.
    changes: u128,
    exchanges: usize,
}

struct Search<'a> {
    window: &'a Window,
    cpu: Cpu,
    examples: Vec<Example>,
    best: Option<Vec<Op>>,
    /// The size that a sequence must be under.
    bound: u32,
    proofs: usize,
}

pub(super) fn shortest(window: &Window, cpu: Cpu, with_undocumented: bool) -> Option<Vec<Op>> {
    let mut search = Search {
        window,
        cpu,
        examples: examples::examples(window, cpu),
        best: None,
        bound: bytes(&window.ops),
        proofs: 0,
    };
    search.leave_out();
    if cpu == Cpu::M68000 {
        search.resize();
    }
    let letters = search.letters(with_undocumented);
    search.build(&letters, if cpu == Cpu::Mos6502 { 3 } else { 2 });
    search.exchange_one(&letters);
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

    /// The alphabet without what would spoil a value that the window keeps, the shortest first.
    fn letters(&self, with_undocumented: bool) -> Vec<Letter> {
        let (window, first) = (self.window, &self.examples[0]);
        let anything = examples::anything(window);
        let changed = window.ops.iter().fold(0, |all, op| {
            all | examples::changed_slots(window, op, &anything)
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
        let letter = |op: Op| Letter {
            op,
            changes: examples::changed_slots(window, &op, &anything),
            exchanges: run(anything[0], &[op]).outside.count,
        };
        let ops = alphabet::of(window, self.cpu, &results, with_undocumented).into_iter();
        let mut letters: Vec<_> = ops
            .filter(|op| u32::from(op.bytes) < self.bound)
            .map(letter)
            .collect();
        letters.retain(|letter| {
            letter.changes & kept == 0 && letter.exchanges <= first.end.outside.count
        });
        // Among equals, the window's own instructions make the smallest patch.
        letters.sort_by_key(|letter| {
            (
                letter.op.bytes,
                !window.ops.contains(&letter.op),
                letter.op.unless.is_some(),
            )
        });
        letters
    }

    /// Takes `ops` as the best if it is shorter and can be proved. Its last is a branch if the window's is.
    fn consider(&mut self, ops: &[Op]) {
        let window = self.window;
        let branches = ops.iter().filter(|op| op.is_branch()).count();
        let has_branch = window.ops.last().is_some_and(Op::is_branch);
        let is_shaped = ops.iter().all(|op| op.leaves.is_none())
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
            match proof::counterexample(window, ops, self.cpu) {
                Some(values) => self.examples.push(Example::new(window, &values)),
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
            let others = [2, 1, 4].into_iter().filter_map(|size| match op.verb {
                Verb::M68000(verb) if size != op.size && !op.is_branch() => {
                    m68000::encoded(verb, size, op.source, op.target)
                }
                _ => None,
            });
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
    fn exchange_one(&mut self, letters: &[Letter]) {
        let [_, middle @ .., _] = &self.window.ops[..] else {
            return;
        };
        for letter in letters.iter().filter(|_| middle.len() > 1) {
            for at in [0, middle.len()] {
                let mut ops = middle.to_vec();
                ops.insert(at, letter.op);
                self.consider(&ops);
            }
        }
    }

    /// Every sequence of up to `depth` letters, but only one for each state that it leads to.
    fn build(&mut self, letters: &[Letter], depth: usize) {
        let window = self.window;
        let (first, second) = (Example { ..self.examples[0] }, self.examples[1].start);
        // The hash after each of the window's exchanges, which a prefix must keep to.
        let mut hashes = vec![Some(0); first.end.outside.count + 1];
        hashes[1..].fill(None);
        let mut state = first.start;
        for op in &window.ops {
            state.execute(op);
            hashes[state.outside.count] = Some(state.outside.hash);
        }
        let mut seen = FxHashSet::from_iter([fingerprint(&first.start, &second, first.slots)]);
        let mut prefixes: Vec<(Vec<Op>, Numbers, Numbers)> =
            vec![(Vec::new(), first.start, second)];
        // What one letter can do at most, which tells when a prefix cannot be finished in time.
        let values = |slots: u128| (slots & !FLAGS).count_ones() as usize;
        let most_values = letters
            .iter()
            .map(|letter| values(letter.changes))
            .max()
            .unwrap_or(0);
        let most_exchanges = letters
            .iter()
            .map(|letter| letter.exchanges)
            .max()
            .unwrap_or(0);
        for level in 1..=depth {
            let left = depth - level;
            let mut longer = Vec::new();
            for (prefix, state, other) in &prefixes {
                let (used, wrong) = (bytes(prefix), first.wrong_slots(window, state));
                let missing = first.end.outside.count - state.outside.count;
                for letter in letters.iter().filter(|letter| letter.exchanges <= missing) {
                    let size = used + u32::from(letter.op.bytes);
                    let can_finish = wrong & !letter.changes == 0 && letter.exchanges == missing;
                    let can_go_on = left > 0
                        && values(wrong & !letter.changes) <= left * most_values
                        && missing - letter.exchanges <= left * most_exchanges
                        && !letter.op.is_branch()
                        && size + u32::from(letters[0].op.bytes) < self.bound
                        && longer.len() < MOST_PREFIXES;
                    if size >= self.bound {
                        break;
                    } else if !can_finish && !can_go_on {
                        continue;
                    }
                    let next = run(*state, &[letter.op]);
                    if can_finish && first.is_met_by(window, &next) {
                        self.consider(&[&prefix[..], &[letter.op]].concat());
                    }
                    let is_on_track = hashes
                        .get(next.outside.count)
                        .is_some_and(|hash| hash.is_none_or(|hash| hash == next.outside.hash));
                    if can_go_on
                        && is_on_track
                        && values(first.wrong_slots(window, &next)) <= left * most_values
                    {
                        let other = run(*other, &[letter.op]);
                        // A skipped instruction may change nothing in just these two examples.
                        if seen.insert(fingerprint(&next, &other, first.slots))
                            || letter.op.unless.is_some()
                        {
                            longer.push(([&prefix[..], &[letter.op]].concat(), next, other));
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
    slots.copied().fold(first.outside.hash, mix)
}
