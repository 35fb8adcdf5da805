//! apv2 in self-extractors.

use rayon::prelude::*;

use super::{depacker, encode};
use crate::formats::frame6502::cores::{Cores, Framer, Offer, Offers, Payload, Recipe, Setup};
use crate::{Error, Format, Profile, StubKind};

/// It takes more cycles than this for each byte of its file.
const LEAST_CYCLES: u64 = 1500;

pub(super) struct Mos6502;

fn offer(framer: &dyn Framer, setup: Setup, profile: Profile) -> Result<Offer, Error> {
    let payload = Payload {
        format: Format::Apv2,
        core: depacker::core(StubKind::Small),
        stream: encode::preloaded(&framer.source(setup), profile),
        recipe: Box::new(Mos6502),
    };
    framer.place(setup, payload)
}

impl Cores for Mos6502 {
    /// A quick parse, with the best loan if the tables need one.
    fn offers(&self, framer: &dyn Framer) -> Result<Offers, Error> {
        let whole = offer(framer, Setup::default(), Profile::Instant);
        let loans = framer.loans().into_iter().filter(|_| whole.is_err());
        let lending = loans.flat_map(|(setup, _)| offer(framer, setup, Profile::Instant));
        Ok(vec![
            lending.min_by_key(|it| it.file_bytes).map_or(whole, Ok),
        ])
    }
}

impl Recipe for Mos6502 {
    /// A full parse gains a few hundredths, so it is only worth making within a tenth.
    fn smaller(&self, framer: &dyn Framer, quick: &Offer, least_bytes: usize) -> Offers {
        let is_late =
            framer.has_rivals() && !framer.has_time_for(LEAST_CYCLES * least_bytes as u64);
        if is_late || quick.file_bytes > least_bytes + least_bytes / 10 {
            return Vec::new();
        }
        let fuller: Vec<_> = framer.profile().and_cheaper().skip(1).collect();
        let with = |profile| offer(framer, quick.setup, profile);
        fuller.into_par_iter().map(with).collect()
    }
}
