//! What a machine puts around a decoder.

use minijinja::{Value, context};

use super::relocate::Relocator;
use crate::Error;
use crate::formats::mix::m68000::EXPAND;
use crate::harness::guard::Contract;
use crate::harness::image::{Image, Symbol};
use crate::harness::machine::{Machine, MachineKind, Outcome, Run};
use crate::harness::toolchain::{Choice, Source};
use crate::harness::{AddressRange, Cpu};
use crate::report::Region;
use crate::sfx::tos::hand_over;
use crate::template::{Template, asm, render};

/// The fewest zeros between the stream and the payload. The stream may end in them.
pub(super) const GAP_BYTES: usize = 6;
const PIECES: Template = asm!("68000/sfx/pieces.s");

/// The program as it is packed.
pub(super) struct Contents {
    /// Of even length, with its addresses marked. Zeros at the end may have been left out.
    pub bytes: Vec<u8>,
    pub relocator: Relocator,
    /// As offsets in `bytes`.
    pub symbols: Vec<Symbol>,
    pub entry: usize,
}

/// The sizes that a layout follows from. Each is 0 until it is known.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    /// The size of the fields of long repeats, if the second stage is to put any back.
    pub field_bytes: Option<usize>,
    /// The zeroed memory that the decoder needs, right after the payload.
    pub table_bytes: usize,
    /// The zeros that it needs before the payload.
    pub lead_bytes: usize,
    pub second_stage_bytes: usize,
    /// The second stage included.
    pub payload_bytes: usize,
    pub loader_bytes: usize,
    pub stream_bytes: usize,
}

impl Shape {
    pub fn gap_bytes(&self) -> usize {
        self.lead_bytes.max(GAP_BYTES)
    }

    /// Where the contents end up, from the start of the payload. Repeats are put back over the table.
    pub fn contents_at(&self) -> usize {
        match self.field_bytes {
            Some(_) => self.payload_bytes,
            None => self.second_stage_bytes,
        }
    }

    /// How much of the table lies past the end of the contents.
    pub fn table_past(&self, contents: &Contents) -> usize {
        let covered = self.field_bytes.map_or(0, |_| contents.bytes.len());
        self.table_bytes.saturating_sub(covered)
    }

    /// All that unpacking writes to, from the start of the payload.
    pub fn used_bytes(&self, contents: &Contents) -> usize {
        self.contents_at() + contents.bytes.len() + self.table_past(contents)
    }
}

/// A decoder's source, in two parts. The first falls out at its end; the second follows a few
/// instructions later. The first may call into the second with `bsr.s`.
///
/// It is given a0 = the stream, a1 = the payload and a2 = the payload's end, all even. Zeros fill
/// [`GAP_BYTES`] after the stream, its lead before the payload, and the table at a2. It must leave a1 at
/// the end, keep a2 and a6, and use at most 120 bytes of stack.
pub(super) type DecoderSource = [String; 2];

/// A program, with what its machine needs to start it packed.
pub(super) trait Frame: Sync {
    fn machine(&self) -> MachineKind;
    fn contents(&self) -> &Contents;
    /// The register for a decoder to write to as it goes, if that is wanted.
    fn flash(&self) -> Option<&'static str>;
    /// Whether the loader leaves d6 zero for the decoder.
    fn clears_d6(&self) -> bool {
        false
    }
    /// The largest table that fits with ease beside a payload of this size.
    fn table_room(&self, payload_bytes: usize) -> usize;
    /// The second stage, which may be empty. Of `shape` it knows the fields and the table.
    fn second_stage(&self, shape: &Shape) -> Result<Code, Error>;
    fn loader(&self, shape: &Shape, decoder: &DecoderSource) -> Result<Code, Error>;
    /// The program file. `code` is the loader and the stream.
    fn file(&self, shape: &Shape, code: &[u8]) -> Vec<u8>;
    /// The free memory that the file needs.
    fn memory_bytes(&self, shape: &Shape) -> usize;
    /// Whether the user's machine can have so much.
    fn fits(&self, shape: &Shape) -> bool;
    fn start(&self, file: &[u8], shape: &Shape, loader: &Code) -> Result<Started, Error>;
    /// Checks that the program finds what the system would have given it.
    fn compare(&self, at_entry: &Started, file: &[u8], loader: &Image) -> Result<(), Error>;
    fn notes(&self) -> Vec<String>;
}

/// A machine that has loaded a self-extractor.
pub(super) struct Started {
    pub machine: Machine,
    pub contract: Contract,
    /// The addresses of the loader, the payload and the program's first instruction.
    pub loader: u32,
    pub payload: u32,
    pub entry: u32,
    pub memory: Vec<Region>,
}

impl Started {
    pub fn new(
        machine: Machine,
        contract: Contract,
        shape: &Shape,
        [loader, payload, entry]: [u32; 3],
    ) -> Self {
        let parts = [
            ("loader", loader, shape.loader_bytes),
            (
                "stream",
                loader + shape.loader_bytes as u32,
                shape.stream_bytes,
            ),
            ("payload", payload, shape.payload_bytes),
            (
                "table",
                payload + shape.payload_bytes as u32,
                shape.table_bytes,
            ),
        ];
        let region =
            |(name, start, len)| Some(Region::new(name, AddressRange::with_len(start, len)?));
        Self {
            machine,
            contract,
            loader,
            payload,
            entry,
            memory: parts.into_iter().filter_map(region).collect(),
        }
    }

    pub fn run(&mut self, cycle_limit: u64, count_cycles: bool) -> Result<Outcome, Error> {
        let run = Run::new()
            .contract(&self.contract)
            .until(self.entry)
            .limit(cycle_limit);
        Ok(self
            .machine
            .run(if count_cycles { run.profile() } else { run })?)
    }
}

/// Position-independent code.
pub(super) struct Code {
    name: &'static str,
    source: String,
    pub bytes: Vec<u8>,
}

impl Code {
    /// Renders and assembles `template`, which may import the pieces that all frames share.
    pub fn new(
        template: Template,
        shape: &Shape,
        contents: &Contents,
        values: Value,
    ) -> Result<Self, Error> {
        let values = context! {
            field_bytes => shape.field_bytes,
            payload_bytes => shape.payload_bytes,
            contents_bytes => contents.bytes.len(),
            ..values
        };
        let mut code = Self {
            name: template.name.rsplit('/').next().unwrap_or_default(),
            source: render(&[template, PIECES, EXPAND, hand_over::TEMPLATE], values)?,
            bytes: Vec::new(),
        };
        code.bytes = code.assemble(0x1000, Choice::Builtin)?.bytes();
        Ok(code)
    }

    fn assemble(&self, origin: u32, assembler: Choice) -> Result<Image, Error> {
        Ok(Source::text(Cpu::M68000, self.name, &self.source)
            .origin(origin)
            .assemble(assembler)?)
    }

    pub fn offset_of(&self, label: &str) -> Result<u32, Error> {
        let offset = self.assemble(0, Choice::Builtin)?.symbol(label);
        offset.ok_or_else(|| Error::CheckFailed(format!("{} has no {label}", self.name)))
    }

    /// The code at `origin` as `assembler` builds it, which must be the same.
    pub fn confirm(&self, origin: u32, assembler: Choice) -> Result<Image, Error> {
        let image = self.assemble(origin, assembler)?;
        match image.bytes() == self.bytes {
            true => Ok(image),
            false => Err(Error::CheckFailed(format!(
                "two assemblers disagree on {}",
                self.name
            ))),
        }
    }
}

/// The length of `bytes` without the zeros at their end, as a multiple of `grain`.
pub(super) fn trimmed_len(bytes: &[u8], grain: usize) -> usize {
    bytes
        .iter()
        .rposition(|&byte| byte != 0)
        .map_or(0, |last| last + 1)
        .next_multiple_of(grain)
}

pub(super) fn failed(machine: MachineKind, cause: impl std::fmt::Display) -> Error {
    Error::CheckFailed(format!(
        "the self-extractor failed its run on machine {machine}: {cause}"
    ))
}
