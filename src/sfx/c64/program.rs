//! The segments to pack.

use std::ops::Range;

use super::Entry;
use super::loan::Loan;
use crate::Error;
use crate::formats::{Packet, PacketKind};
use crate::harness::AddressRange;
use crate::harness::image::Image;
use crate::harness::machine::{Machine, MachineKind};
use crate::lz::Source;

pub(super) const BASIC_START: usize = 0x0801;
/// The depacker needs the zero page.
const LOWEST: usize = 0x0100;
pub(super) const MEMORY_END: usize = 0x1_0000;
/// A program that counts on what `SYS` leaves behind does so before all else.
pub(super) const FIRST_CYCLES: u64 = 20_000;
/// Each takes a few bytes in the depacker's tables.
const MAX_SEGMENTS: usize = 64;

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

    /// A C64 that has loaded the program as it is, and is about to go to `entry` by `SYS`.
    pub(super) fn loaded(&self, entry: u16) -> Result<Machine, Error> {
        let mut machine = Machine::new(MachineKind::C64);
        let main = self.segment_at(BASIC_START).unwrap_or(&self.segments[0]);
        // A pointer to its end must not wrap.
        let main = main.start..main.end.min(0xffff);
        let main = Image::raw(main.start as u32, self.bytes(&main));
        machine.load_prg(&main, entry.into())?;
        for segment in &self.segments {
            machine.load(segment.start as u32, self.bytes(segment))?;
        }
        Ok(machine)
    }

    /// The same program with each loan that the segment with the most to lend can give.
    pub(super) fn lendings(&self) -> Vec<Self> {
        let loans = self.segments.iter().map(|it| Loan::all(it, self.bytes(it)));
        let loans = loans.max_by_key(|loans| loans.last().map(Loan::lent_bytes));
        let lending = |loan| Self {
            loan: Some(loan),
            ..self.clone()
        };
        loans.into_iter().flatten().map(lending).collect()
    }

    fn loan_in(&self, segment: &Range<usize>) -> Option<&Loan> {
        self.loan.as_ref().filter(|loan| loan.segment == *segment)
    }

    /// What the stream fills: the segments, less the loan.
    pub(super) fn packed_segments(&self) -> Vec<Range<usize>> {
        let packed =
            |it: &Range<usize>| it.start..it.end - self.loan_in(it).map_or(0, Loan::lent_bytes);
        self.segments.iter().map(packed).collect()
    }

    /// What the stream holds, with position 0 at the first segment.
    pub(super) fn source(&self) -> Source {
        let packed = |it: &Range<usize>| {
            let bytes = self.bytes(it);
            (
                it.start - self.first(),
                self.loan_in(it)
                    .map_or_else(|| bytes.to_vec(), |loan| loan.shorten(bytes)),
            )
        };
        let segments: Vec<_> = self.segments.iter().map(packed).collect();
        Source::from_segments(
            segments
                .iter()
                .map(|(position, bytes)| (*position, &bytes[..])),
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

    /// The parts of [`Self::reach`] that the stream does not fill.
    pub(super) fn gaps(&self) -> Vec<Range<usize>> {
        let segments = self.packed_segments();
        let starts = [self.reach().start]
            .into_iter()
            .chain(segments.iter().map(|segment| segment.end));
        starts
            .zip(&segments)
            .map(|(start, next)| start..next.start)
            .collect()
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

    /// The packets of the stream, placed where their bytes are once the loan is paid back.
    pub(super) fn spread(&self, mut packets: Vec<Packet>) -> Vec<Packet> {
        if let Some(loan) = &self.loan {
            let earlier = self.segments.iter().take_while(|&it| *it != loan.segment);
            let before: usize = earlier.map(Range::len).sum();
            let spread = |at: usize| {
                at.checked_sub(before)
                    .map_or(at, |offset| before + loan.spread(offset))
            };
            for packet in &mut packets {
                let (start, end) = (spread(packet.start), spread(packet.start + packet.length));
                if let PacketKind::Match { offset } | PacketKind::RepeatMatch { offset } =
                    &mut packet.kind
                    && let Some(from) = packet.start.checked_add_signed(*offset)
                {
                    *offset = spread(from) as isize - start as isize;
                }
                (packet.start, packet.length) = (start, end - start);
            }
        }
        packets
    }
}
