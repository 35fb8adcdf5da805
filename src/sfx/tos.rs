//! Self-extracting programs for the Atari ST: a loader, then the whole program file as `ICE!`.

use minijinja::{Value, context};

use super::check::{Built, Check, Details};
use super::m68000::hand_over::{self, STACK_BYTES, TEXT};
use super::pipeline::{Attempts, Candidate, Plan, smallest_in_time};
use crate::formats::ice::{self, Variant};
use crate::harness::image::{Image, TosProgram};
use crate::harness::machine::MachineKind;
use crate::harness::profile::Profile;
use crate::harness::toolchain::{Assembler, Choice, Source};
use crate::harness::{AddressRange, Cpu};
use crate::template::asm;
use crate::{Error, Format, PackOptions, Packed, StubKind};

/// This layout is the format's own: its tools find the packed file in such a program.
pub(crate) const FORMAT: Format = Format::Ice;
const HEADER_BYTES: usize = 28;

/// How to build a self-extractor.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The smallest loader, or one that depacks some six times as fast for about 850 bytes more.
    pub stub: StubKind,
    /// The assembler for the loader.
    pub assembler: Choice,
    /// Whether to count the cycles of each instruction, which is slower.
    pub profile: bool,
    /// Whether to test it as a desk accessory. The file is the same, and starts either way.
    pub accessory: bool,
}

/// A self-extractor that has run correctly on the emulated ST.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SelfExtractor {
    /// The program file.
    pub bytes: Vec<u8>,
    /// The `ICE!` file inside it.
    pub packed: Packed,
    /// The size of that file.
    pub packed_bytes: usize,
    /// All other bytes: the TOS header, the loader and its depacker.
    pub stub_bytes: usize,
    /// The cycles of its own instructions, up to the first of the unpacked program.
    pub cycles: u64,
    /// Those, and the ST's bus waits.
    pub elapsed_cycles: u64,
    /// The loader, at the address where it was tested.
    pub loader: Image,
    /// The assembler that built the loader.
    pub assembler: Assembler,
    /// The counts that [`Options::profile`] asks for.
    pub profile: Option<Profile>,
}

/// Whether `bytes` start as a TOS program does.
pub fn is_program(bytes: &[u8]) -> bool {
    bytes.starts_with(&hand_over::MAGIC)
}

/// Packs a TOS program file, and runs the result on the emulated ST up to the program's entry.
///
/// # Errors
///
/// If `file` is no sound TOS program, cannot be packed, or does not fit in the ST's 4 MiB;
/// [`Error::CheckFailed`] if the run leaves memory other than TOS would.
pub fn build(file: &[u8], options: &Options) -> Result<SelfExtractor, Error> {
    let built = smallest_in_time(&[&WholeFile::new(file, options)?], None, None)?;
    let loader = built.details.depacker;
    let packed = &built.bytes[HEADER_BYTES + loader.size()..][..built.packed_bytes];
    Ok(SelfExtractor {
        packed: Packed::new(FORMAT, vec![packed.to_vec()]),
        packed_bytes: built.packed_bytes,
        stub_bytes: built.bytes.len() - built.packed_bytes,
        bytes: built.bytes,
        cycles: built.run.cycles,
        elapsed_cycles: built.run.elapsed_cycles,
        loader,
        assembler: built.run.assembler,
        profile: built.run.profile,
    })
}

/// The plan of packing a program file as it is, with its header and its relocation table.
pub(crate) struct WholeFile<'a> {
    file: &'a [u8],
    program: TosProgram,
    options: &'a Options,
}

impl<'a> WholeFile<'a> {
    pub fn new(file: &'a [u8], options: &'a Options) -> Result<Self, Error> {
        let program = TosProgram::parse(file)?;
        Ok(Self {
            file,
            program,
            options,
        })
    }

    /// What the loader must know to relocate the file, once that lies `file_at` bytes after it.
    fn relocation_values(&self, file_at: usize) -> Value {
        let (program, relocations) = (&self.program, &self.program.relocations);
        let symbol_bytes = self.file[14..18]
            .iter()
            .fold(0, |size, &byte| size << 8 | usize::from(byte));
        let steps = HEADER_BYTES + program.text.len() + program.data.len() + symbol_bytes + 4;
        let mut table = self.file.iter().skip(steps).take_while(|&&step| step != 0);
        context! {
            relocations => relocations.len(),
            first_relocation_at => relocations.first().map(|&at| file_at + HEADER_BYTES + at as usize),
            steps_at => file_at + steps,
            has_long_steps => table.any(|&step| step == 1),
        }
    }
}

impl Plan for WholeFile<'_> {
    fn machine(&self) -> MachineKind {
        MachineKind::St
    }

    fn takes(&self, format: Format) -> bool {
        format == FORMAT
    }

    fn advice(&self) -> &'static str {
        match self.options.stub {
            StubKind::Small => "; with Pack-Ice, try --stub fast",
            StubKind::Fast => "",
        }
    }

    fn candidates(&self, format: Format) -> Result<Attempts<'_>, Error> {
        let (program, options) = (&self.program, self.options);
        let packed = crate::pack(self.file, format, &PackOptions::default())?;
        let margin = format.codec().in_place_margin(&packed)?;
        // Offsets count from the start of the packed file.
        let file_at = margin.unwrap_or(packed.size()).next_multiple_of(2);
        let file_end_at = file_at + self.file.len();
        let used_end_at = file_end_at.max(packed.size());
        let values = context! {
            stream_end_at => packed.size(), file_at, file_end_at, used_end_at,
            ..self.relocation_values(file_at)
        };
        let templates = [asm!("68000/ice/tos.s"), hand_over::TEMPLATE];
        let source = Variant::plain(options.stub).render(&templates, values)?;
        let source = Source::text(Cpu::M68000, "tos.s", &source).origin(TEXT);
        let loader = source.assemble(options.assembler)?;

        // The BSS makes TOS provide, and clear, both the room to unpack in and the program's own BSS.
        let used_bytes = loader.size() + used_end_at;
        let program_bytes = program.text.len() + program.data.len() + program.bss_size as usize;
        let end = program_bytes.max(used_bytes) + STACK_BYTES;
        let text = [&loader.bytes(), packed.bytes()].concat();
        let framed = Framed {
            plan: self,
            file: hand_over::program_file(&text, end, program.flags),
            packed,
            loader,
            used_bytes,
        };
        Ok(vec![Ok(Box::new(framed))])
    }
}

struct Framed<'a> {
    plan: &'a WholeFile<'a>,
    file: Vec<u8>,
    packed: Packed,
    loader: Image,
    /// From the start of the text: all that the loader leaves other than zero.
    used_bytes: usize,
}

impl Candidate<'_> for Framed<'_> {
    fn file_bytes(&self) -> usize {
        self.file.len()
    }

    fn check(&self) -> Result<Built, Error> {
        let (raw, options) = (self.plan.file, self.plan.options);
        let (machine, contract) = hand_over::start(&self.file, self.used_bytes, options.accessory)?;
        let stream = TEXT + (self.loader.size() + ice::HEADER_BYTES) as u32;
        let contract = contract.input(stream, self.packed.size() - ice::HEADER_BYTES);
        let mut check = Check::new(machine, &self.loader, options.assembler, options.profile)?;
        check.run(&contract, Some(TEXT), ice::cycle_limit(raw.len()))?;
        hand_over::compare(&check, &self.plan.program, options.accessory)?;
        Ok(Built {
            bytes: self.file.clone(),
            format: FORMAT,
            packed_bytes: self.packed.size(),
            run: check.figures,
            details: Details {
                raw: raw.to_vec(),
                segments: Vec::from_iter(AddressRange::with_len(0, raw.len())),
                packets: FORMAT.codec().packets(&self.packed)?,
                origin: HEADER_BYTES as u32,
                depacker: self.loader.clone(),
                ..Details::default()
            },
        })
    }
}
