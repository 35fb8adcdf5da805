//! ZX0 in self-extractors.
//!
//! For the 6502 the stream departs from the standard in two ways: its first six bits start out in
//! the bit buffer, and each segment's end mark stops at its last digit.

use std::ops::Range;

use minijinja::context;

use super::codes::{Step, packets};
use super::decode::decode;
use super::depacker::{cycle_limit, template_68000};
use super::encode::{Counts, Writer, pack};
use super::parse::{Search, parse};
use crate::formats::frame6502::cores::{Cores, Framer, Offer, Offers, Payload, Recipe, Setup};
use crate::formats::frame6502::{Core, Preloaded, Tables, Variable};
use crate::formats::frame68000::{self, Needs};
use crate::template::{asm, render};
use crate::{Error, Format, Profile, StubKind};

pub(super) struct Mos6502;

impl Cores for Mos6502 {
    fn offers(&self, framer: &dyn Framer) -> Result<Offers, Error> {
        let bytes = framer.source(Setup::default()).len();
        let with = |profile| offer(framer, Search::new(profile, bytes));
        Ok(framer.profile().and_cheaper().map(with).collect())
    }
}

impl Recipe for Search {
    fn quicker(&self, framer: &dyn Framer, _: &Offer, _: u64) -> Offers {
        Vec::from_iter(self.hastier().map(|search| offer(framer, search)))
    }
}

fn offer(framer: &dyn Framer, search: Search) -> Result<Offer, Error> {
    let source = framer.source(Setup::default());
    let segments = source.segments();
    let steps = parse(source.bytes(), &segments, search);
    let payload = Payload {
        format: Format::Zx0,
        core: core(&steps),
        stream: preloaded(source.bytes(), &segments, &steps),
        recipe: Box::new(search),
    };
    framer.place(Setup::default(), payload)
}

/// The core for `steps`, which has code for long counts only if they occur.
fn core(steps: &[Vec<Step>]) -> Core {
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
        target_low: "first_low",
        target_bias: 0x80,
    }
}

/// The stream of the `steps` of each of the `segments` of `bytes`.
fn preloaded(bytes: &[u8], segments: &[Range<usize>], steps: &[Vec<Step>]) -> Preloaded {
    let mut writer = Writer::default();
    // The buffer holds six bits and their mark, so two are written that nothing reads.
    writer.bit(false);
    writer.bit(false);
    for (segment, steps) in segments.iter().zip(steps) {
        writer.steps(steps, bytes, segment.start);
        (0..8).for_each(|_| writer.digit(true));
    }
    writer.progress.iter_mut().for_each(|step| step.read -= 1);
    Preloaded {
        state: 0,
        bit_buffer: writer.bytes.remove(0) << 2 | 2,
        bytes: writer.bytes,
        progress: writer.progress,
        packets: packets(&steps.concat()),
    }
}

pub(super) struct M68000;

impl frame68000::Cores for M68000 {
    /// One stream, with each depacker.
    fn offers(
        &self,
        framer: &dyn frame68000::Framer,
        profile: Profile,
    ) -> Result<Vec<frame68000::Offer>, Error> {
        let payload = [&framer.second_stage(&Needs::default())?, framer.contents()].concat();
        let stream = pack(&payload, profile, Counts::Any);
        let with = |kind| {
            let values = context! { in_sfx => true, flash => framer.flash() };
            Ok(frame68000::Offer {
                format: Format::Zx0,
                needs: Needs::default(),
                decoder: [render(&[template_68000(kind)], values)?, String::new()],
                lead_bytes: 0,
                payload_bytes: payload.len(),
                stream: stream.clone(),
                packets: packets(&decode(&stream)?.steps),
                model: None,
                cycle_limit: cycle_limit(payload.len()),
            })
        };
        StubKind::ALL.into_iter().map(with).collect()
    }
}
