//! Where a case's data goes in memory.

use super::blocks::{Placed, check_clear_of_code, read_block};
use super::program::Program;
use super::surroundings::Surroundings;
use super::value::{Scope, Value};
use super::{Error, Input, buffers};
use crate::AddressRange;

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
