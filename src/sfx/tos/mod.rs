//! Self-extracting programs for the Atari ST: a loader, then the whole program file as `ICE!`.

mod check;
pub(crate) mod hand_over;
mod layout;

use crate::formats::ice::{PROGRAM_MAGIC, Variant};
use crate::harness::Cpu;
use crate::harness::image::Image;
use crate::harness::image::TosProgram;
use crate::harness::profile::Profile;
use crate::harness::toolchain::{Assembler, Choice, Source};
use crate::template::asm;
use crate::{Error, Format, PackOptions, Packed, StubKind};
use layout::Layout;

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
    bytes.starts_with(&PROGRAM_MAGIC)
}

/// Packs a TOS program file, and runs the result on the emulated ST up to the program's entry.
///
/// # Errors
///
/// If `file` is no sound TOS program, cannot be packed, or does not fit in the ST's 4 MiB;
/// [`Error::CheckFailed`] if the run leaves memory other than TOS would.
pub fn build(file: &[u8], options: &Options) -> Result<SelfExtractor, Error> {
    let program = TosProgram::parse(file).map_err(|error| Error::Unsupported(error.to_string()))?;
    let packed = crate::pack(file, Format::Ice, &PackOptions::default())?;
    let layout = Layout::new(file, &program, &packed)?;
    let source = Variant::plain(options.stub).render(
        &[asm!("68000/ice/tos.s"), hand_over::TEMPLATE],
        layout.values(),
    )?;
    let assembler = options.assembler.resolve(Cpu::M68000)?;
    let loader = Source::text(Cpu::M68000, "tos.s", &source)
        .origin(hand_over::TEXT)
        .assemble(options.assembler)?;
    let bytes = layout.program_file(&loader.bytes(), packed.bytes());
    let outcome = check::run(&bytes, &program, &loader, &layout, options)?;
    Ok(SelfExtractor {
        packed_bytes: packed.size(),
        stub_bytes: bytes.len() - packed.size(),
        cycles: outcome.cycles,
        elapsed_cycles: outcome.elapsed_cycles,
        profile: outcome.profile,
        bytes,
        packed,
        loader,
        assembler,
    })
}
