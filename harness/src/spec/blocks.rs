//! The bytes that a spec loads or expects.

use super::Error;
use super::keys::Block;
use super::program::Program;
use super::value::{Scope, Value};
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
            bytes.extend(program.test.cpu().description().bytes_of(bits, size));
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
