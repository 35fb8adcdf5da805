//! The decoder's source, for a routine or a self-extractor to put in its frame.

use minijinja::context;

use super::Model;
use super::counts::{Context, NEAREST, REACH};
use crate::Error;
use crate::template::{Template, asm, render};

const RANGE: Template = asm!("68000/mix/range.s");

/// The code that puts repeats back.
pub(super) fn expander(field_bytes: usize) -> Result<String, Error> {
    render(&[asm!("68000/mix/expand.s")], context! { field_bytes })
}

/// How a decoder fits into its frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Setting {
    /// The register that points at the table: a2, or for matches also a3.
    pub table: &'static str,
    /// A colour register to write to as it goes.
    pub flash: Option<&'static str>,
    /// Whether d6 is 0 already.
    pub is_d6_clear: bool,
}

impl Model {
    /// Code that falls out at its end, and the rest, which may follow a few instructions later.
    ///
    /// It decodes from a0 to a1 until a2, and keeps a2 and a6.
    pub(crate) fn decoder_source(&self, setting: Setting) -> Result<[String; 2], Error> {
        let Setting {
            table,
            flash,
            is_d6_clear,
        } = setting;
        let (template, values) = match self {
            Self::Matches => (asm!("68000/mix/matches.s"), context! {}),
            Self::Counts(counts) => {
                let row = |it: &Context| context! { word => it.word(), meaning => it.describe(counts.masks) };
                let lists = counts
                    .lists
                    .each_ref()
                    .map(|list| list.iter().map(row).collect::<Vec<_>>());
                let gaps = counts
                    .distances
                    .array_windows()
                    .rev()
                    .map(|[near, far]| far - near - 1);
                let values = context! {
                    gaps => (counts.distances != NEAREST).then(|| gaps.collect::<Vec<_>>()),
                    lists,
                    contexts => counts.contexts(),
                    masks => counts.masks,
                    bases => counts.bases,
                    modulus => counts.modulus,
                    stride => counts.stride_bytes(),
                    reach => REACH,
                };
                (asm!("68000/mix/counts.s"), values)
            }
        };
        let part = |is_tail| {
            render(
                &[template, RANGE],
                context! { is_tail, table, flash, is_d6_clear, ..values.clone() },
            )
        };
        Ok([part(false)?, part(true)?])
    }

    /// The most stack that the decoder takes.
    pub(super) fn stack_bytes(&self) -> usize {
        match self {
            Self::Counts(counts) => 10 * counts.contexts(),
            Self::Matches => 8,
        }
    }

    /// More elapsed cycles than any payload of this size takes.
    pub(crate) fn cycle_limit(&self, payload_bytes: usize) -> u64 {
        let contexts = match self {
            Self::Counts(counts) => counts.contexts(),
            Self::Matches => 3,
        };
        5_000 * (contexts as u64 + 1) * payload_bytes as u64 + 1_000_000
    }
}
