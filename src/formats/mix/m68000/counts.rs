//! The model that mixes contexts, exactly as asm/68000/mix/counts.s runs it.
//!
//! Each context counts the zeros and ones that it has seen, and the chance of a bit is its share
//! of the weighted sums. That way of counting is Crinkler's, by Rune Stubbe and Aske Simon Christensen.

use std::fmt;

use super::range::{Channel, Decoder, Encoder};
use crate::formats::{Packet, PacketKind};

/// How many earlier bytes a context can look at. Before the payload they are zero.
pub(super) const REACH: usize = 6;
/// The distances of those bytes, unless the depacker has a table of others.
pub(super) const NEAREST: [u8; REACH] = [1, 2, 3, 4, 5, 6];
/// What that table and its code take.
const DISTANCE_BYTES: usize = 12;
/// The most contexts in a list. Each takes 10 bytes of the depacker's stack.
pub(super) const MAX_CONTEXTS: usize = 12;
pub(super) const MAX_WEIGHT: u8 = 6;
/// The first `divu` of a hash would overflow with a smaller one.
const LEAST_MODULUS: u16 = 0x4000;
const SLOT_BYTES: usize = 4;
/// A byte's 255 slots follow its hash, and may lie past the last one.
const OVERHANG_BYTES: usize = 256 * SLOT_BYTES;
/// The smallest table.
pub(crate) const LEAST_TABLE_BYTES: usize = LEAST_MODULUS as usize * SLOT_BYTES + OVERHANG_BYTES;
const MAX_SPACING: u8 = 8;

/// The ST's elapsed cycles for a byte of payload, and for each context on top of that.
const BYTE_CYCLES: u64 = 3_200;
const CONTEXT_CYCLES: u64 = 3_080;
const DISTANCE_CYCLES: u64 = 150;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Context {
    /// Its counts are shifted left by this.
    pub weight: u8,
    /// For each earlier byte, nearest first, which of [`Counts::masks`] it is seen through.
    pub picks: [u8; REACH],
}

impl Context {
    /// As the depacker and the container hold it.
    pub fn word(self) -> u16 {
        let picks = self.picks.iter().rev();
        picks.fold(self.weight.into(), |word, &pick| {
            word << 2 | u16::from(pick)
        })
    }

    pub fn from_word(word: u16) -> Self {
        Self {
            weight: (word >> (2 * REACH)) as u8,
            picks: std::array::from_fn(|back| (word >> (2 * back)) as u8 & 3),
        }
    }

    /// The bits that it sees of the history, whose lowest byte is the latest.
    pub fn mask(self, masks: [u8; 4]) -> u64 {
        let picks = self.picks.iter().rev();
        picks.fold(0, |mask, &pick| {
            mask << 8 | u64::from(masks[usize::from(pick)])
        })
    }
}

/// A choice of contexts, and the table that holds their counts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Counts {
    /// For the bytes at even and at odd positions, equally long. A context that is in both, with
    /// the same weight, has one set of counts.
    pub(super) lists: [Vec<Context>; 2],
    pub(super) masks: [u8; 4],
    /// How far back the bytes are that contexts pick from: 1, and then rising.
    pub(super) distances: [u8; REACH],
    /// What the sums of zeros and of ones start at.
    pub(super) bases: [u8; 2],
    /// The number of hashes.
    pub(super) modulus: u16,
    /// The slots from one hash to the next.
    pub(super) spacing: u8,
}

/// What suits most 68000 programs, the most useful first: a weight and the picks of each context.
/// "Tuning" in docs/formats/mix-68000.md says how to choose them again.
const STANDARD: [[(u8, [u8; REACH]); 9]; 2] = [
    [
        (0, [0, 0, 0, 0, 0, 0]),
        (3, [3, 3, 0, 0, 0, 0]),
        (3, [0, 3, 0, 3, 0, 0]),
        (1, [3, 0, 0, 0, 0, 0]),
        (5, [0, 3, 3, 3, 0, 3]),
        (1, [0, 3, 0, 0, 0, 0]),
        (2, [0, 0, 1, 3, 0, 0]),
        (5, [1, 3, 3, 3, 0, 0]),
        (2, [1, 3, 0, 0, 0, 0]),
    ],
    [
        (2, [3, 0, 0, 0, 0, 0]),
        (0, [0, 0, 0, 0, 0, 0]),
        (5, [3, 3, 3, 0, 0, 0]),
        (3, [3, 0, 3, 0, 0, 0]),
        (4, [3, 3, 0, 0, 0, 0]),
        (4, [3, 0, 1, 3, 3, 0]),
        (0, [0, 3, 0, 0, 0, 0]),
        (6, [3, 1, 3, 3, 3, 0]),
        (0, [1, 0, 0, 0, 0, 0]),
    ],
];

/// The time that the slowest model takes. More gains nothing.
pub(crate) fn ample_cycles(payload_bytes: usize) -> u64 {
    payload_bytes as u64 * (BYTE_CYCLES + MAX_CONTEXTS as u64 * (CONTEXT_CYCLES + DISTANCE_CYCLES))
}

impl Counts {
    /// The model that a search starts from, with up to so many contexts and bytes of table.
    pub(super) fn standard(contexts: usize, table_bytes: usize) -> Self {
        let list = |list: [(u8, [u8; REACH]); _]| {
            let first = list.into_iter().take(contexts);
            first
                .map(|(weight, picks)| Context { weight, picks })
                .collect()
        };
        let slots = (table_bytes.max(LEAST_TABLE_BYTES) - OVERHANG_BYTES) / SLOT_BYTES;
        // Too near 65,536, a division would hardly stir the hash.
        let most = 0xfa57;
        let spacing = slots.div_ceil(0x1_0000).min(MAX_SPACING.into());
        Self {
            lists: STANDARD.map(list),
            masks: [0x00, 0xf0, 0x0f, 0xff],
            distances: NEAREST,
            bases: [2, 2],
            modulus: ((slots / spacing).min(most) / 6 * 6 - 1).max(usize::from(LEAST_MODULUS))
                as u16,
            spacing: spacing as u8,
        }
    }

    pub(super) fn contexts(&self) -> usize {
        self.lists[0].len()
    }

    /// Whether the depacker's arithmetic holds for any data. A context's two counts add up to 256
    /// at most, and all sums together must fit in a word.
    pub(super) fn is_valid(&self) -> bool {
        let is_sound = |list: &Vec<Context>| {
            list.len() == self.contexts()
                && list.iter().all(|context| context.weight <= MAX_WEIGHT)
                && list.iter().map(|context| 1 << context.weight).sum::<u32>() < 255
        };
        (1..=MAX_CONTEXTS).contains(&self.contexts())
            && self.lists.iter().all(is_sound)
            && self.bases.iter().all(|base| (1..128).contains(base))
            && self.distances[0] == 1
            && self.distances.is_sorted_by(|near, far| near < far)
            && self.modulus >= LEAST_MODULUS
            && (1..=MAX_SPACING).contains(&self.spacing)
    }

    /// What the contexts add to the depacker.
    pub(super) fn code_bytes(&self) -> usize {
        4 * self.contexts()
            + if self.distances == NEAREST {
                0
            } else {
                DISTANCE_BYTES
            }
    }

    /// The ST's elapsed cycles for a byte of payload, or a little more.
    pub(super) fn byte_cycles(&self) -> u64 {
        let extra = if self.distances == NEAREST {
            0
        } else {
            DISTANCE_CYCLES
        };
        BYTE_CYCLES + self.contexts() as u64 * (CONTEXT_CYCLES + extra)
    }

    pub(super) fn slots(&self) -> usize {
        usize::from(self.modulus) * usize::from(self.spacing)
    }

    pub(super) fn stride_bytes(&self) -> usize {
        usize::from(self.spacing) * SLOT_BYTES
    }

    /// The zeroed memory that the decoder needs.
    pub fn table_bytes(&self) -> usize {
        self.slots() * SLOT_BYTES + OVERHANG_BYTES
    }

    /// How many contexts there is time for.
    pub(super) fn affordable(payload_bytes: usize, max_cycles: u64) -> usize {
        let spare = (max_cycles / payload_bytes.max(1) as u64).saturating_sub(BYTE_CYCLES);
        (spare / CONTEXT_CYCLES).min(MAX_CONTEXTS as u64) as usize
    }

    /// The size of the stream, in bits.
    pub(super) fn measure(&self, payload: &[u8]) -> usize {
        let (mut learner, mut encoder) = (Learner::new(self), Encoder::default());
        for &byte in payload {
            learner.code(byte, &mut encoder);
        }
        encoder.whole_bits()
    }

    pub(super) fn encode(&self, payload: &[u8], encoder: &mut Encoder) -> Vec<Packet> {
        let mut learner = Learner::new(self);
        let packet = |&byte: &u8| learner.packet(byte, encoder).1;
        payload.iter().map(packet).collect()
    }

    pub(super) fn decode(
        &self,
        size: usize,
        decoder: &mut Decoder<'_>,
    ) -> Result<(Vec<u8>, Vec<Packet>), String> {
        let mut learner = Learner::new(self);
        let next = |_| {
            let packet = learner.packet(0, decoder);
            decoder.check_supply().map(|()| packet)
        };
        (0..size).map(next).collect()
    }
}

/// The bytes at `distances` from the end of `before`, the nearest lowest. A distance of 0 gives 0.
#[inline(always)]
pub(super) fn history(before: &[u8], distances: [u8; REACH]) -> u64 {
    let byte = |distance: u8| {
        before
            .get(before.len().wrapping_sub(distance.into()))
            .copied()
    };
    let far_to_near = distances.into_iter().rev();
    far_to_near.fold(0, |history, distance| {
        history << 8 | u64::from(byte(distance).unwrap_or(0))
    })
}

/// The counts of one context for one bit.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    check: u16,
    pub counts: [u8; 2],
}

impl Slot {
    /// Empties the slot if it is another context's, and says whether it was.
    #[inline(always)]
    pub fn claim(&mut self, check: u16) -> bool {
        let is_new = self.check != check;
        let counts = if is_new { [0; 2] } else { self.counts };
        *self = Self { check, counts };
        is_new
    }

    /// Counts `bit`, and halves the other count, rounding up. Counts wrap around.
    #[inline(always)]
    pub fn learn(&mut self, bit: bool) {
        let [zeros, ones] = self.counts;
        self.counts = [
            zeros.wrapping_add(1) >> u8::from(bit),
            ones.wrapping_add(1) >> u8::from(!bit),
        ];
    }
}

struct Learner<'a> {
    model: &'a Counts,
    table: Vec<Slot>,
    bytes: Vec<u8>,
}

impl<'a> Learner<'a> {
    fn new(model: &'a Counts) -> Self {
        Self {
            model,
            table: vec![Slot::default(); model.table_bytes() / SLOT_BYTES],
            bytes: Vec::new(),
        }
    }

    /// Where the slots of `context` begin, and their check.
    fn locate(&self, context: Context, history: u64) -> (usize, u16) {
        let modulus = u32::from(self.model.modulus);
        let seen = (history & context.mask(self.model.masks)).to_le_bytes();
        let mut hash = u32::from(context.word()).pow(2);
        for &byte in &seen[..REACH] {
            hash = hash & !0xff | u32::from((hash as u8).wrapping_add(byte));
            hash = (hash % modulus) << 16 | (hash / modulus);
        }
        let first = (hash >> 16) as usize * usize::from(self.model.spacing);
        (first, hash as u16 & 0xff00 | u16::from(context.weight))
    }

    fn code(&mut self, byte: u8, channel: &mut impl Channel) -> u8 {
        let list = &self.model.lists[self.bytes.len() % 2];
        let history = history(&self.bytes, self.model.distances);
        let mut places = [(0, 0); MAX_CONTEXTS];
        let places = &mut places[..list.len()];
        // The depacker stacks them, so the last comes first. That matters where two collide.
        for (place, &context) in places.iter_mut().rev().zip(list) {
            *place = self.locate(context, history);
        }
        let mut node = 1;
        for shift in (0..8).rev() {
            let [mut zeros, mut ones] = self.model.bases.map(u32::from);
            for &(first, check) in &*places {
                let slot = &mut self.table[first + node];
                slot.claim(check);
                zeros += u32::from(slot.counts[0]) << (check & 0xff);
                ones += u32::from(slot.counts[1]) << (check & 0xff);
            }
            let chance = ((ones << 16) / (zeros + ones)) as u16;
            let bit = channel.code(chance, byte >> shift & 1 == 1);
            for &(first, _) in &*places {
                self.table[first + node].learn(bit);
            }
            node = 2 * node + usize::from(bit);
        }
        self.bytes.push(node as u8);
        node as u8
    }

    fn packet(&mut self, byte: u8, channel: &mut impl Channel) -> (u8, Packet) {
        let (start, before) = (self.bytes.len(), channel.bits());
        let byte = self.code(byte, channel);
        (
            byte,
            PacketKind::Literal.at(start, 1, channel.bits() - before),
        )
    }
}

impl Context {
    /// Such as `f0ff*8`: the mask of the bytes before, the latest last, and the weight.
    pub fn describe(self, masks: [u8; 4]) -> String {
        format!("{:02x}*{}", self.mask(masks), 1 << self.weight)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [even, odd] = self.lists.each_ref().map(|list| {
            let each: Vec<_> = list.iter().map(|it| it.describe(self.masks)).collect();
            each.join(" ")
        });
        write!(f, "counts; even bytes: {even}; odd bytes: {odd}")?;
        if self.distances != NEAREST {
            write!(f, "; distances: {:?}", self.distances)?;
        }
        Ok(())
    }
}
