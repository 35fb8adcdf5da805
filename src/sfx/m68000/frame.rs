//! What a machine puts around a decoder.

use minijinja::{Value, context};

use super::hand_over;
use super::relocate::Relocator;
use crate::Error;
use crate::formats::frame68000::{GAP_BYTES, Needs};
use crate::harness::Cpu;
use crate::harness::guard::Contract;
use crate::harness::image::{Image, Symbol};
use crate::harness::machine::{Machine, MachineKind};
use crate::harness::toolchain::{Choice, Source};
use crate::sfx::check::Check;
use crate::template::{Template, asm, render};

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
#[derive(Default)]
pub(super) struct Shape {
    pub needs: Needs,
    /// The zeros that the decoder needs before the payload.
    pub lead_bytes: usize,
    pub second_stage_bytes: usize,
    /// The second stage included.
    pub payload_bytes: usize,
    pub loader_bytes: usize,
    pub stream_bytes: usize,
}

impl Shape {
    pub fn new(needs: &Needs) -> Self {
        Self {
            needs: needs.clone(),
            ..Self::default()
        }
    }

    pub fn gap_bytes(&self) -> usize {
        self.lead_bytes.max(GAP_BYTES)
    }

    /// Where the contents end up, from the start of the payload. They are expanded over the table.
    pub fn contents_at(&self) -> usize {
        match self.needs.expander {
            Some(_) => self.payload_bytes,
            None => self.second_stage_bytes,
        }
    }

    /// How much of the table lies past the end of the contents.
    pub fn table_past(&self, contents: &Contents) -> usize {
        let covered = self.needs.expander.as_ref().map(|_| contents.bytes.len());
        self.needs.table_bytes.saturating_sub(covered.unwrap_or(0))
    }

    /// All that unpacking writes to, from the start of the payload.
    pub fn used_bytes(&self, contents: &Contents) -> usize {
        self.contents_at() + contents.bytes.len() + self.table_past(contents)
    }
}

/// A program, with what its machine needs to start it packed.
pub(super) trait Frame: Sync {
    fn machine(&self) -> MachineKind;
    fn contents(&self) -> &Contents;
    /// The register of the background's colour, as an operand.
    fn background(&self) -> &'static str;
    /// Whether it leaves out what a 4k intro does not need.
    fn is_bare(&self) -> bool;
    /// Whether the loader leaves d6 zero for the decoder.
    fn clears_d6(&self) -> bool {
        false
    }
    /// The memory that stream, payload and table can have with ease.
    fn ample_room(&self) -> usize;
    /// The second stage, which may be empty. Of `shape` it knows only the needs.
    fn second_stage(&self, shape: &Shape) -> Result<Code, Error>;
    fn loader(&self, shape: &Shape, decoder: &[String; 2]) -> Result<Code, Error>;
    /// The program file. `code` is the loader and the stream.
    fn file(&self, shape: &Shape, code: &[u8]) -> Vec<u8>;
    /// The free memory that the file needs.
    fn memory_bytes(&self, shape: &Shape) -> usize;
    /// Whether the user's machine can have so much.
    fn fits(&self, shape: &Shape) -> bool;
    /// A machine that has loaded `file`, and what the run on it may touch.
    fn start(
        &self,
        file: &[u8],
        shape: &Shape,
        loader: &Code,
    ) -> Result<(Machine, Contract, Places), Error>;
    /// A machine that is about to start the program as it is.
    fn unpacked(&self) -> Result<Machine, Error>;
    /// Checks that the program finds, at `entry`, what the system would have given it.
    fn compare(&self, check: &Check, entry: u32, file: &[u8]) -> Result<(), Error>;
    fn notes(&self, shape: &Shape) -> Vec<String>;
}

/// Where the parts are, once the file is loaded.
pub(super) struct Places {
    pub loader: u32,
    pub payload: u32,
    /// The program's first instruction.
    pub entry: u32,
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
            expander => shape.needs.expander.clone(),
            payload_bytes => shape.payload_bytes,
            contents_bytes => contents.bytes.len(),
            ..values
        };
        let mut code = Self {
            name: template.name.rsplit('/').next().unwrap_or_default(),
            source: render(&[template, PIECES, hand_over::TEMPLATE], values)?,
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
