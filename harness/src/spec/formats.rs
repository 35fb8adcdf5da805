//! How the formats, which the harness does not know, lend it their packers and depackers.

use crate::cpu::Register;
use crate::guard::Contract;
use crate::image::Image;
use crate::machine::MachineKind;
use crate::toolchain::Choice;

/// The formats that a spec's `format` key may name.
pub trait Formats: Sync {
    /// Packs `raw`, at the spec's `profile` if it has one. The error is shown to the user.
    fn pack(&self, format: &str, profile: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String>;

    /// Like [`pack`](Self::pack), with each of the spec's keys for formats, such as `profile` and
    /// `dialect`, and its value. The last is always `machine`. By default that is ignored, and any
    /// other but `profile` is refused.
    fn pack_with(
        &self,
        format: &str,
        settings: &[(&str, &str)],
        raw: &[u8],
    ) -> Result<Vec<u8>, String> {
        let profile = settings.iter().find(|(key, _)| *key == "profile");
        match settings
            .iter()
            .find(|(key, _)| !["profile", "machine"].contains(key))
        {
            Some((key, _)) => Err(format!("the format {format} has no `{key}`")),
            None => self.pack(format, profile.map(|&(_, profile)| profile), raw),
        }
    }

    /// Packs an input that `stress` has made up, for the depacker that reads `example`. Speed matters
    /// more than size here, unless the settings say otherwise.
    fn pack_generated(
        &self,
        format: &str,
        settings: &[(&str, &str)],
        raw: &[u8],
        example: &[u8],
    ) -> Result<Vec<u8>, String> {
        let _ = example;
        self.pack_with(format, settings, raw)
    }

    /// One of a format's own depackers, for a test with `stub`. By default there is none.
    fn depacker(&self, request: &DepackerRequest<'_>) -> Result<Depacker, String> {
        Err(format!(
            "the format {} has no depackers of its own",
            request.format
        ))
    }

    /// Text that changes whenever [`pack`](Self::pack) might give other bytes. Results are cached
    /// under it.
    fn version(&self) -> String;
}

/// Which depacker a test with `stub` asks [`Formats::depacker`] for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DepackerRequest<'a> {
    /// The test's `format`.
    pub format: &'a str,
    /// Its `stub`, such as `small`.
    pub kind: &'a str,
    /// Its `machine`.
    pub machine: MachineKind,
    /// Its `origin`.
    pub origin: Option<u32>,
    /// The assembler to use.
    pub assembler: Choice,
    /// A packed file that the depacker must read.
    pub packed: &'a [u8],
}

/// A format's own depacker, and how it is called. Values are written as in a spec, such as
/// `packed+2`, and may use the image's symbols.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Depacker {
    /// The code.
    pub image: Image,
    /// What it promises. Each case adds its input and output.
    pub contract: Contract,
    /// The address to call.
    pub entry: u32,
    /// The registers to set, with their values.
    pub registers: Vec<(Register, String)>,
    /// Addresses, each with the bytes to store there. On a C64 they must bank out ROM and I/O,
    /// since the buffers may lie under those.
    pub loads: Vec<(u32, Vec<String>)>,
}

impl Depacker {
    /// One that takes no arguments yet.
    pub fn new(image: Image, contract: Contract, entry: u32) -> Self {
        Self {
            image,
            contract,
            entry,
            registers: Vec::new(),
            loads: Vec::new(),
        }
    }
}
