//! Generates a depacker, and assembles it.

use crate::formats::Depacker;
use crate::harness::guard::Contract;
use crate::harness::image::Image;
use crate::harness::toolchain::{self, Assembler, Choice, Source};
use crate::harness::{AddressRange, Cpu};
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
    let options = &StubOptions {
        cpu: packed.map_or(Ok(options.cpu), |packed| cpu_for(packed, options.cpu))?,
        ..options.clone()
    };
    let depacker = generate(format, options, packed)?;
    Stub::build(format, options, depacker, assembler)
}

/// The processor that is `wanted`, or else the one that `packed` is bound to.
pub(crate) fn cpu_for(packed: &Packed, wanted: Option<Cpu>) -> Result<Option<Cpu>, Error> {
    match (packed.format().codec().packed_for(packed), wanted) {
        (Some(bound), Some(wanted)) if bound != wanted => Err(Error::Unsupported(format!(
            "it is packed for the {bound}, not for the {wanted}: pack it again with `--machine`"
        ))),
        (bound, wanted) => Ok(wanted.or(bound)),
    }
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
    kinds(format, options.cpu, Some(options.kind), options.in_place)?;
    format.depackers(options.cpu)?.generate(options, packed)
}

/// The kinds of depacker that `format` has, or only the one `wanted`. There is at least one.
pub(crate) fn kinds(
    format: Format,
    cpu: Option<Cpu>,
    wanted: Option<StubKind>,
    in_place: bool,
) -> Result<Vec<StubKind>, Error> {
    let variants = format.depackers(cpu)?.variants();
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
        let cpu = format.depackers(options.cpu)?.cpu();
        let assembler = choice.resolve(cpu)?;
        let name = format!("{format}-{}.s", options.label());
        let assemble = |size, choice| {
            let contract = depacker.contract.clone().size(size);
            let source = format!("{}\n{}", contract.header(), depacker.source);
            let image = Source::text(cpu, &name, &source)
                .origin(depacker.origin)
                .assemble(choice)?;
            let contract = contract.code(&image);
            Ok::<_, toolchain::Error>(Self {
                source,
                image,
                contract,
                assembler,
            })
        };
        // The header states the size, so a draft is measured first.
        let draft = assemble(0, Choice::Builtin).map(|draft| draft.image);
        if let Some(origin) = options.origin
            && let Some(cause) = objection(&draft, &depacker.contract, cpu)
        {
            return Err(Error::Unsupported(format!(
                "the depacker cannot be at ${origin:04x}: {cause}"
            )));
        }
        let size = draft?.size();
        let stub = assemble(size, choice)?;
        if stub.image.size() != size {
            let cause =
                format!("{assembler} and the embedded assembler disagree on the size of {name}");
            return Err(Error::CheckFailed(cause));
        }
        Ok(stub)
    }
}

/// What is wrong with the address that the user chose for a depacker.
fn objection(
    draft: &Result<Image, toolchain::Error>,
    contract: &Contract,
    cpu: Cpu,
) -> Option<String> {
    let code = match draft {
        Ok(image) => AddressRange::with_len(image.origin(), image.size())?,
        Err(toolchain::Error::Rejected { messages, .. }) => {
            return Some(format!(
                "it does not assemble there ({})",
                messages.first()?.cause
            ));
        }
        Err(_) => return None,
    };
    if code.last() > cpu.last_address() {
        return Some(format!("{code} runs past the end of memory"));
    }
    let mut regions = contract.regions().into_iter();
    let (name, range) = regions.find(|(_, range)| range.overlaps(code))?;
    Some(format!("{code} overlaps its own {name} at {range}"))
}
