//! The part of the ST and the Amiga in the pipeline: they frame whatever a format packs.

use super::amiga::Amiga;
use super::frame::{Code, Frame, Shape, trimmed_len};
use super::st::St;
use super::{Options, is_amiga_program};
use crate::formats::frame68000::{Framer, GAP_BYTES, Needs, Offer};
use crate::harness::AddressRange;
use crate::harness::image::{HunkProgram, TosProgram};
use crate::harness::machine::MachineKind;
use crate::sfx::check::{Built, Check, Details, moved, regions};
use crate::sfx::pipeline::{Attempts, Candidate, Plan};
use crate::text::grouped;
use crate::{Error, Format};

pub(crate) struct M68000<'a> {
    frame: Box<dyn Frame + 'a>,
    options: &'a Options,
}

impl<'a> M68000<'a> {
    pub fn new(file: &[u8], options: &'a Options) -> Result<Self, Error> {
        let frame: Box<dyn Frame> = match is_amiga_program(file) {
            true => Box::new(Amiga::new(HunkProgram::parse(file)?, options)?),
            false => Box::new(St::new(TosProgram::parse(file)?, options)?),
        };
        Ok(Self { frame, options })
    }

    fn framed(&self, offer: Offer) -> Result<Framed<'_>, Error> {
        let (frame, stream) = (&self.frame, &offer.stream);
        let mut shape = Shape::new(&offer.needs);
        let second_stage = frame.second_stage(&shape)?;
        shape.second_stage_bytes = second_stage.bytes.len();
        (shape.lead_bytes, shape.payload_bytes) = (offer.lead_bytes, offer.payload_bytes);
        shape.stream_bytes = trimmed_len(stream, 1).max(stream.len().saturating_sub(GAP_BYTES));
        // The loader's size decides its offsets, and those can lengthen an instruction.
        let mut loader = frame.loader(&shape, &offer.decoder)?;
        while shape.loader_bytes < loader.bytes.len() {
            shape.loader_bytes = loader.bytes.len();
            loader = frame.loader(&shape, &offer.decoder)?;
        }
        let code = [&loader.bytes[..], &stream[..shape.stream_bytes]].concat();
        Ok(Framed {
            plan: self,
            file: frame.file(&shape, &code),
            offer,
            shape,
            loader,
            second_stage,
        })
    }
}

impl Plan for M68000<'_> {
    fn machine(&self) -> MachineKind {
        self.frame.machine()
    }

    fn takes(&self, format: Format) -> bool {
        format.codec().cores_68000().is_some()
    }

    fn candidates(&self, format: Format) -> Result<Attempts<'_>, Error> {
        let fitting = |offer| {
            let framed = self.framed(offer)?;
            if self.frame.fits(&framed.shape) {
                return Ok(Box::new(framed) as _);
            }
            Err(Error::DoesNotFit(format!(
                "it needs {} bytes to unpack, beside the system, and the machine has {} KiB: see --memory",
                grouped(self.frame.memory_bytes(&framed.shape)),
                self.options.memory_bytes >> 10,
            )))
        };
        let mut offers = Vec::new();
        for profile in self.options.profile.and_cheaper() {
            let cores = format.codec().cores_68000();
            offers.extend(cores.map_or(Ok(Vec::new()), |it| it.offers(self, profile))?);
        }
        Ok(offers.into_iter().map(fitting).collect())
    }
}

impl Framer for M68000<'_> {
    fn contents(&self) -> &[u8] {
        &self.frame.contents().bytes
    }

    fn second_stage(&self, needs: &Needs) -> Result<Vec<u8>, Error> {
        Ok(self.frame.second_stage(&Shape::new(needs))?.bytes)
    }

    fn clock_hz(&self) -> u64 {
        self.machine().clock_hz().into()
    }

    fn max_cycles(&self) -> Option<u64> {
        Some((self.options.max_seconds? * self.clock_hz() as f64) as u64)
    }

    fn flash(&self) -> Option<&'static str> {
        self.options.flash.then(|| self.frame.background())
    }

    fn clears_d6(&self) -> bool {
        self.frame.clears_d6()
    }

    fn table_room(&self, payload_bytes: usize) -> usize {
        // The stream is seldom larger than the payload.
        self.frame.ample_room().saturating_sub(2 * payload_bytes)
    }

    fn file_bytes(&self, offer: &Offer) -> Result<usize, Error> {
        Ok(self.framed(offer.clone())?.file.len())
    }
}

struct Framed<'a> {
    plan: &'a M68000<'a>,
    offer: Offer,
    file: Vec<u8>,
    shape: Shape,
    loader: Code,
    second_stage: Code,
}

impl Candidate<'_> for Framed<'_> {
    fn file_bytes(&self) -> usize {
        self.file.len()
    }

    fn check(&self) -> Result<Built, Error> {
        let (M68000 { frame, options }, shape) = (self.plan, &self.shape);
        let (machine, contract, places) = frame.start(&self.file, shape, &self.loader)?;
        let depacker = self.loader.confirm(places.loader, options.assembler)?;
        let second_stage = (shape.second_stage_bytes > 0)
            .then(|| self.second_stage.confirm(places.payload, options.assembler))
            .transpose()?;
        let memory_bytes = frame.memory_bytes(shape);
        let limit = self.offer.cycle_limit + 200 * memory_bytes as u64;
        let mut check = Check::new(machine, &depacker, options.assembler, options.count_cycles)?;
        check.run(&contract, Some(places.entry), limit)?;
        frame.compare(&check, places.entry, &self.file)?;
        let unpacked = frame.unpacked().ok().filter(|_| frame.is_bare());
        let warning = unpacked.map_or(Ok(None), |unpacked| check.run_on_beside(unpacked))?;

        let contents = frame.contents();
        let raw = [&self.second_stage.bytes[..], &contents.bytes].concat();
        let stream = places.loader + shape.loader_bytes as u32;
        let table = places.payload + shape.payload_bytes as u32;
        Ok(Built {
            bytes: self.file.clone(),
            format: self.offer.format,
            packed_bytes: shape.stream_bytes,
            run: check.figures,
            details: Details {
                model: self.offer.model.clone(),
                notes: frame.notes(shape),
                warning,
                memory_bytes: Some(memory_bytes),
                segments: Vec::from_iter(AddressRange::with_len(0, raw.len())),
                raw,
                packets: self.offer.packets.clone(),
                symbols: moved(&contents.symbols, shape.second_stage_bytes as u32),
                origin: (shape.second_stage_bytes + contents.entry) as u32,
                depacker,
                second_stage,
                memory: regions([
                    ("loader", places.loader, shape.loader_bytes),
                    ("stream", stream, shape.stream_bytes),
                    ("payload", places.payload, shape.payload_bytes),
                    ("table", table, shape.needs.table_bytes),
                ]),
                ..Details::default()
            },
        })
    }
}
