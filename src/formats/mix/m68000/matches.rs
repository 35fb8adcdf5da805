//! The LZ model, exactly as asm/68000/mix/matches.s runs it: literals and matches, with one
//! adaptive chance for each decision and each parity of the position.
//!
//! The packets are those of Shrinkler, by Aske Simon Christensen, and upkr, by Dennis Ranke. The
//! first and the last are literals, so that the depacker tests for its end in one place.

use super::range::{Channel, Decoder, Encoder};
use crate::formats::{Packet, PacketKind};
use crate::lz;

/// The decision between a literal and a match. A literal's tree follows it.
const KIND: usize = 0;
/// The same right after a match. No length uses this place.
const KIND_AFTER_MATCH: usize = LENGTH;
/// The decision to use the last offset again. The decisions of an offset follow it.
pub(super) const OFFSET: usize = 256;
pub(super) const LENGTH: usize = OFFSET + NUMBER_DECISIONS;
/// Numbers are below 65,536.
const NUMBER_BITS: usize = 16;
const NUMBER_DECISIONS: usize = 2 * NUMBER_BITS + 2;
/// The depacker gives each of the three groups 256 decisions, of two words each.
pub(super) const TABLE_BYTES: usize = 3 * 256 * 4;

/// All that has been learned.
#[derive(Clone)]
pub(super) struct State {
    chances: Box<[[u16; 2]; LENGTH + NUMBER_DECISIONS]>,
    pub last_offset: u16,
    after_match: bool,
    is_first: bool,
}

/// Takes a decision's place and the bit to code, and gives the bit that was coded.
pub(super) trait Decide: FnMut(usize, bool) -> bool {}
impl<F: FnMut(usize, bool) -> bool> Decide for F {}

pub(super) fn literal(byte: u8, decide: &mut impl Decide) -> u8 {
    let step =
        |node: usize, shift: u8| 2 * node + usize::from(decide(node, byte >> shift & 1 == 1));
    (0..8).rev().fold(1, step) as u8
}

/// The count of bits below the top one, in unary, and then those bits. Gives 0 for too many.
pub(super) fn number(group: usize, value: u16, decide: &mut impl Decide) -> u16 {
    let wanted = value.max(1).ilog2() as usize;
    let is_last = |&bits: &usize| !decide(group + 2 * bits + 2, bits < wanted);
    let Some(bits) = (0..NUMBER_BITS).find(is_last) else {
        return 0;
    };
    (0..bits).rev().fold(1, |number, shift| {
        2 * number + u16::from(decide(group + 2 * shift + 1, value >> shift & 1 == 1))
    })
}

impl State {
    pub fn new() -> Self {
        Self {
            chances: Box::new([[0x8000; 2]; _]),
            last_offset: 0,
            after_match: false,
            is_first: true,
        }
    }

    pub fn chance(&self, place: usize, position: usize) -> u16 {
        self.chances[place][position % 2]
    }

    pub fn kind_place(&self) -> usize {
        if self.after_match {
            KIND_AFTER_MATCH
        } else {
            KIND
        }
    }

    /// The last offset, if the next match may use it again. Right after a match, it may not.
    pub fn repeatable(&self) -> Option<u16> {
        (!self.after_match).then_some(self.last_offset)
    }

    pub fn offset(repeatable: Option<u16>, offset: u16, decide: &mut impl Decide) -> u16 {
        let repeated = repeatable.filter(|&last| decide(OFFSET, offset == last));
        repeated.unwrap_or_else(|| number(OFFSET, offset, decide))
    }

    /// Codes and learns `packet`, which starts with `byte`. Gives both as they were coded.
    pub fn step(
        &mut self,
        position: usize,
        (packet, byte): (lz::Packet, u8),
        mut code: impl FnMut(u16, bool) -> bool,
    ) -> (lz::Packet, u8) {
        let (repeatable, is_first) = (self.repeatable(), std::mem::take(&mut self.is_first));
        let kind = self.kind_place();
        let chances = &mut self.chances;
        let decide = &mut |place: usize, bit| {
            let chance = &mut chances[place][position % 2];
            let bit = code(*chance, bit);
            *chance = *chance - (*chance >> 4) + if bit { 0x0fff } else { 0 };
            bit
        };
        let (offset, length) = match packet {
            lz::Packet::Match { offset, length } => (offset, length),
            _ => (0, 0),
        };
        self.after_match = !is_first && decide(kind, length > 0);
        if !self.after_match {
            return (lz::Packet::Literal, literal(byte, decide));
        }
        let offset = Self::offset(repeatable, offset, decide);
        let length = number(LENGTH, length, decide);
        self.last_offset = offset;
        (lz::Packet::Match { offset, length }, byte)
    }

    /// [`Self::step`], with an account of the packet for the report.
    fn noted_step(
        &mut self,
        start: usize,
        wanted: (lz::Packet, u8),
        channel: &mut impl Channel,
    ) -> (Packet, u8) {
        let (before, repeatable) = (channel.bits(), self.repeatable());
        let (packet, byte) = self.step(start, wanted, |chance, bit| channel.code(chance, bit));
        let kind = match packet {
            lz::Packet::Literal => PacketKind::Literal,
            _ => PacketKind::copy(
                self.last_offset.into(),
                repeatable == Some(self.last_offset),
            ),
        };
        let noted = kind.at(start, packet.length(), channel.bits() - before);
        (noted, byte)
    }
}

pub(super) fn encode(payload: &[u8], packets: &[lz::Packet], encoder: &mut Encoder) -> Vec<Packet> {
    let mut state = State::new();
    lz::positioned(packets)
        .map(|(start, packet)| state.noted_step(start, (packet, payload[start]), encoder).0)
        .collect()
}

pub(super) fn decode(
    size: usize,
    decoder: &mut Decoder<'_>,
) -> Result<(Vec<u8>, Vec<Packet>), String> {
    let (mut state, mut bytes, mut packets) = (State::new(), Vec::new(), Vec::new());
    while bytes.len() < size {
        let start = bytes.len();
        let (packet, byte) = state.noted_step(start, (lz::Packet::Literal, 0), decoder);
        decoder.check_supply()?;
        let offset = usize::from(state.last_offset);
        if packet.kind == PacketKind::Literal {
            bytes.push(byte);
        } else if (1..=start).contains(&offset) && (1..size - start).contains(&packet.length) {
            (start..start + packet.length).for_each(|to| bytes.push(bytes[to - offset]));
        } else {
            return Err(format!("the match at position {start} is out of range"));
        }
        packets.push(packet);
    }
    Ok((bytes, packets))
}
