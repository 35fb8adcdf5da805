//! A second Pack-Ice writer, which shares nothing with the product's. It works in the decoder's
//! order and takes any packets, so it reaches streams that our encoder never writes.

use crunchlab::ice::Dialect;
use fastrand::Rng;

enum Item {
    Bit(bool),
    Byte(u8),
}

pub struct Stream {
    dialect: Dialect,
    items: Vec<Item>,
    /// From the last byte to the first.
    output: Vec<u8>,
}

impl Stream {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            items: Vec::new(),
            output: Vec::new(),
        }
    }

    /// Packets of every code, with a liking for the ends of each code's range.
    pub fn random(dialect: Dialect, seed: u64, packets: usize) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut stream = Self::new(dialect);
        let longest_run = if dialect == Dialect::V0 { 1039 } else { 400 };
        for packet in 0..packets {
            let count = pick(&mut rng, &[0, 0, 0, 1, 2, 5, 8, 15, 40, 270, longest_run]);
            let count = if packet == 0 { count.max(2) } else { count };
            stream.literals(&test_support::data::noise(rng.u64(..), count));
            let written = stream.output.len();
            let length = pick(&mut rng, &[2, 3, 4, 6, 10, 40, 1034]).min(written);
            let rows: &[_] = if length == 2 {
                &[0, 1, 64, 576]
            } else {
                &[0, 1, 32, 288, 4384]
            };
            stream.copy(length, pick(&mut rng, rows).min(written - length));
        }
        stream.literals(&[7; 2][..rng.usize(..3)]);
        stream
    }

    fn unit_bits(&self) -> usize {
        if matches!(self.dialect, Dialect::V0 | Dialect::V1Long) {
            32
        } else {
            8
        }
    }

    pub fn bits(&mut self, value: usize, width: usize) -> &mut Self {
        let bits = (0..width).rev().map(|bit| Item::Bit(value >> bit & 1 == 1));
        self.items.extend(bits);
        self
    }

    /// `bytes` in the order of the unpacked file.
    pub fn literals(&mut self, bytes: &[u8]) -> &mut Self {
        let widths: &[_] = match self.dialect {
            Dialect::V0 => &[1, 1, 2, 2, 3, 10],
            _ => &[1, 1, 2, 2, 3, 8, 15],
        };
        let mut left = bytes.len();
        for &width in widths {
            let all_ones = (1 << width) - 1;
            self.bits(left.min(all_ones), width);
            let Some(rest) = left.checked_sub(all_ones) else {
                break;
            };
            left = rest;
        }
        self.items
            .extend(bytes.iter().rev().map(|&byte| Item::Byte(byte)));
        self.output.extend(bytes.iter().rev());
        self
    }

    /// A source outside the output is written all the same, and yields zeros here.
    pub fn copy(&mut self, length: usize, value: usize) -> &mut Self {
        match length {
            2 => self.bits(0, 1),
            3 => self.bits(0b10, 2),
            4..6 => self.bits(0b110, 3).bits(length - 4, 1),
            6..10 => self.bits(0b1110, 4).bits(length - 6, 2),
            _ => self.bits(0b1111, 4).bits(length - 10, 10),
        };
        match (length, value) {
            (2, ..64) => self.bits(0, 1).bits(value, 6),
            (2, _) => self.bits(1, 1).bits(value - 64, 9),
            (_, ..32) => self.bits(0b10, 2).bits(value, 5),
            (_, ..288) => self.bits(0, 1).bits(value - 32, 8),
            _ => self.bits(0b11, 2).bits(value - 288, 12),
        };
        let distance = match (self.unit_bits(), value) {
            (32, _) => value + length,
            (_, 0) => 1,
            _ => value + length - 1,
        };
        for _ in 0..length {
            let source = self.output.len().checked_sub(distance);
            self.output
                .push(source.map_or(0, |source| self.output[source]));
        }
        self
    }

    /// What the packets yield, before any picture transform.
    pub fn raw(&self) -> Vec<u8> {
        self.output.iter().rev().copied().collect()
    }

    pub fn file(&self) -> Vec<u8> {
        let width = self.unit_bits();
        let mut bits: Vec<_> = (self.items.iter())
            .filter_map(|item| {
                if let Item::Bit(bit) = item {
                    Some(*bit)
                } else {
                    None
                }
            })
            .collect();
        let mut in_unit = bits.len() % width;
        bits.splice(in_unit..in_unit, (in_unit..width).map(|bit| bit == in_unit));
        let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        let mut units = bits
            .chunks(width)
            .map(|unit| unit.chunks(8).rev().map(byte));
        let mut stream: Vec<_> = units.next().unwrap().collect();
        for item in &self.items {
            match *item {
                Item::Byte(byte) => stream.push(byte),
                Item::Bit(_) if in_unit > 0 => in_unit -= 1,
                Item::Bit(_) => {
                    stream.extend(units.next().unwrap());
                    in_unit = width - 1;
                }
            }
        }
        stream.reverse();
        let [packed, raw] =
            [stream.len() + 12, self.output.len()].map(|size| (size as u32).to_be_bytes());
        match self.dialect {
            Dialect::V0 => [&stream, &raw[..], b"Ice!"].concat(),
            Dialect::V2 => [b"ICE!", &packed, &raw, &stream[..]].concat(),
            _ => [b"Ice!", &packed, &raw, &stream[..]].concat(),
        }
    }
}

/// A value from one of the ranges between neighbouring `bounds`.
fn pick(rng: &mut Rng, bounds: &[usize]) -> usize {
    let row = rng.usize(..bounds.len() - 1);
    let (first, last) = (
        bounds[row],
        bounds[row + 1].saturating_sub(1).max(bounds[row]),
    );
    [
        first,
        last,
        rng.usize(first..=last),
        rng.usize(first..=last),
    ][rng.usize(..4)]
}
