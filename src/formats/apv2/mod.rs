//! Admiral P4kbar V2, a format by ferris of Logicoma: LZ packets whose every bit goes through an
//! adaptive binary rANS coder. docs/formats/apv2.md describes it.

pub(crate) mod codec;
mod container;
mod cores;
mod decode;
mod depacker;
mod encode;
mod model;
mod pricer;
mod search;
