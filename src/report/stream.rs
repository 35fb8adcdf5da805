//! What each byte and each symbol of the input costs when packed.

use std::collections::BTreeMap;
use std::fmt::Write;

use minijinja::{Value, context};
use serde_json::json;

use super::percent;
use crate::formats::{Packet, PacketKind};
use crate::harness::AddressRange;
use crate::harness::image::Symbol;
use crate::text::grouped;
use crate::{Error, Packed};

/// Unpacked data, and the packets that it was packed into.
#[derive(Debug)]
pub(crate) struct Stream {
    raw: Vec<u8>,
    /// In order of their start.
    packets: Vec<Packet>,
    /// For each piece of `raw`, its offset and its address.
    pieces: Vec<(usize, u32)>,
    /// The offset in `raw` of each label, in order.
    labels: Vec<(usize, String)>,
}

impl Stream {
    /// Data at address 0, until [`Self::placed`] says otherwise.
    pub fn new(raw: Vec<u8>, mut packets: Vec<Packet>) -> Self {
        packets.sort_by_key(|packet| packet.start);
        Self {
            raw,
            packets,
            pieces: vec![(0, 0)],
            labels: Vec::new(),
        }
    }

    pub fn of(packed: &Packed) -> Result<Self, Error> {
        Ok(Self::new(
            crate::unpack(packed)?,
            packed.format().codec().packets(packed)?,
        ))
    }

    /// Says where the data lies in memory, as one segment after the other, and what is there.
    pub fn placed(mut self, segments: &[AddressRange], symbols: &[Symbol]) -> Self {
        (self.pieces, self.labels) = (Vec::new(), Vec::new());
        let mut offset = 0;
        for segment in segments {
            self.pieces.push((offset, segment.first()));
            let is_inside = |it: &&Symbol| it.is_label && segment.contains(it.value);
            let place = |it: &Symbol| offset + (it.value - segment.first()) as usize;
            let inside = symbols.iter().filter(is_inside);
            let mut labels: Vec<_> = inside.map(|it| (place(it), it.name.clone())).collect();
            if !symbols.is_empty() {
                // The sort is stable, so this stays only where no label starts the segment.
                labels.push((offset, format!("(from ${:04x})", segment.first())));
            }
            labels.sort_by_key(|&(offset, _)| offset);
            labels.dedup_by_key(|&mut (offset, _)| offset);
            self.labels.extend(labels);
            offset += segment.size();
        }
        self.labels.retain(|&(offset, _)| offset < self.raw.len());
        self
    }

    /// The bits spent on `start..end`. A packet's cost is spread evenly over its bytes.
    fn bits_between(&self, start: usize, end: usize) -> f64 {
        let first = self
            .packets
            .partition_point(|packet| packet.start + packet.length <= start);
        let touching = self.packets[first..]
            .iter()
            .take_while(|packet| packet.start < end);
        touching
            .map(|packet| {
                let shared = end.min(packet.start + packet.length) - start.max(packet.start);
                packet.bits * shared as f64 / packet.length.max(1) as f64
            })
            .sum()
    }

    fn costs_by_symbol(&self) -> Vec<Cost<'_>> {
        let ends = self
            .labels
            .iter()
            .skip(1)
            .map(|&(offset, _)| offset)
            .chain([self.raw.len()]);
        let costs = self
            .labels
            .iter()
            .zip(ends)
            .map(|(&(start, ref name), end)| Cost {
                name,
                key: start,
                bytes: end - start,
                bits: self.bits_between(start, end),
            });
        costs.collect()
    }

    fn costs_by_kind(&self) -> Vec<Cost<'_>> {
        let mut costs = BTreeMap::<_, Cost>::new();
        for packet in &self.packets {
            let name = name_and_offset(packet.kind).0;
            let cost = costs.entry(name).or_default();
            cost.name = name;
            cost.key += 1;
            cost.bytes += packet.length;
            cost.bits += packet.bits;
        }
        costs.into_values().collect()
    }

    pub(super) fn values(&self) -> Value {
        let address = |offset: usize| {
            let piece = self.pieces.iter().rfind(|&&(start, _)| start <= offset);
            let &(start, address) = piece.unwrap_or(&(0, 0));
            format!("${:04x}", address as usize + offset - start)
        };
        context! {
            json => Value::from_safe_string(self.json()),
            kinds => rows(self.costs_by_kind(), grouped),
            symbols => rows(self.costs_by_symbol(), address),
        }
    }

    /// What page.js draws, safe inside a `<script>` element.
    fn json(&self) -> String {
        let packets = self.packets.iter().map(|packet| {
            let (name, offset) = name_and_offset(packet.kind);
            (
                packet.start,
                packet.length,
                (packet.bits * 100.0).round() / 100.0,
                name,
                offset,
            )
        });
        let hex = self.raw.iter().fold(String::new(), |mut hex, byte| {
            let _ = write!(hex, "{byte:02x}");
            hex
        });
        let data = json!({
            "hex": hex,
            "packets": packets.collect::<Vec<_>>(),
            "pieces": self.pieces,
            "labels": self.labels,
        });
        data.to_string().replace('<', "\\u003c")
    }
}

fn name_and_offset(kind: PacketKind) -> (&'static str, isize) {
    match kind {
        PacketKind::Literal => ("literal", 0),
        PacketKind::Match { offset } => ("match", offset),
        PacketKind::RepeatMatch { offset } => ("repeated offset", offset),
        PacketKind::Other(name) => (name, 0),
    }
}

#[derive(Default)]
struct Cost<'a> {
    name: &'a str,
    /// A symbol's offset, or the number of packets of a kind.
    key: usize,
    bytes: usize,
    bits: f64,
}

/// Table rows, the dearest first.
fn rows(mut costs: Vec<Cost>, show_key: impl Fn(usize) -> String) -> Vec<Value> {
    costs.sort_by(|a, b| b.bits.total_cmp(&a.bits));
    let total = costs.iter().map(|cost| cost.bits).sum();
    let most = costs.first().map_or(0.0, |cost| cost.bits);
    let rows = costs.iter().map(|cost| {
        context! {
            name => cost.name,
            key => show_key(cost.key),
            bytes => grouped(cost.bytes),
            packed => format!("{:.1}", cost.bits / 8.0),
            rate => format!("{:.2}", cost.bits / cost.bytes.max(1) as f64),
            share => percent(cost.bits, total),
            bar => percent(cost.bits, most),
        }
    });
    rows.collect()
}
