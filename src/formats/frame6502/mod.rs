//! The frame around a 6502 depacker's core.
//!
//! A core is the loop that turns a stream into bytes. It is entered at `next_packet` with its
//! variables set and its tables filled, and runs into the `finish` text of whatever frames it: a
//! subroutine ([`routine`]) or a self-extractor.

pub(crate) mod cores;
pub(crate) mod routine;
mod zero_page;

use minijinja::value::merge_maps;
use minijinja::{Value, context};

pub(crate) use zero_page::move_into_zero_page;

use crate::Error;
use crate::formats::{self, PacketKind};
use crate::lz::rabs::{self, BIT, Coded};
use crate::lz::{Packet, Progress, positioned};
use crate::template::{Template, asm, render};

/// Pieces that the templates import.
pub(crate) const SHARED: Template = asm!("6502/frame/shared.s");

/// Zero-page bytes of a core.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: &'static str,
    pub(crate) size: usize,
    /// An expression for what it must start as, if that matters.
    pub(crate) start: Option<String>,
    pub(crate) home: Home,
}

/// Where a variable can live when the core itself runs in the zero page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Home {
    /// Only in bytes of its own.
    Own,
    /// In the operand of an instruction that reads it, or that goes through it as a pointer.
    Operand,
}

impl Variable {
    /// A byte that is written before it is read.
    pub(crate) fn byte(name: &'static str) -> Self {
        Self {
            name,
            size: 1,
            start: None,
            home: Home::Operand,
        }
    }

    /// A pointer that one instruction goes through, with Y = 0.
    pub(crate) fn pointer(name: &'static str) -> Self {
        Self {
            size: 2,
            ..Self::byte(name)
        }
    }

    /// Bytes of its own, wherever the core runs.
    pub(crate) fn array(name: &'static str, size: usize) -> Self {
        Self {
            name,
            size,
            start: None,
            home: Home::Own,
        }
    }

    pub(crate) fn starting(self, expression: impl ToString) -> Self {
        Self {
            start: Some(expression.to_string()),
            ..self
        }
    }
}

/// Variables one after the other, each with its offset, for a template. Also their size in all.
pub(crate) fn lay_out<'a>(
    variables: impl IntoIterator<Item = &'a Variable>,
) -> (Vec<Value>, usize) {
    let mut offset = 0;
    let place = |variable: &Variable| {
        let Variable {
            name, size, start, ..
        } = variable.clone();
        offset += size;
        context! { name, size, start, offset => offset - size }
    };
    (variables.into_iter().map(place).collect(), offset)
}

/// The memory that a core's model learns in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tables {
    pub(crate) shape: Shape,
    /// What each byte must start as.
    pub(crate) fill: u8,
    /// Whether one more page, anywhere, holds mix's curve.
    pub(crate) curve: bool,
}

impl Tables {
    /// For a core that learns nothing.
    pub(crate) const NONE: Self = Self {
        shape: Shape::Run(0),
        fill: 0,
        curve: false,
    };
}

/// Which pages the tables take, counted from their first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// This many in a row.
    Run(u8),
    /// Those whose number has no bit outside this mask.
    Masked(u8),
    /// The upper half of one page, which can then be the stack's.
    HalfPage,
}

impl Shape {
    pub(crate) fn pages(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.span()).filter(move |&page| match self {
            Self::Masked(mask) => page & !usize::from(mask) == 0,
            _ => true,
        })
    }

    /// The number of pages from the first to the last.
    pub(crate) fn span(self) -> usize {
        match self {
            Self::Run(pages) => pages.into(),
            Self::Masked(mask) => usize::from(mask) + 1,
            Self::HalfPage => 1,
        }
    }
}

/// A depacker's core, generated for one model.
#[derive(Clone)]
pub(crate) struct Core {
    pub(crate) template: Template,
    /// What the template needs to know of the model.
    pub(crate) values: Value,
    pub(crate) variables: Vec<Variable>,
    pub(crate) tables: Tables,
    /// The most that its calls push.
    pub(crate) stack_bytes: u32,
    /// Whether it stops by comparing with `target_end`, not at a mark in the stream.
    pub(crate) counts_bytes: bool,
    /// The variable that takes the low byte of a segment's address.
    pub(crate) target_low: &'static str,
    /// How far below that address it counts from.
    pub(crate) target_bias: usize,
}

/// What the frame puts into a core.
#[derive(Default)]
pub(crate) struct Frame {
    /// The first page of the tables, if the core may save bytes by counting on it.
    pub(crate) table_page: Option<u8>,
    /// Runs before each packet, and keeps A, X and Y.
    pub(crate) each_packet: String,
    /// Whether the stream runs up to $ffff, and goes on at `stream_tail`.
    pub(crate) has_tail: bool,
    /// Runs at the end of the output, with X = 0.
    pub(crate) finish: String,
    /// Whether `finish` needs Y = 0 too.
    pub(crate) finish_needs_y: bool,
    /// Whether the core runs in the zero page, where its operands can be pointers.
    pub(crate) in_zero_page: bool,
    /// Whether the output may end at $ffff, so that its end reads as 0.
    pub(crate) may_wrap: bool,
}

impl Core {
    /// The source, which expects the symbols `tables`, `curve`, `stream` and its variables.
    pub(crate) fn render(&self, frame: Frame) -> Result<String, Error> {
        let frame = context! {
            table_page => frame.table_page,
            each_packet => frame.each_packet,
            has_tail => frame.has_tail,
            finish => frame.finish,
            finish_needs_y => frame.finish_needs_y,
            in_zero_page => frame.in_zero_page,
            may_wrap => frame.may_wrap,
        };
        let values = merge_maps([frame, self.values.clone()]);
        render(&[self.template, SHARED], values)
    }
}

/// A stream for a core whose variables start out set, as in a self-extractor.
#[derive(Clone)]
pub(crate) struct Preloaded {
    pub(crate) state: u16,
    /// The odd bits that come before the whole bytes, under a marking 1.
    pub(crate) bit_buffer: u8,
    pub(crate) bytes: Vec<u8>,
    pub(crate) progress: Vec<Progress>,
    /// Placed in the segments' bytes, without the gaps.
    pub(crate) packets: Vec<formats::Packet>,
}

impl Preloaded {
    /// `priced` has each packet's price and the number of decisions up to its end. By then the core
    /// has read the bits that `reads` gives for that number.
    pub(crate) fn new(
        coded: &Coded,
        packets: &[Packet],
        priced: &[(u32, usize)],
        reads: impl Fn(usize) -> u32,
    ) -> Self {
        let bits = &coded.bits[..priced.last().map_or(0, |last| reads(last.1) as usize)];
        let (odd, whole) = bits.split_at(bits.len() % 8);
        let (mut progress, mut placed) = (Vec::new(), Vec::<formats::Packet>::new());
        let mut last_offset = 0;
        for ((position, packet), &(price, decisions)) in positioned(packets).zip(priced) {
            let kind = match packet {
                Packet::Literal => PacketKind::Literal,
                Packet::Match { offset, .. } => {
                    let repeats = std::mem::replace(&mut last_offset, offset) == offset;
                    PacketKind::copy(offset.into(), repeats)
                }
                Packet::Skip { .. } => continue,
            };
            progress.push(Progress {
                written: position + packet.length(),
                read: (reads(decisions) as usize)
                    .saturating_sub(odd.len())
                    .div_ceil(8),
            });
            let start = placed.last().map_or(0, |last| last.start + last.length);
            placed.push(kind.at(start, packet.length(), f64::from(price) / f64::from(BIT)));
        }
        Self {
            state: coded.state,
            bit_buffer: rabs::to_bytes(&[odd, &[true]].concat())[0],
            bytes: rabs::to_bytes(whole),
            progress,
            packets: placed,
        }
    }
}
