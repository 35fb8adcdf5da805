//! The native decoder.

use super::coder::{Coder, Learning, Token};
use super::container::Header;
use super::encode::State;
use super::model::{END_MARK, Model};
use super::scope::{InitialState, Scope};
use crate::formats::Output;
use crate::lz::rabs::{Decision, Decoder};
use crate::{Error, Format};

pub(super) fn decode(file: &[u8]) -> Result<Output, Error> {
    let (header, stream) = Header::parse(file)?;
    // The state starts at 0, and fills itself from the stream.
    let mut decoder = Decoder::new(file, stream, 0, u16::from(header.model.floor) << 8);
    let mut output = Output::new(header.raw_bytes);
    read_packets(&header.model, &mut decoder, &mut output)
        .map_err(|cause| Format::Mix.damaged(decoder.offset(), cause))?;
    Ok(output)
}

fn read_packets(model: &Model, decoder: &mut Decoder, output: &mut Output) -> Result<(), String> {
    let coder = Coder::new(model);
    let mut state = State::start(InitialState::default());
    let mut known = Scope::new(InitialState::default());
    loop {
        let mut supply = Ok(());
        let channel = |decision: Decision| {
            if supply.is_ok() {
                supply = decoder.refill();
            }
            decoder.decide(decision.chance)
        };
        let mut pass = Learning {
            weights: &mut state.weights,
            channel,
            cost: 0,
        };
        let scope = state.recent.scope(known, &output.bytes);
        let token = coder.token(&mut pass, scope, &mut state.recent, Token::END);
        supply?;
        let start = output.bytes.len();
        match token {
            Token::Literal(byte) => output.literal(byte, decoder)?,
            Token::Match(None, END_MARK) if output.is_full() => return decoder.finish(),
            Token::Match(None, END_MARK) => {
                return Err(format!("the data ends early, after {start} bytes"));
            }
            Token::Match(offset, number) => {
                let length = (number >> 8) as usize * END_MARK as usize + (number & 0xff) as usize;
                if number & 0xff == END_MARK || length > model.max_length() || offset > Some(0xffff)
                {
                    return Err(format!("the match at position {start} is out of range"));
                }
                output.copy(state.recent.offset, length, offset.is_none(), decoder)?;
            }
        }
        for &byte in &output.bytes[start..] {
            known.push(byte, model.opcode_rule);
        }
    }
}
