//! crunchlab's own format: LZ packets on apv2's kind of coder, with every decision predicted by a
//! sum of weights. The model is chosen for each input, with the bytes of its 6502 code counted.
//! docs/formats/mix.md describes it.

pub(crate) mod codec;
mod coder;
mod container;
mod context;
mod cores;
mod decode;
mod depacker;
mod encode;
mod expense;
mod m68000;
mod model;
mod pricer;
mod scope;
mod search;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod tuning;

use encode::Input;
use model::Model;
use scope::InitialState;
use search::{Draft, Goal, Search, plain, refit, search};
