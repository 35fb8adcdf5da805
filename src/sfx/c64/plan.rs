//! The C64's part in the pipeline: it finds a layout for whatever a format packs.

use super::layout::{self, Boot, Home, LOAD_END, Needs};
use super::program::{BASIC_START, Program};
use super::request::Request;
use super::source::{Arrangement, symbol};
use super::start::Start;
use super::{Options, check};
use crate::formats::frame6502::Tables;
use crate::formats::frame6502::cores::{Framer, Offer, Offers, Payload, Setup};
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::lz::Source;
use crate::sfx::check::Built;
use crate::sfx::pipeline::{Attempts, Candidate, Plan};
use crate::{Error, Format, Profile};

/// Badlines take 25 lines of up to 43 cycles from each PAL frame.
const CPU_SHARE: f64 = 1.0 - 25.0 * 43.0 / (312.0 * 63.0);
/// About what careful boot code takes more than tight.
const CAREFUL_BYTES: usize = 35;

pub(crate) struct C64<'a> {
    /// The program as it is, and then with each loan.
    programs: Vec<Program>,
    pub start: Start,
    options: &'a Options,
    progress: &'a (dyn Fn(u64) + Sync),
    count_cycles: bool,
}

impl<'a> C64<'a> {
    /// `progress` is told each time a share of the work, in thousandths, is done.
    pub fn new(
        inputs: &[Image],
        options: &'a Options,
        progress: &'a (dyn Fn(u64) + Sync),
        count_cycles: bool,
    ) -> Result<Self, Error> {
        let program = Program::new(inputs, options.entry)?;
        let start = Start::new(&program, options)?;
        // A missing assembler should show before the search, not after it.
        options.assembler.resolve(MachineKind::C64.cpu())?;
        let lendings = program.lendings();
        let programs = [program].into_iter().chain(lendings).collect();
        Ok(Self {
            programs,
            start,
            options,
            progress,
            count_cycles,
        })
    }

    fn request(&self, setup: Setup) -> Request<'_> {
        Request {
            program: &self.programs[setup.loan],
            start: &self.start,
            options: self.options,
            needs_quick_boot: setup.needs_quick_boot,
        }
    }

    fn attempts(&self, offers: Offers) -> Attempts<'_> {
        let framed = |offer| Box::new(Framed { plan: self, offer }) as _;
        offers.into_iter().map(|offer| offer.map(framed)).collect()
    }
}

impl Plan for C64<'_> {
    fn machine(&self) -> MachineKind {
        MachineKind::C64
    }

    fn takes(&self, format: Format) -> bool {
        format.codec().cores_6502().is_some()
    }

    fn candidates(&self, format: Format) -> Result<Attempts<'_>, Error> {
        let offers = format.codec().cores_6502().map(|cores| cores.offers(self));
        Ok(self.attempts(offers.transpose()?.unwrap_or_default()))
    }
}

impl Framer for C64<'_> {
    fn profile(&self) -> Profile {
        self.options.profile
    }

    fn allowed_cycles(&self) -> Option<u64> {
        let cycles = |seconds| (seconds / MachineKind::C64.seconds(1) * CPU_SHARE) as u64;
        self.options.max_seconds.map(cycles)
    }

    fn has_rivals(&self) -> bool {
        self.options.format.is_none()
    }

    fn progress(&self, thousandths: u64) {
        (self.progress)(thousandths);
    }

    fn loans(&self) -> Vec<(Setup, usize)> {
        let priced = |(loan, program): (usize, &Program)| {
            let setup = Setup {
                loan,
                ..Setup::default()
            };
            Some((setup, program.loan.as_ref()?.cost()))
        };
        self.programs
            .iter()
            .enumerate()
            .filter_map(priced)
            .collect()
    }

    fn source(&self, setup: Setup) -> Source {
        self.programs[setup.loan].source()
    }

    fn room(
        &self,
        setup: Setup,
        payload: &Payload,
        growth: usize,
        tables: &[Tables],
    ) -> Result<Vec<Option<usize>>, Error> {
        let request = self.request(setup);
        let mut needs = Arrangement::needs(&request, payload)?;
        needs.code_bytes += growth;
        let cost = |&tables: &Tables| match layout::plan(&request, &Needs { tables, ..needs })
            .first()?
            .boot
        {
            Boot::Careful { .. } => Some(CAREFUL_BYTES),
            _ => Some(0),
        };
        Ok(tables.iter().map(cost).collect())
    }

    fn place(&self, setup: Setup, payload: Payload) -> Result<Offer, Error> {
        let request = self.request(setup);
        let needs = Arrangement::needs(&request, &payload)?;
        let layouts = layout::plan(&request, &needs);
        let mut loadable = Vec::new();
        for (index, layout) in layouts.iter().enumerate() {
            let arrangement = Arrangement::new(&request, &payload, layout);
            let image = match (arrangement.assemble(Choice::Builtin), layout.home()) {
                (Ok(image), _) if symbol(&image, "variables_end")? <= 0x100 => image,
                // Only assembling tells whether the core fits in the zero page.
                (_, Home::ZeroPage) => continue,
                (other, _) => other?,
            };
            let file_bytes = arrangement.file(&image).len();
            if BASIC_START + file_bytes - 2 <= LOAD_END {
                loadable.push((file_bytes, index, image));
            }
        }
        let smallest = loadable
            .into_iter()
            .min_by_key(|&(file_bytes, ..)| file_bytes);
        let shortage = || Error::DoesNotFit(layout::shortage(&request, &needs));
        let (file_bytes, layout, image) = smallest.ok_or_else(shortage)?;
        Ok(Offer {
            setup,
            payload,
            layout,
            has_slow_boot: matches!(layouts[layout].boot, Boot::Tight { .. }),
            image,
            file_bytes,
        })
    }
}

struct Framed<'a> {
    plan: &'a C64<'a>,
    offer: Offer,
}

impl<'a> Candidate<'a> for Framed<'a> {
    fn file_bytes(&self) -> usize {
        self.offer.file_bytes
    }

    fn check(&self) -> Result<Built, Error> {
        let (request, payload) = (self.plan.request(self.offer.setup), &self.offer.payload);
        let layouts = layout::plan(&request, &Arrangement::needs(&request, payload)?);
        let arrangement = Arrangement::new(&request, payload, &layouts[self.offer.layout]);
        check::run(&arrangement, self.plan.count_cycles)
    }

    fn usual_cycles(&self) -> u64 {
        let Payload { recipe, stream, .. } = &self.offer.payload;
        recipe.usual_cycles(stream.bytes.len())
    }

    fn smaller(&self, least_bytes: usize) -> Attempts<'a> {
        let Self { plan, offer } = self;
        plan.attempts(offer.payload.recipe.smaller(*plan, offer, least_bytes))
    }

    fn quicker(&self, excess: u64) -> Attempts<'a> {
        let Self { plan, offer } = self;
        plan.attempts(offer.payload.recipe.quicker(*plan, offer, excess))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_self_extractor_that_is_wrong_fails_its_run() {
        let intro = Image::from_prg(include_bytes!("../../../samples/intro-c64.prg")).unwrap();
        let options = Options {
            profile: Profile::Instant,
            ..Options::default()
        };
        let plan = &C64::new(&[intro], &options, &|_| (), false).unwrap();
        let cores = Format::all().filter_map(|format| format.codec().cores_6502());
        let offers: Vec<_> = cores.flat_map(|it| it.offers(plan).unwrap()).collect();
        assert_eq!(offers.len(), 4);
        for offer in offers.into_iter().map(Result::unwrap) {
            let mut framed = Framed { plan, offer };
            assert!(framed.check().is_ok());
            framed.offer.payload.stream.bytes[100] ^= 4;
            let error = framed.check().err().unwrap();
            assert!(
                matches!(&error, Error::CheckFailed(cause) if cause.contains("was not written")),
                "{error}"
            );
        }
    }
}
