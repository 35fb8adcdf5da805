//! The core of a C64 self-extractor, and its stream.
//!
//! The stream departs from the standard in two ways: its first six bits start out in the bit buffer,
//! and each segment's end mark stops at its last digit.

use std::ops::Range;

use minijinja::context;

use super::codes::Step;
use super::encode::Writer;
use crate::formats::frame6502::{Core, Preloaded, Tables, Variable};
use crate::template::asm;

/// How far below the output's address the core counts from.
pub(crate) const TARGET_BIAS: usize = 0x80;

/// The core for `steps`, which has code for long counts only if they occur.
pub(crate) fn core(steps: &[Vec<Step>]) -> Core {
    let any = |test: fn(Step) -> bool| steps.iter().flatten().any(|&step| test(step));
    let values = context! {
        long_literals => any(|step| matches!(step, Step::Literals(256..))),
        long_matches => any(|step| matches!(step, Step::Repeat(256..) | Step::Match { length: 257.., .. })),
        whole_pages_of_literals => any(|step| matches!(step, Step::Literals(count) if count % 256 == 0)),
        whole_pages_of_repeats => any(|step| matches!(step, Step::Repeat(count) if count % 256 == 0)),
    };
    let variables = vec![
        Variable::array("rounds", 1).starting(0),
        Variable::array("bit_buffer", 1).starting("first_bits"),
        Variable::array("count", 1),
        Variable::byte("offset_high").starting("$ff"),
        Variable::array("source", 2).starting("stream"),
        Variable::array("from", 2).starting("first_page + $7f"),
        Variable::array("target", 2).starting("first_page + $80"),
    ];
    Core {
        template: asm!("6502/zx0/core.s"),
        values,
        variables,
        tables: Tables::NONE,
        stack_bytes: 7,
        counts_bytes: false,
    }
}

/// The stream of the `steps` of each of the `segments` of `bytes`.
pub(crate) fn preloaded(bytes: &[u8], segments: &[Range<usize>], steps: &[Vec<Step>]) -> Preloaded {
    let mut writer = Writer::default();
    // The buffer holds six bits and their mark, so two are written that nothing reads.
    writer.bit(false);
    writer.bit(false);
    for (segment, steps) in segments.iter().zip(steps) {
        writer.steps(steps, bytes, segment.start);
        (0..8).for_each(|_| writer.digit(true));
    }
    let Writer {
        mut bytes,
        mut progress,
        ..
    } = writer;
    progress.iter_mut().for_each(|step| step.read -= 1);
    Preloaded {
        state: 0,
        bit_buffer: bytes.remove(0) << 2 | 2,
        bytes,
        progress,
    }
}
