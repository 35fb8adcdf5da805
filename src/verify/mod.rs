//! Runs a generated depacker on an emulated machine, and compares with the native decoder.

#[cfg(test)]
mod broken;
mod calls;
mod convention;
#[cfg(test)]
mod golden;

use crate::formats::{Assembled, Depacker};
use crate::harness::Cpu;
use crate::harness::machine::MachineKind;
use crate::harness::profile::Profile;
use crate::harness::toolchain::Choice;
use crate::report::Region;
use crate::{Error, Format, Packed, Stub, StubOptions, stub};
use calls::Runs;
pub(crate) use convention::depacker_for_spec;

/// Which depacker to run, and where.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The depacker.
    pub stub: StubOptions,
    /// The machine. By default the C64 or the ST.
    pub machine: Option<MachineKind>,
    /// The assembler.
    pub assembler: Choice,
    /// Whether to count the cycles of each instruction, which is slower.
    pub profile: bool,
}

/// What a depacker did with a packed file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// What went wrong, for people; `None` if the depacker is right.
    pub failure: Option<String>,
    /// The depacker.
    pub stub: Stub,
    /// The machine that it ran on.
    pub machine: MachineKind,
    /// The size of the unpacked data.
    pub raw_bytes: usize,
    /// The cycles of its own instructions, over all calls.
    pub cycles: u64,
    /// Those, and what the machine took: badlines, bus waits and interrupts.
    pub elapsed_cycles: u64,
    /// In place: the gap with which it works, while a guard catches one byte less.
    pub in_place_margin: Option<usize>,
    /// The counts that [`VerifyOptions::profile`] asks for.
    pub profile: Option<Profile>,
    /// The layout of the first call.
    pub(crate) memory: Vec<Region>,
}

/// Unpacks `packed` natively and on the emulated machine, with all guards on. Both results must
/// be the same, and equal to `original` where that is given.
///
/// # Errors
///
/// If nothing could be run: the data is damaged, it does not fit in the machine, or there is no
/// such depacker. A run that goes wrong is no error, but a [`Verification::failure`].
pub fn verify(
    packed: &Packed,
    original: Option<&[u8]>,
    options: &VerifyOptions,
) -> Result<Verification, Error> {
    Case::new(packed, options)?.verify(original, &|_| {})
}

/// The machine that `format`'s depackers run on: the one `wanted`, or the C64 or the ST.
pub(crate) fn machine_for(
    format: Format,
    cpu: Option<Cpu>,
    wanted: Option<MachineKind>,
) -> Result<MachineKind, Error> {
    let usual = format.depackers(None)?.cpu();
    match wanted {
        None => Ok(MachineKind::for_cpu(format.depackers(cpu)?.cpu())),
        Some(machine) => match cpu.unwrap_or(machine.cpu()) {
            cpu if cpu == machine.cpu() && format.depackers(Some(cpu)).is_ok() => Ok(machine),
            _ => Err(Error::Unsupported(format!(
                "{format} depackers are for the {}, which machine {machine} does not have",
                cpu.unwrap_or(usual)
            ))),
        },
    }
}

struct Case<'a> {
    packed: &'a Packed,
    raw: Vec<u8>,
    machine: MachineKind,
    options: &'a VerifyOptions,
}

/// A change to each depacker before it is assembled, with which tests show that checks can fail.
type Tamper<'a> = &'a dyn Fn(&mut Depacker);

impl<'a> Case<'a> {
    fn new(packed: &'a Packed, options: &'a VerifyOptions) -> Result<Self, Error> {
        let wanted = options
            .stub
            .cpu
            .or(options.machine.map(|machine| machine.cpu()));
        let cpu = stub::cpu_for(packed, wanted)?.filter(|_| options.machine.is_none());
        let machine = machine_for(packed.format(), options.stub.cpu.or(cpu), options.machine)?;
        let raw = crate::unpack(packed)?;
        Ok(Self {
            packed,
            raw,
            machine,
            options,
        })
    }

    fn verify(&self, original: Option<&[u8]>, tamper: Tamper) -> Result<Verification, Error> {
        let codec = self.packed.format().codec();
        let (stub, runs) = self.run(&self.options.stub, self.options.profile, tamper)?;
        let native =
            original.and_then(|original| native_mismatch(codec.payload(original), &self.raw));
        let mut failure = native.or(runs.failure);
        let mut in_place_margin = None;
        if failure.is_none()
            && self.options.stub.in_place
            && let Some(margin) = codec.in_place_margin(self.packed)?
        {
            failure = self.disprove_margin(margin, tamper)?;
            in_place_margin = failure.is_none().then_some(margin);
        }
        Ok(Verification {
            failure,
            stub,
            machine: self.machine,
            raw_bytes: self.raw.len(),
            cycles: runs.cycles,
            elapsed_cycles: runs.elapsed_cycles,
            in_place_margin,
            profile: runs.profile,
            memory: runs.memory,
        })
    }

    /// Why `margin` is not the smallest gap that works, if it is not.
    fn disprove_margin(&self, margin: usize, tamper: Tamper) -> Result<Option<String>, Error> {
        let with_gap = |gap| {
            let options = StubOptions {
                gap: Some(gap),
                ..self.options.stub.clone()
            };
            self.run(&options, false, tamper).map(|(_, runs)| runs)
        };
        if let Some(failure) = with_gap(margin)?.failure {
            return Ok(Some(format!(
                "with a gap of {margin}, which is the file's margin: {failure}"
            )));
        }
        let Some(less) = margin.checked_sub(1) else {
            return Ok(None);
        };
        let too_tight = with_gap(less)?;
        Ok((!too_tight.overtook).then(|| {
            let instead = too_tight.failure.as_deref().unwrap_or("it worked");
            format!("the margin is {margin}, so a gap of {less} should overtake the input, but: {instead}")
        }))
    }

    fn run(
        &self,
        options: &StubOptions,
        profile: bool,
        tamper: Tamper,
    ) -> Result<(Stub, Runs), Error> {
        let format = self.packed.format();
        let options = &StubOptions {
            cpu: Some(self.machine.cpu()),
            ..options.clone()
        };
        let mut depacker = stub::generate(format, options, Some(self.packed))?;
        tamper(&mut depacker);
        let stub = Stub::build(format, options, depacker, self.options.assembler)?;
        let assembled = Assembled {
            packed: self.packed,
            raw: &self.raw,
            options,
            machine: self.machine,
            image: &stub.image,
            contract: &stub.contract,
        };
        let runs = calls::run(&assembled, profile)?;
        Ok((stub, runs))
    }
}

/// Where the native decoder's output differs from what was packed.
fn native_mismatch(original: &[u8], decoded: &[u8]) -> Option<String> {
    let same = original
        .iter()
        .zip(decoded)
        .take_while(|(a, b)| a == b)
        .count();
    let show = |bytes: &[u8]| {
        bytes
            .get(same)
            .map_or("its end".into(), |byte| format!("${byte:02x}"))
    };
    (original != decoded).then(|| {
        let (found, expected) = (show(decoded), show(original));
        format!(
            "at byte {same}, the native decoder's output has {found} and the input has {expected}"
        )
    })
}
