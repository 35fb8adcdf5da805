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
    if let Some(other) = packed.map(Packed::format).filter(|&other| other != format) {
        return Err(Error::Unsupported(format!(
            "it is packed as {other}, not as {format}"
        )));
    }
    kinds(format, Some(options.kind), options.in_place)?;
    format.codec().generate(options, packed)
}

/// The kinds of depacker that `format` has, or only the one `wanted`. There is at least one.
pub(crate) fn kinds(
    format: Format,
    wanted: Option<StubKind>,
    in_place: bool,
) -> Result<Vec<StubKind>, Error> {
    let variants = format.codec().variants();
    let exists = |&kind: &StubKind| {
        variants
            .iter()
            .any(|variant| (variant.kind, variant.in_place) == (kind, in_place))
    };
    let kinds: Vec<_> = StubKind::ALL.into_iter().filter(exists).collect();
    let lack = match (wanted, kinds.first()) {
        (_, None) => "in-place depacker".into(),
        (None, _) => return Ok(kinds),
        (Some(kind), _) if kinds.contains(&kind) => return Ok(vec![kind]),
        (Some(kind), Some(other)) => format!("{kind} depacker, only a {other} one"),
    };
    Err(Error::Unsupported(format!("{format} has no {lack}")))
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
