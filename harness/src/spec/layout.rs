//! Where a case's data goes in memory.

use super::keys::Block;
use super::program::Program;
use super::value::{Expression, Scope, Value};
use super::{Error, Input};
use crate::machine::MachineKind;
use crate::{AddressRange, Cpu};

/// The room left around data that is placed automatically, so that the guards see a stray access.
const GAP: u32 = 32;
const PAGE: u32 = 256;

/// Bytes with their place.
pub(super) struct Placed {
    pub range: AddressRange,
    pub bytes: Vec<u8>,
    /// What the memory map calls it.
    pub name: String,
    /// Whether it is data to be read through, and no mere pointer or parameter.
    pub is_stream: bool,
}

#[derive(Default)]
pub(super) struct Layout {
    pub loads: Vec<Placed>,
    pub expectations: Vec<Placed>,
    pub writable: Vec<AddressRange>,
    pub readable: Vec<AddressRange>,
}

impl Layout {
    /// Also defines, for an input, `packed` and `output` with their `_end` and `_size`.
    pub fn plan(
        program: &Program,
        scope: &mut Scope,
        input: Option<&Input>,
    ) -> Result<Self, Error> {
        let test = program.test;
        let mut layout = Self::default();
        if let Some(input) = input {
            scope.define("packed_size", input.packed.len() as u32);
            scope.define("output_size", input.raw.len() as u32);
            if let Some(address) = input.load_address() {
                scope.define("load_address", address);
            }
            let mut taken = fixed_ranges(program, scope);
            let mut parts = [
                (
                    "output",
                    &test.output_at,
                    &input.raw,
                    &mut layout.expectations,
                ),
                ("packed", &test.packed_at, &input.packed, &mut layout.loads),
            ];
            // What has a fixed address goes first: the other may refer to it, or must avoid it.
            parts.sort_by_key(|(name, at, ..)| !is_fixed(scope, name, at));
            for (name, at, bytes, list) in parts {
                let what = format!("the {name} data of {}", input.name);
                let range = place(program, scope, (name, at), bytes.len(), &taken, &what)?;
                taken.push(range);
                scope.define(name, range.first());
                scope.define(format!("{name}_end"), range.last() + 1);
                list.push(Placed {
                    range,
                    bytes: bytes.clone(),
                    name: name.to_owned(),
                    is_stream: true,
                });
            }
        }
        for block in &test.load {
            let placed = read_block(program, scope, block)?;
            // A few bytes may be meant to patch the code; a file would bury it.
            if placed.is_stream {
                check_clear_of_code(program, &block.at, placed.range, &placed.name)?;
            }
            layout.loads.push(placed);
        }
        for block in &test.expect {
            layout.expectations.push(read_block(program, scope, block)?);
        }
        let ranges = |values: &[Value]| {
            values
                .iter()
                .map(|v| scope.range(v))
                .collect::<Result<_, _>>()
        };
        (layout.writable, layout.readable) = (ranges(&test.writable)?, ranges(&test.readable)?);
        Ok(layout)
    }
}

fn is_fixed(scope: &Scope, name: &str, at: &Option<Value>) -> bool {
    match at {
        Some(at) => scope.address(at).is_ok(),
        None => scope.symbol(name).is_some(),
    }
}

/// The memory that is spoken for wherever the input goes.
fn fixed_ranges(program: &Program, scope: &Scope) -> Vec<AddressRange> {
    let test = program.test;
    let blocks = test.load.iter().chain(&test.expect);
    let blocks = blocks.flat_map(|block| read_block(program, scope, block));
    let named = test.writable.iter().chain(&test.readable);
    let mut ranges: Vec<_> = program.ranges().collect();
    ranges.extend(program.image.reserved());
    ranges.extend(blocks.map(|placed| placed.range));
    ranges.extend(named.flat_map(|value| scope.range(value)));
    if matches!(test.machine.0, MachineKind::C64 | MachineKind::C64Ntsc) {
        let under_rom_or_io = [(0xa000, 0xbfff), (0xd000, 0xffff)];
        ranges.extend(
            under_rom_or_io
                .iter()
                .flat_map(|r| AddressRange::new(r.0, r.1)),
        );
    }
    ranges
}

/// The place that the spec names, or else the source's symbol, or else the first free pages.
fn place(
    program: &Program,
    scope: &Scope,
    (name, at): (&str, &Option<Value>),
    len: usize,
    taken: &[AddressRange],
    what: &str,
) -> Result<AddressRange, Error> {
    let Program { document, test, .. } = program;
    let implied = scope.symbol(name).map(|_| {
        let expression = Expression(name.to_owned());
        Value::new(test.name.span(), expression)
    });
    if let Some(at) = at.as_ref().or(implied.as_ref()) {
        let range = scope.block(at, len)?;
        return check_clear_of_code(program, at, range, what).map(|()| range);
    }
    let ram = test.machine.0.free_ram();
    let is_free = |first: &u32| {
        let padded = AddressRange::with_len(first - GAP, len + 2 * GAP as usize);
        padded.is_some_and(|padded| !taken.iter().any(|range| range.overlaps(padded)))
    };
    let last_start = (ram.last() + 1).saturating_sub(len as u32);
    let first = (ram.first()..=last_start)
        .step_by(PAGE as usize)
        .find(is_free);
    let range = first.and_then(|first| AddressRange::with_len(first, len));
    range.ok_or_else(|| {
        let cause = format!("no free memory holds the {len} bytes of {what}: set `{name}_at`");
        document.error(&test.name, cause)
    })
}

fn check_clear_of_code(
    program: &Program,
    at: &Value,
    range: AddressRange,
    what: &str,
) -> Result<(), Error> {
    match program.ranges().find(|code| code.overlaps(range)) {
        Some(code) => {
            let cause = format!("{what}, at {range}, overlaps the program at {code}");
            Err(program.document.error(at, cause))
        }
        None => Ok(()),
    }
}

fn read_block(program: &Program, scope: &Scope, block: &Block) -> Result<Placed, Error> {
    let mut bytes = match &block.file {
        Some(name) => program.document.read_named(name)?,
        None => Vec::new(),
    };
    for (values, size) in [(&block.bytes, 1), (&block.words, 2), (&block.longs, 4)] {
        for value in values.iter().flatten() {
            let bits = scope.bits(value, u32::MAX >> (32 - 8 * size))?;
            match program.test.machine.0.cpu() {
                Cpu::Mos6502 => bytes.extend(&bits.to_le_bytes()[..size]),
                Cpu::M68000 => bytes.extend(&bits.to_be_bytes()[4 - size..]),
            }
        }
    }
    if bytes.is_empty() {
        return Err(program.document.error(&block.at, "this block is empty"));
    }
    let name = block.file.as_ref().map(|name| name.get_ref());
    Ok(Placed {
        range: scope.block(&block.at, bytes.len())?,
        name: name.unwrap_or(&block.at.get_ref().0).clone(),
        is_stream: name.is_some(),
        bytes,
    })
}
