//! The native decoder.

use super::container::{HEADER_BYTES, Header};
use super::model::{FIRST_CHANCE, FLOOR, LENGTH, LITERAL, OFFSET, Tree};
use crate::formats::Output;
use crate::lz::FlatPages;
use crate::lz::rabs::Decoder;
use crate::{Error, Format};

pub(super) fn decode(file: &[u8]) -> Result<Output, Error> {
    let header = Header::parse(file)?;
    let mut decoder = Decoder::new(file, HEADER_BYTES, header.state, FLOOR);
    let mut output = Output::new(header.raw_bytes);
    read_packets(&mut decoder, &mut output)
        .map_err(|cause| Format::Apv2.damaged(decoder.offset(), cause))?;
    Ok(output)
}

fn read_packets(decoder: &mut Decoder, output: &mut Output) -> Result<(), String> {
    let mut chances = FlatPages::filled(FIRST_CHANCE);
    let mut read = |tree: Tree, decoder: &mut Decoder| {
        tree.read(&mut chances, |chance| {
            let bit = decoder.decide(chance);
            decoder.refill().map(|()| bit)
        })
    };
    let mut last_offset = 0;
    while !output.is_full() {
        let length = read(LENGTH, decoder)?;
        if length == 0 {
            output.literal(read(LITERAL, decoder)? as u8, decoder)?;
            continue;
        }
        let offset = read(OFFSET, decoder)?;
        if offset != 0 {
            last_offset = offset;
        }
        output.copy(last_offset, length.into(), offset == 0, decoder)?;
    }
    decoder.finish()
}
