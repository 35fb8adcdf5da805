//! Long repeats, which are taken out before counts see the data, and put back by a second pass.
//!
//! What is left is the other bytes, a zero if that makes them even, and then fields that are read
//! backward from the end: a count of bytes, a length, an offset, a count, and so on to a length of 0.

use crate::formats::{Packet, PacketKind};
use crate::lz::{Chains, common_length};

/// Up to this size, fields are words. A word's offset is signed.
const NARROW_BYTES: usize = 0xffff;
const NARROW_REACH: usize = 0x7fff;
/// So many bytes are hashed to find a repeat, and so many earlier places are tried.
const HASHED_BYTES: usize = 8;
const DEPTH: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Repeat {
    pub start: usize,
    pub length: usize,
    offset: usize,
}

/// The repeats of some data. Each follows a byte that is in none, and such a byte ends the data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Repeats {
    pub(super) list: Vec<Repeat>,
    data_bytes: usize,
    /// The size of each field: 2 or 4.
    pub field_bytes: usize,
}

impl Repeats {
    pub fn none(data_bytes: usize) -> Self {
        Self {
            list: Vec::new(),
            data_bytes,
            field_bytes: Self::field_bytes_for(data_bytes),
        }
    }

    pub(super) fn field_bytes_for(data_bytes: usize) -> usize {
        if data_bytes <= NARROW_BYTES { 2 } else { 4 }
    }

    fn reach(&self) -> usize {
        match self.field_bytes {
            2 => NARROW_REACH,
            _ => usize::MAX,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Those of at least `shortest` bytes. Lengths are even, so that every byte keeps its parity.
    pub(super) fn find(data: &[u8], shortest: usize) -> Self {
        let mut repeats = Self::none(data.len());
        let reach = repeats.reach();
        let data = &data[..data.len() - 1];
        let mut chains = Chains::new(18, data.len() + 1);
        for (at, &bytes) in data.array_windows::<HASHED_BYTES>().enumerate() {
            chains.link_back(at, chains.hash(u64::from_le_bytes(bytes)));
        }
        let longest_at = |start: usize| {
            let mut best = Repeat {
                start,
                length: 0,
                offset: 0,
            };
            for offset in chains.offsets(start).take(DEPTH) {
                if offset > reach || start + best.length >= data.len() {
                    break;
                }
                if data[start - offset + best.length] == data[start + best.length] {
                    let length = common_length(&data[start - offset..], &data[start..]) & !1;
                    if length > best.length {
                        (best.length, best.offset) = (length, offset);
                    }
                }
            }
            best
        };
        let mut start = 1;
        while start + HASHED_BYTES <= data.len() {
            let repeat = longest_at(start);
            if repeat.length >= shortest && longest_at(start + 2).length <= repeat.length + 4 {
                repeats.list.push(repeat);
                start += repeat.length;
            }
            start += 1;
        }
        repeats
    }

    /// The stretches between the repeats.
    fn plain(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        let starts = self.list.iter().map(|it| it.start + it.length);
        let ends = self.list.iter().map(|it| it.start).chain([self.data_bytes]);
        [0].into_iter()
            .chain(starts)
            .zip(ends)
            .map(|(start, end)| start..end)
    }

    /// What is left of `data`, with the fields.
    pub fn shorten(&self, data: &[u8]) -> Vec<u8> {
        let (mut bytes, mut fields) = (Vec::new(), Vec::new());
        for (index, plain) in self.plain().enumerate() {
            fields.push(plain.len());
            bytes.extend(&data[plain]);
            match self.list.get(index) {
                Some(repeat) => fields.extend([repeat.length, repeat.offset]),
                None => fields.push(0),
            }
        }
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        for &field in fields.iter().rev() {
            bytes.extend(&(field as u32).to_be_bytes()[4 - self.field_bytes..]);
        }
        bytes
    }

    /// The reverse of [`Self::shorten`], for data of a known size.
    pub(super) fn expand(short: &[u8], data_bytes: usize) -> Result<(Vec<u8>, Self), String> {
        let mut repeats = Self::none(data_bytes);
        let reach = repeats.reach();
        let mut fields = short.rchunks_exact(repeats.field_bytes).map(|field| {
            field
                .iter()
                .fold(0, |value, &byte| value << 8 | usize::from(byte))
        });
        let (mut data, mut plain) = (Vec::new(), short);
        let mut step = |data: &mut Vec<u8>| {
            let count = fields.next().filter(|&count| count > 0)?;
            data.extend(plain.split_off(..count)?);
            let (start, length) = (data.len(), fields.next()?);
            if length == 0 {
                return (start == data_bytes).then_some(true);
            }
            let offset = fields
                .next()
                .filter(|offset| (1..=start.min(reach)).contains(offset))?;
            let end = start.checked_add(length).filter(|&end| end < data_bytes)?;
            (start..end).for_each(|to| data.push(data[to - offset]));
            repeats.list.push(Repeat {
                start,
                length,
                offset,
            });
            Some(false)
        };
        loop {
            match step(&mut data) {
                Some(true) => break,
                Some(false) => (),
                None => {
                    return Err(format!(
                        "the repeat near position {} is out of range",
                        data.len()
                    ));
                }
            }
        }
        match repeats.shorten(&data) == short {
            true => Ok((data, repeats)),
            false => Err("its repeats leave bytes over".into()),
        }
    }

    /// Turns a packet for each byte of the shortened data into packets of the data itself.
    pub fn restore(&self, short: &[Packet]) -> Vec<Packet> {
        let bits = |packets: &[Packet]| packets.iter().map(|packet| packet.bits).sum::<f64>();
        let (mut rest, mut packets) = (short, Vec::new());
        for (index, plain) in self.plain().enumerate() {
            let (bytes, after) = rest.split_at(plain.len());
            rest = after;
            packets.extend(
                plain
                    .zip(bytes)
                    .map(|(start, byte)| Packet { start, ..*byte }),
            );
            if let Some(repeat) = self.list.get(index) {
                let (before, fields) = rest.split_at(rest.len() - 3 * self.field_bytes);
                rest = before;
                let kind = PacketKind::copy(repeat.offset, false);
                packets.push(kind.at(repeat.start, repeat.length, bits(fields)));
            }
        }
        if let Some(last) = packets.last_mut() {
            last.bits += bits(rest);
        }
        packets
    }
}
