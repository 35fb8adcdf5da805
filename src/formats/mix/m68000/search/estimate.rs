//! The size that a model would give, some fifty times as fast as coding with it.
//!
//! What a context has counted at each bit does not depend on the other contexts, collisions aside.
//! So it is worked out once and kept, and a model costs only its sums.

use std::collections::HashMap;

use crate::formats::mix::m68000::counts::{Counts, REACH, Slot, history};

/// A larger payload is judged by slices of it.
const SAMPLE_BYTES: usize = 24 << 10;
const SLICE_BYTES: usize = 2 << 10;
const CACHE_BYTES: usize = 48 << 20;
/// What collisions add to the size when the slots in use are as many as the table has.
const CROWDING: f32 = 0.005;
const LANES: usize = 8;
/// Four sums of 16 bits can be multiplied within an `f32`.
const BLOCK: usize = 4 * LANES;

/// What a context's counts depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct View {
    mask: u64,
    /// 0 where the mask hides the byte, so that a change there keeps the tally.
    distances: [u8; REACH],
    parity: usize,
    /// Whether it learns from the bytes of the other parity too.
    is_shared: bool,
}

/// For each bit in the bytes of one parity, a context's count of that bit and of the other.
struct Tally {
    right: Vec<u8>,
    wrong: Vec<u8>,
    slots: usize,
}

/// The bits that the bytes of one parity take, and the slots that they use.
#[derive(Clone, Copy, Default)]
struct Cost {
    bits: f32,
    slots: usize,
}

/// A list's views with their weights, and the bases.
type Recipe = (Vec<(View, u8)>, [u8; 2]);

pub(super) struct Estimator {
    sample: Vec<u8>,
    /// The payload's size over the sample's.
    scale: f32,
    tallies: HashMap<View, Tally>,
    /// The latest lists of each parity. A change seldom touches both.
    recent: [Vec<(Recipe, Cost)>; 2],
    table: Vec<Slot>,
}

impl Estimator {
    pub fn new(payload: &[u8]) -> Self {
        let step = (payload.len() / (SAMPLE_BYTES / SLICE_BYTES)).max(SLICE_BYTES) & !1;
        let slices = payload
            .chunks(step)
            .flat_map(|part| part.iter().take(SLICE_BYTES));
        let sample: Vec<u8> = slices.copied().collect();
        Self {
            scale: payload.len() as f32 / sample.len() as f32,
            table: vec![Slot::default(); (16 * sample.len()).next_power_of_two() + 256],
            sample,
            tallies: HashMap::new(),
            recent: Default::default(),
        }
    }

    pub fn sample_bytes(&self) -> usize {
        self.sample.len()
    }

    /// The bits of the stream.
    pub fn bits(&mut self, model: &Counts) -> f32 {
        let [even, odd] = [0, 1].map(|parity| self.cost(model, parity));
        let load = (even.slots + odd.slots) as f32 * self.scale / model.slots() as f32;
        (even.bits + odd.bits) * self.scale * (1.0 + CROWDING * load.min(8.0))
    }

    fn cost(&mut self, model: &Counts, parity: usize) -> Cost {
        let views = model.lists[parity].iter().map(|context| {
            let view = View {
                mask: context.mask(model.masks),
                distances: std::array::from_fn(|back| {
                    model.distances[back] * context.picks[back].min(1)
                }),
                parity,
                is_shared: model.lists[1 - parity].contains(context),
            };
            (view, context.weight)
        });
        let recipe = (views.collect(), model.bases);
        let known = self.recent[parity].iter().position(|(it, _)| *it == recipe);
        let cost = match known {
            Some(index) => self.recent[parity].remove(index).1,
            None => self.mix(&recipe),
        };
        self.recent[parity].truncate(7);
        self.recent[parity].insert(0, (recipe, cost));
        cost
    }

    fn mix(&mut self, (views, bases): &Recipe) -> Cost {
        if self.tallies.len() * 8 * self.sample.len() > CACHE_BYTES {
            self.tallies.clear();
        }
        for &(view, _) in views {
            if !self.tallies.contains_key(&view) {
                let tally = self.tally(view);
                self.tallies.insert(view, tally);
            }
        }
        let tallies: Vec<_> = views
            .iter()
            .map(|(view, weight)| (&self.tallies[view], *weight))
            .collect();
        let base = u16::from(bases[0]);
        // The product of all odds, as a mantissa and an exponent: logarithms are slow, and differ
        // from one computer to the next.
        let (mut mantissas, mut exponents) = ([1.0f32; LANES], [0u32; LANES]);
        for start in (0..tallies[0].0.right.len()).step_by(BLOCK) {
            let (mut right, mut wrong) = ([base; BLOCK], [base; BLOCK]);
            for &(tally, weight) in &tallies {
                add(&mut right, &tally.right[start..start + BLOCK], weight);
                add(&mut wrong, &tally.wrong[start..start + BLOCK], weight);
            }
            let (mut wholes, mut shares) = (mantissas, [1.0f32; LANES]);
            for part in (0..BLOCK).step_by(LANES) {
                for lane in 0..LANES {
                    wholes[lane] *= f32::from(right[part + lane].wrapping_add(wrong[part + lane]));
                    shares[lane] *= f32::from(right[part + lane]);
                }
            }
            for lane in 0..LANES {
                let product = (wholes[lane] / shares[lane]).to_bits();
                exponents[lane] += (product >> 23).wrapping_sub(127);
                mantissas[lane] = f32::from_bits(product & 0x007f_ffff | 127 << 23);
            }
        }
        let fraction: f32 = mantissas.iter().map(|mantissa| mantissa - 1.0).sum();
        Cost {
            bits: exponents.iter().sum::<u32>() as f32 + fraction,
            slots: tallies.iter().map(|(tally, _)| tally.slots).sum(),
        }
    }

    fn tally(&mut self, view: View) -> Tally {
        self.table.fill(Slot::default());
        let hashes = self.table.len() - 256;
        // The padding costs the same for every model.
        let bits = (8 * self.sample.len().div_ceil(2)).next_multiple_of(BLOCK);
        let (mut right, mut wrong) = (vec![0; bits], vec![0; bits]);
        let mut slots = 0;
        for (position, &byte) in self.sample.iter().enumerate() {
            let is_own = position % 2 == view.parity;
            if is_own || view.is_shared {
                let seen = history(&self.sample[..position], view.distances) & view.mask;
                let hash = (seen + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15_u64);
                let first = (hash >> 44) as usize & (hashes - 1);
                let (tree, check) = (&mut self.table[first..first + 256], (hash >> 28) as u16 | 1);
                let (mut rights, mut wrongs, mut fresh) = ([0; 8], [0; 8], 0);
                for index in 0..8 {
                    let slot = &mut tree[(256 + usize::from(byte)) >> (8 - index)];
                    let bit = byte >> (7 - index) & 1 == 1;
                    fresh += usize::from(slot.claim(check));
                    rights[index] = slot.counts[usize::from(bit)];
                    wrongs[index] = slot.counts[usize::from(!bit)];
                    slot.learn(bit);
                }
                if is_own {
                    right[position / 2 * 8..][..8].copy_from_slice(&rights);
                    wrong[position / 2 * 8..][..8].copy_from_slice(&wrongs);
                    slots += fresh;
                }
            }
        }
        Tally {
            right,
            wrong,
            slots,
        }
    }
}

#[inline(always)]
fn add(sums: &mut [u16; BLOCK], counts: &[u8], weight: u8) {
    for (sum, &count) in sums.iter_mut().zip(counts) {
        *sum = sum.wrapping_add(u16::from(count) << (weight & 7));
    }
}
