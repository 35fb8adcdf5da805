//! Generates a depacker, and assembles it.

use crate::codec::Depacker;
use crate::harness::guard::Contract;
use crate::harness::image::Image;
use crate::harness::toolchain::{Assembler, Choice, Source};
use crate::{Error, Format, Packed, StubKind, StubOptions};

/// A generated depacker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stub {
    /// Its source, for ca65 or vasm. It opens with the contract.
    pub source: String,
    /// Its bytes, symbols and source lines.
    pub image: Image,
    /// What it promises. A run adds its own input and output.
    pub contract: Contract,
    /// The assembler that made the image.
    pub assembler: Assembler,
}

/// Generates a depacker for `format`, fitted to `packed` where that is given.
///
/// # Errors
///
/// If the format has no such depacker, `packed` is damaged or in another format, or the assembler
/// asked for is not installed.
pub fn stub(
    format: Format,
    options: &StubOptions,
    packed: Option<&Packed>,
    assembler: Choice,
) -> Result<Stub, Error> {
    Stub::build(
        format,
        options,
        generate(format, options, packed)?,
        assembler,
    )
}

pub(crate) fn generate(
    format: Format,
    options: &StubOptions,
    packed: Option<&Packed>,
) -> Result<Depacker, Error> {
    let refuse = |cause| Err(Error::Unsupported(cause));
    if let Some(other) = packed.map(Packed::format).filter(|&other| other != format) {
        return refuse(format!("it is packed as {other}, not as {format}"));
    }
    let kinds = kinds(format, options.in_place);
    if !kinds.contains(&options.kind) {
        return refuse(match kinds.first() {
            Some(other) => format!(
                "{format} has no {} depacker, only a {other} one",
                options.kind
            ),
            None => format!("{format} has no in-place depacker"),
        });
    }
    format.codec().generate(options, packed)
}

/// The kinds of depacker that `format` has, in place or copying.
pub(crate) fn kinds(format: Format, in_place: bool) -> Vec<StubKind> {
    let variants = format.codec().variants();
    let exists = |&kind: &StubKind| {
        variants
            .iter()
            .any(|variant| (variant.kind, variant.in_place) == (kind, in_place))
    };
    StubKind::ALL.into_iter().filter(exists).collect()
}

impl Stub {
    pub(crate) fn build(
        format: Format,
        options: &StubOptions,
        depacker: Depacker,
        choice: Choice,
    ) -> Result<Self, Error> {
        let cpu = format.codec().cpu();
        let assembler = choice.resolve(cpu)?;
        let name = format!("{format}-{}.s", options.label());
        let assemble = |size, choice| -> Result<Self, Error> {
            let contract = depacker.contract.clone().size(size);
            let source = format!("{}\n{}", contract.header(), depacker.source);
            let image = Source::text(cpu, &name, &source)
                .origin(depacker.origin)
                .assemble(choice)?;
            let contract = contract.code(&image);
            Ok(Self {
                source,
                image,
                contract,
                assembler,
            })
        };
        // The header states the size, so a draft is measured first.
        let size = assemble(0, Choice::Builtin)?.image.size();
        let stub = assemble(size, choice)?;
        if stub.image.size() != size {
            let cause =
                format!("{assembler} and the embedded assembler disagree on the size of {name}");
            return Err(Error::CheckFailed(cause));
        }
        Ok(stub)
    }
}
