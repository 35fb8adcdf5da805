//! The 6502 depacker, with only the code that its model needs.

use std::fmt;

use minijinja::{Value, context};

use super::context::{Context, Instruction, Operand};
use super::model::Model;
use super::scope::{InitialState, Known, OpcodeRule};
use crate::formats::Depacker;
use crate::formats::frame6502::{Core, Shape, Tables, Variable, routine};
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::template::asm;
use crate::{Error, StubOptions};

const HISTORY: &str = "history";

fn name(known: Known) -> String {
    match known {
        Known::OPERANDS_LEFT => "operands_left".into(),
        Known::OPCODE => "opcode".into(),
        Known::MATCH_BYTE => "match_byte".into(),
        Known::FIELD => "field".into(),
        Known::NUMBER => "number".into(),
        Known::OFFSET_LOW => "offset_low".into(),
        _ => format!("{HISTORY}+{}", known.distance().unwrap_or_default()),
    }
}

fn line(Instruction { mnemonic, operand }: &Instruction) -> String {
    match *operand {
        None => (*mnemonic).into(),
        Some(Operand::Constant(byte)) => format!("{mnemonic} #${byte:02x}"),
        Some(Operand::Known(known)) => format!("{mnemonic} {}", name(known)),
    }
}

/// A context's instructions, as text.
fn lines(context: &Context) -> Vec<String> {
    context.instructions().iter().map(line).collect()
}

fn variables(model: &Model) -> Vec<Variable> {
    let slots = model
        .number
        .len()
        .max(model.literal.len() + usize::from(model.guess.is_some()));
    let history = model.history_bytes();
    let wanted = [
        // These two may start as anything that the encoder knows of: see `initial_state`.
        (true, Variable::array("field", 1)),
        (
            true,
            if model.reads(Known::MATCH_BYTE) {
                Variable::byte("offset_low").starting(1)
            } else {
                Variable::array("offset_low", 1)
            },
        ),
        (
            true,
            Variable::array("bit_buffer", 1).starting("first_bits"),
        ),
        (true, Variable::byte("number").starting(0)),
        (true, Variable::pointer("target").starting("first_target")),
        (true, Variable::byte("state_low").starting("<first_state")),
        (true, Variable::byte("state_high").starting(">first_state")),
        (true, Variable::byte("offset_high").starting(0)),
        (
            model.tracks_opcodes(),
            Variable::byte("operands_left").starting(0),
        ),
        (
            model.reads(Known::OPCODE),
            Variable::byte("opcode").starting(0),
        ),
        // The first array with no value of its own lies over code that never changes.
        (history > 0, Variable::array(HISTORY, history + 1)),
        (
            true,
            Variable::array("node", if model.is_counter() { 2 } else { 2 + 2 * slots }),
        ),
        (true, Variable::pointer("source")),
        (true, Variable::byte("number_high")),
        (true, Variable::byte("share")),
        (!model.is_counter(), Variable::byte("step")),
        (model.stores_match_byte(), Variable::byte("match_byte")),
        (model.guess.is_some(), Variable::byte("guess")),
        (model.guess.is_some(), Variable::byte("guess_bits")),
    ];
    wanted
        .into_iter()
        .filter_map(|(is_needed, variable)| is_needed.then_some(variable))
        .collect()
}

/// What a core for `model` starts with, if `first_value` gives each byte of a variable.
pub(crate) fn initial_state(
    model: &Model,
    first_value: impl Fn(&str, usize) -> u8,
) -> InitialState {
    let history = |age| {
        if age < model.history_bytes() {
            first_value(HISTORY, age + 1)
        } else {
            0
        }
    };
    InitialState {
        history: std::array::from_fn(history),
        field: first_value("field", 0),
        offset: first_value("offset_low", 0),
    }
}

pub(crate) fn core(model: &Model) -> Core {
    let list = |contexts: &[Context]| contexts.iter().map(lines).collect::<Vec<_>>();
    let page_mask = model.shape.span() - 1;
    let guess: Option<Value> = model.guess.as_ref().map(|guess| {
        let code = lines(&guess.value).split_off(model.guess_starts_in_a().into());
        context! { code, page => usize::from(guess.page) & page_mask, key => guess.key }
    });
    let rule = model.opcode_rule;
    let values = context! {
        literal_contexts => list(&model.literal),
        number_contexts => list(&model.number),
        guess,
        counter => model.is_counter(),
        uses_curve => model.curve,
        rate => model.rate,
        decay => model.decay,
        long_matches => model.long_matches,
        turn => model.turn,
        field_key => model.field_key,
        floor => model.floor,
        page_mask,
        half_page => model.shape == Shape::HalfPage,
        history_bytes => model.history_bytes(),
        stores_match_byte => model.stores_match_byte(),
        tracks_opcodes => model.tracks_opcodes(),
        stores_opcode => model.reads(Known::OPCODE),
        knows_jsr => rule.knows(OpcodeRule::JSR),
        knows_immediate => rule.knows(OpcodeRule::IMMEDIATE),
        knows_rts => rule.knows(OpcodeRule::RTS),
    };
    Core {
        template: asm!("6502/mix/core.s"),
        values,
        variables: variables(model),
        tables: Tables {
            shape: model.shape,
            fill: if model.is_counter() { 0x80 } else { 0 },
            curve: model.curve,
        },
        stack_bytes: if model.is_counter() { 5 } else { 6 },
        counts_bytes: false,
        target_low: "target",
        target_bias: 0,
    }
}

/// A subroutine for streams of `model`. `packed_with` says which those are.
pub(super) fn generate(
    model: &Model,
    header_bytes: usize,
    packed_with: &str,
    options: &StubOptions,
) -> Result<Depacker, Error> {
    let contract = Contract::new(Cpu::Mos6502, "mix depacker, for one model")
        .note("Pack with", packed_with)
        .note(
            "Stream",
            format!("the packed file after its first {header_bytes} bytes, which need not be kept"),
        )
        .takes(Register::A, "the stream's address, low byte")
        .takes(Register::X, "its high byte");
    routine::generate(&core(model), asm!("6502/mix/opening.s"), contract, options)
}

/// The contexts as the code that computes them, and the options that are on.
impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |contexts: &[Context]| {
            let each = contexts
                .iter()
                .map(|context| format!("[{}]", lines(context).join(", ")));
            each.collect::<Vec<_>>().join(" ")
        };
        write!(
            f,
            "literals {}; numbers {}",
            list(&self.literal),
            list(&self.number)
        )?;
        if let Some(guess) = &self.guess {
            write!(f, "; guess {}", list(std::slice::from_ref(&guess.value)))?;
        }
        write!(f, "; rate {}, floor {}", self.rate, self.floor)?;
        let options = [
            (self.curve, "curve"),
            (self.decay, "decay"),
            (self.long_matches, "long matches"),
        ];
        options
            .iter()
            .filter(|(is_on, _)| *is_on)
            .try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}
