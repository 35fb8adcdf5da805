//! The packed file: magic, version, unpacked size, model, stream.

use super::context::{Context, Operand, Operation};
use super::model::{Guess, Model};
use super::scope::{Known, OpcodeRule};
use crate::formats::frame6502::Shape;
use crate::formats::header::Reader;
use crate::lz::MAX_RAW_BYTES;
use crate::{Error, Format};

/// The last byte keeps text from being taken for a packed file.
pub(super) const MAGIC: &[u8; 4] = b"MIX\x1a";
pub(super) const VERSION: u8 = 1;
pub(super) const VERSION_68000: u8 = 2;

const CURVE: u8 = 1;
const DECAY: u8 = 2;
const LONG_MATCHES: u8 = 4;
const GUESS: u8 = 8;
const ALL_FLAGS: u8 = CURVE | DECAY | LONG_MATCHES | GUESS;

/// A context's instruction is a byte: one of these or an [`Operation`] above, an operand below.
const LOAD: u8 = 0xe;
const END_OF_LIST: u8 = 0xf;
/// The operand that says that a constant follows.
const CONSTANT: u8 = 0xf;

pub(super) struct Header {
    pub(super) raw_bytes: usize,
    pub(super) model: Model,
}

/// Whether the file is one that `m68000` reads.
pub(super) fn is_for_68000(file: &[u8]) -> bool {
    file.starts_with(MAGIC) && file.get(MAGIC.len()) == Some(&VERSION_68000)
}

impl Header {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let model = &self.model;
        let flags = [
            (model.curve, CURVE),
            (model.decay, DECAY),
            (model.long_matches, LONG_MATCHES),
            (model.guess.is_some(), GUESS),
        ];
        let flags = flags
            .iter()
            .filter(|(is_set, _)| *is_set)
            .map(|(_, flag)| flag)
            .sum();
        let mask = (model.shape.span() - 1) as u8;
        let size = (self.raw_bytes as u32).to_le_bytes();
        let mut bytes = [&MAGIC[..], &[VERSION], &size].concat();
        bytes.extend([flags, model.rate, model.opcode_rule.0, model.turn]);
        bytes.extend([model.field_key, mask, model.floor]);
        write_list(&mut bytes, &model.literal);
        write_list(&mut bytes, &model.number);
        if let Some(guess) = &model.guess {
            write_list(&mut bytes, std::slice::from_ref(&guess.value));
            bytes.extend([guess.page, guess.key]);
        }
        bytes
    }

    /// Also returns the offset of the stream.
    pub(super) fn parse(file: &[u8]) -> Result<(Self, usize), Error> {
        let mut reader = Reader::new(Format::Mix, file, MAGIC)?;
        let [version] = reader.bytes()?;
        if version != VERSION {
            let cause = format!("it has version {version}, and this crunchlab reads only 1 and 2");
            return Err(Format::Mix.damaged(4, cause));
        }
        let raw_bytes = reader.size(u32::from_le_bytes, MAX_RAW_BYTES)?;
        let start = reader.offset;
        let [flags, rate, rule, turn, field_key, mask, floor] = reader.bytes()?;
        let model = Model {
            literal: reader.list()?,
            number: reader.list()?,
            guess: (flags & GUESS != 0).then(|| reader.guess()).transpose()?,
            curve: flags & CURVE != 0,
            rate,
            decay: flags & DECAY != 0,
            long_matches: flags & LONG_MATCHES != 0,
            opcode_rule: OpcodeRule(rule),
            turn,
            field_key,
            shape: Shape::Masked(mask),
            floor,
        };
        if flags & !ALL_FLAGS != 0 || !model.is_valid() {
            return Err(Format::Mix.damaged(
                start,
                "its model is not one that a depacker can be made for",
            ));
        }
        Ok((Self { raw_bytes, model }, reader.offset))
    }
}

fn write_list(bytes: &mut Vec<u8>, contexts: &[Context]) {
    let mut write = |code: u8, operand| match operand {
        Operand::Known(known) => bytes.push(code << 4 | known.number()),
        Operand::Constant(byte) => bytes.extend([code << 4 | CONSTANT, byte]),
    };
    for context in contexts {
        write(LOAD, context.first);
        for &(operation, operand) in &context.steps {
            let unused = operation
                .is_shift()
                .then_some(Operand::Known(Known::back(1)));
            write(operation as u8, unused.unwrap_or(operand));
        }
    }
    bytes.push(END_OF_LIST << 4);
}

impl Reader<'_> {
    fn list(&mut self) -> Result<Vec<Context>, Error> {
        let mut contexts: Vec<Context> = Vec::new();
        loop {
            let offset = self.offset;
            let [byte] = self.bytes()?;
            if byte == END_OF_LIST << 4 {
                return Ok(contexts);
            }
            let operand = match Known::from_number(byte & 15) {
                Some(known) => Operand::Known(known),
                None => Operand::Constant(u8::from_le_bytes(self.bytes()?)),
            };
            match (
                Operation::ALL.get(usize::from(byte >> 4)),
                contexts.last_mut(),
            ) {
                (Some(&operation), Some(context)) => context.steps.push((operation, operand)),
                _ if byte >> 4 == LOAD => contexts.push(Context {
                    first: operand,
                    steps: Vec::new(),
                }),
                _ => {
                    return Err(Format::Mix.damaged(
                        offset,
                        format!("${byte:02x} is no instruction of a context here"),
                    ));
                }
            }
        }
    }

    fn guess(&mut self) -> Result<Guess, Error> {
        let offset = self.offset;
        let [value] = <[Context; 1]>::try_from(self.list()?)
            .map_err(|_| Format::Mix.damaged(offset, "the guess must have exactly one context"))?;
        let [page, key] = self.bytes()?;
        Ok(Guess { value, page, key })
    }
}
