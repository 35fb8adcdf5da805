//! Our depackers as entries in a spec, which lays out memory in its own way.

use super::machine_for;
use crate::formats::Assembled;
use crate::harness::cpu::Register;
use crate::harness::spec::{Depacker, DepackerRequest};
use crate::{Error, Format, Packed, StubKind, StubOptions};

/// The depacker for the request's packed file. It is called as `verify` calls it, except that
/// each argument which points at the packed data or the output follows that buffer.
pub(crate) fn depacker_for_spec(
    format: Format,
    kind: StubKind,
    request: &DepackerRequest<'_>,
) -> Result<Depacker, Error> {
    let machine = machine_for(format, None, Some(request.machine))?;
    let in_pieces = || {
        Error::Unsupported(format!(
            "{format} depackers take a file in pieces, which only `crunchlab verify` does"
        ))
    };
    if format == Format::ZipCode {
        return Err(in_pieces());
    }
    let packed = &Packed::new(format, vec![request.packed.to_vec()]);
    let options = &StubOptions {
        cpu: Some(machine.cpu()),
        kind,
        origin: request.origin,
        ..StubOptions::default()
    };
    let stub = crate::stub(format, options, Some(packed), request.assembler)?;
    let calls = format.depackers(options.cpu)?.calls(&Assembled {
        packed,
        raw: &crate::unpack(packed)?,
        options,
        machine,
        image: &stub.image,
        contract: &stub.contract,
    })?;
    let [call] = &calls[..] else {
        return Err(in_pieces());
    };
    let ((input, file), pointers) = call.loads.split_first().ok_or_else(in_pieces)?;
    let address = |value: u32| match value.wrapping_sub(*input) {
        _ if value == call.output => "output".to_owned(),
        offset if (offset as usize) < file.len() => format!("packed+{offset}"),
        _ => value.to_string(),
    };
    let halves =
        |low: u32, high: u32| ['<', '>'].map(|half| format!("{half}{}", address(high << 8 | low)));

    // Work memory that the caller provides stays where this call has it.
    let mut contract = stub.contract.clone();
    for (purpose, range) in call.contract.regions() {
        if !["input", "output"].contains(&&*purpose)
            && !stub.contract.regions().iter().any(|(_, own)| *own == range)
        {
            contract = contract.work(purpose, range.first(), range.size());
        }
    }
    let mut depacker = Depacker::new(stub.image.clone(), contract, call.entry);
    for (at, bytes) in pointers {
        if let [low, high] = bytes[..] {
            depacker
                .loads
                .push((*at, halves(low.into(), high.into()).into()));
        }
    }
    let value_of = |wanted| call.registers.iter().find(|(own, _)| *own == wanted);
    if let (Some(&(a, low)), Some(&(x, high))) = (value_of(Register::A), value_of(Register::X)) {
        let [low, high] = halves(low, high);
        depacker.registers.extend([(a, low), (x, high)]);
    }
    let argument = |&(register, value)| match register {
        // The halves of a pointer, and what goes with the bank switch.
        Register::A | Register::X | Register::InterruptDisable => None,
        Register::D0 if value as usize == file.len() => Some((register, "packed_size".to_owned())),
        _ => Some((register, address(value))),
    };
    depacker
        .registers
        .extend(call.registers.iter().filter_map(argument));
    if let Some((switch, all_ram)) = machine.ram_switch() {
        depacker.loads.push((switch, vec![all_ram.to_string()]));
        depacker
            .registers
            .push((Register::InterruptDisable, "1".to_owned()));
    }
    Ok(depacker)
}
