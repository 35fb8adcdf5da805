//! The segments to pack.

use std::ops::Range;

use super::Entry;
use crate::Error;
use crate::formats::{self, PacketKind};
use crate::harness::AddressRange;
use crate::harness::image::Image;
use crate::lz::rabs::BIT;
use crate::lz::{self, Packet, Source};

/// The depacker needs the zero page.
const LOWEST: usize = 0x0100;
pub(super) const MEMORY_END: usize = 0x1_0000;
/// Each takes a few bytes in the depacker's tables.
const MAX_SEGMENTS: usize = 64;
const SHORTEST_LOAN: usize = 1024;

/// Whole pages of one byte, which hold tables while the rest is unpacked, and are filled afterwards.
#[derive(Clone)]
pub(super) struct Loan {
    pub(super) range: Range<usize>,
    pub(super) byte: u8,
}

#[derive(Clone)]
pub(super) struct Program {
    /// In rising order, with gaps between them.
    pub(super) segments: Vec<Range<usize>>,
    /// From the first segment's address on, with zeros in the gaps.
    pub(super) memory: Vec<u8>,
    pub(super) loan: Option<Loan>,
    /// The input that has the BASIC program or else an entry, with its bytes as they are packed.
    pub(super) main: Image,
    /// The addresses that LOAD would change.
    pub(super) relinked: Vec<usize>,
}

/// `$0801-$0fff`, for a range that is not empty.
pub(super) fn shown(range: &Range<usize>) -> String {
    format!("${:04x}-${:04x}", range.start, range.end - 1)
}

pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start.max(b.start) < a.end.min(b.end)
}

fn differences<'a>(old: &'a [Image], new: &'a [Image]) -> impl Iterator<Item = usize> {
    let [old, new] = [old, new].map(|images| images.iter().flat_map(Image::segments));
    old.zip(new).flat_map(|(old, new)| {
        let pairs = (old.address as usize..).zip(old.bytes.iter().zip(&new.bytes));
        pairs.filter_map(|(address, (old, new))| (old != new).then_some(address))
    })
}

impl Program {
    /// With an address for an `entry`, the inputs are memory as it is wanted, and LOAD has no say.
    pub(super) fn new(inputs: &[Image], entry: Option<Entry>) -> Result<Self, Error> {
        let refuse = |cause| Err(Error::Unsupported(cause));
        let loaded: Vec<_> = match entry {
            Some(Entry::Address(_)) => inputs.to_vec(),
            _ => inputs.iter().cloned().map(Image::relinked).collect(),
        };
        let mut pieces: Vec<_> = loaded
            .iter()
            .flat_map(Image::segments)
            .filter(|it| !it.bytes.is_empty())
            .collect();
        pieces.sort_by_key(|piece| piece.address);
        let mut joined: Vec<(usize, Vec<u8>)> = Vec::new();
        let mut previous = 0..0;
        for piece in pieces {
            let range = piece.address as usize..piece.address as usize + piece.bytes.len();
            if range.end > MEMORY_END {
                return refuse(format!("the segment at {} runs past $ffff", shown(&range)));
            }
            if range.start < LOWEST {
                return refuse(format!(
                    "the segment at {} starts below $0100: the depacker needs the zero page",
                    shown(&range)
                ));
            }
            if overlap(&previous, &range) {
                let shared = shown(&(range.start..range.end.min(previous.end)));
                return refuse(format!(
                    "the segments at {} and {} overlap in {shared}",
                    shown(&previous),
                    shown(&range)
                ));
            }
            match joined.last_mut() {
                Some((_, bytes)) if previous.end == range.start => bytes.extend(&piece.bytes),
                _ => joined.push((range.start, piece.bytes.clone())),
            }
            previous = range;
        }
        let Some(&(first, _)) = joined.first() else {
            return Err(Error::Empty);
        };
        if joined.len() > MAX_SEGMENTS {
            return refuse(format!(
                "there are {} separate segments, and the limit is {MAX_SEGMENTS}",
                joined.len()
            ));
        }
        let mut memory = Vec::new();
        for (address, bytes) in &joined {
            memory.resize(address - first, 0);
            memory.extend(bytes);
        }
        Ok(Self {
            segments: joined
                .iter()
                .map(|(address, bytes)| *address..address + bytes.len())
                .collect(),
            memory,
            loan: None,
            main: (loaded.iter().find(|image| image.starts_with_basic()))
                .or(loaded.iter().find(|image| image.entry().is_some()))
                .cloned()
                .unwrap_or_default(),
            relinked: differences(inputs, &loaded).collect(),
        })
    }

    /// The same program, lending its longest run. None if it has none that is worth a segment.
    pub(super) fn lending(&self) -> Option<Self> {
        let runs = self.segments.iter().flat_map(|segment| {
            let mut start = segment.start;
            self.bytes(segment).chunk_by(|a, b| a == b).map(move |run| {
                // A segment keeps its first byte.
                let first = start.max(segment.start + 1).next_multiple_of(256);
                start += run.len();
                Loan {
                    range: first..start / 256 * 256,
                    byte: run[0],
                }
            })
        });
        let loan = runs.max_by_key(|loan| loan.range.len());
        Some(Self {
            loan: Some(loan.filter(|loan| loan.range.len() >= SHORTEST_LOAN)?),
            ..self.clone()
        })
    }

    /// What the stream holds: the segments, less the loan.
    pub(super) fn packed_segments(&self) -> Vec<Range<usize>> {
        let halves = self.segments.iter().flat_map(|segment| match &self.loan {
            Some(Loan { range, .. }) if overlap(range, segment) => {
                [segment.start..range.start, range.end..segment.end]
            }
            _ => [segment.clone(), 0..0],
        });
        halves.filter(|half| !half.is_empty()).collect()
    }

    /// The packed segments, with position 0 at the first.
    pub(super) fn source(&self) -> Source {
        let segments = self.packed_segments();
        Source::from_segments(
            segments
                .iter()
                .map(|it| (it.start - self.first(), self.bytes(it))),
        )
    }

    pub(super) fn first(&self) -> usize {
        self.segments[0].start
    }

    /// All that a depacker may read as a match's source: mix's first offset is the first digit of
    /// the `SYS`, which reaches below the program.
    pub(super) fn reach(&self) -> Range<usize> {
        self.first() - usize::from(b'2')..self.first() + self.memory.len()
    }

    /// The parts of [`Self::reach`] that are not the program's.
    pub(super) fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = [self.reach().start]
            .into_iter()
            .chain(self.segments.iter().map(|segment| segment.end));
        starts
            .zip(&self.segments)
            .map(|(start, next)| start..next.start)
    }

    pub(super) fn covers(&self, range: &Range<usize>) -> bool {
        self.segments.iter().any(|segment| overlap(segment, range))
    }

    pub(super) fn segment_at(&self, address: usize) -> Option<&Range<usize>> {
        self.segments
            .iter()
            .find(|segment| segment.contains(&address))
    }

    pub(super) fn bytes(&self, range: &Range<usize>) -> &[u8] {
        &self.memory[range.start - self.first()..range.end - self.first()]
    }

    pub(super) fn ranges(&self) -> Vec<AddressRange> {
        self.segments
            .iter()
            .filter_map(|it| AddressRange::with_len(it.start as u32, it.len()))
            .collect()
    }

    /// Priced packets as the report wants them: placed in the segments' bytes, without the gaps.
    pub(super) fn report_packets(&self, priced: &[(lz::Packet, u32)]) -> Vec<formats::Packet> {
        let (mut start, mut last_offset) = (0, 0);
        let convert = |&(packet, cost): &(Packet, u32)| {
            let kind = match packet {
                Packet::Literal => PacketKind::Literal,
                Packet::Match { offset, .. }
                    if std::mem::replace(&mut last_offset, offset) == offset =>
                {
                    PacketKind::RepeatMatch {
                        offset: -(offset as isize),
                    }
                }
                Packet::Match { offset, .. } => PacketKind::Match {
                    offset: -(offset as isize),
                },
                Packet::Skip { .. } => return None,
            };
            let (length, bits) = (packet.length(), f64::from(cost) / f64::from(BIT));
            start += length;
            Some(formats::Packet {
                start: start - length,
                length,
                bits,
                kind,
            })
        };
        let mut packets: Vec<_> = priced.iter().filter_map(convert).collect();
        if let Some(Loan { range, .. }) = &self.loan {
            let before = self
                .segments
                .iter()
                .map(|it| (it.start..it.end.min(range.start)).len());
            let (start, length) = (before.sum(), range.len());
            let later = packets.iter_mut().filter(|packet| packet.start >= start);
            later.for_each(|packet| packet.start += length);
            packets.push(formats::Packet {
                start,
                length,
                bits: 0.0,
                kind: PacketKind::Other("run that is filled afterwards"),
            });
        }
        packets
    }
}
