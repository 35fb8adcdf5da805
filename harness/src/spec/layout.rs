//! Where a case's data goes in memory.

use super::finds::Surroundings;
use super::keys::Block;
use super::program::Program;
use super::value::{Scope, Value};
use super::{Error, Input, buffers};
use crate::AddressRange;

/// Bytes with their place.
pub(crate) struct Placed {
    pub range: AddressRange,
    pub bytes: Vec<u8>,
    /// What the memory map calls it.
    pub name: String,
    /// Whether it is data to be read through, and no mere pointer or parameter.
    pub is_stream: bool,
}

#[derive(Default)]
pub(crate) struct Layout {
    pub loads: Vec<Placed>,
    pub expectations: Vec<Placed>,
    pub writable: Vec<AddressRange>,
    pub readable: Vec<AddressRange>,
}

impl Layout {
    /// Also defines, for an input, `packed` and `output` with their `_end` and `_size`. `taken` stands
    /// in for `buffers::taken`.
    pub fn plan(
        program: &Program,
        scope: &mut Scope,
        input: Option<&Input>,
        surroundings: Surroundings,
        taken: Option<&[AddressRange]>,
    ) -> Result<Self, Error> {
        let test = program.test;
        let mut layout = Self::default();
        if let Some(input) = input {
            let [output, packed] = buffers::place(program, scope, input, surroundings, taken)?;
            let placed = |name: &str, range, bytes: &[u8]| Placed {
                range,
                bytes: bytes.to_vec(),
                name: name.to_owned(),
                is_stream: true,
            };
            layout
                .expectations
                .push(placed("output", output, &input.raw));
            layout.loads.push(placed("packed", packed, &input.packed));
        }
        for block in program.blocks() {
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

pub(super) fn check_clear_of_code(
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

pub(super) fn read_block(program: &Program, scope: &Scope, block: &Block) -> Result<Placed, Error> {
    let mut bytes = match &block.file {
        Some(name) => program.document.read_named(name)?,
        None => Vec::new(),
    };
    for (values, size) in [(&block.bytes, 1), (&block.words, 2), (&block.longs, 4)] {
        for value in values.iter().flatten() {
            let bits = scope.bits(value, u32::MAX >> (32 - 8 * size))?;
            bytes.extend(
                program
                    .test
                    .machine
                    .0
                    .cpu()
                    .description()
                    .bytes_of(bits, size),
            );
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
