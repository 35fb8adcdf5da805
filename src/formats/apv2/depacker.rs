//! The 6502 depacker.

use minijinja::context;

use super::decode::decode;
use super::model::FIRST_CHANCE;
use crate::formats::frame6502::{Core, Shape, Tables, Variable, routine};
use crate::formats::{Assembled, Call, Depacker, Depackers};
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::template::asm;
use crate::{Error, Packed, StubKind, StubOptions};

/// The trees take 18 pages, and their numbering leaves one between them unused.
const TABLE_PAGES: u8 = 19;

pub(crate) fn core(kind: StubKind) -> Core {
    let variables = vec![
        Variable::pointer("target").starting("first_target"),
        Variable::byte("end_low").starting("<first_end"),
        Variable::byte("end_high").starting(">first_end"),
        Variable::byte("state_low").starting("<first_state"),
        Variable::byte("state_high").starting(">first_state"),
        Variable::array("bit_buffer", 1).starting("first_bits"),
        Variable::pointer("source"),
        Variable::byte("offset_low"),
        Variable::byte("offset_high"),
        Variable::byte("other_share"),
        Variable::byte("tree"),
        Variable::byte("node_high"),
        Variable::array("node", 2),
        Variable::array("length", 1),
    ];
    Core {
        template: asm!("6502/apv2/core.s"),
        values: context! { fast => kind == StubKind::Fast },
        variables,
        tables: Tables {
            shape: Shape::Run(TABLE_PAGES),
            fill: FIRST_CHANCE,
            curve: false,
        },
        stack_bytes: 3,
        counts_bytes: true,
        target_low: "target",
        target_bias: 0,
    }
}

pub(super) struct Mos6502;

impl Depackers for Mos6502 {
    fn cpu(&self) -> Cpu {
        Cpu::Mos6502
    }

    fn variants(&self) -> Vec<StubOptions> {
        routine::variants(&StubKind::ALL)
    }

    fn calls(&self, assembled: &Assembled<'_>) -> Result<Vec<Call>, Error> {
        let file = assembled.packed.bytes();
        routine::calls(assembled, decode(file)?.margin(file.len()), 0)
    }

    fn generate(&self, options: &StubOptions, _: Option<&Packed>) -> Result<Depacker, Error> {
        let title = format!(
            "apv2 depacker, {}; the format is by ferris of Logicoma",
            options.kind
        );
        let contract = Contract::new(Cpu::Mos6502, title)
            .note("Pack with", "crunchlab pack --format apv2 IN -o OUT")
            .takes(Register::A, "the packed file's address, low byte")
            .takes(Register::X, "its high byte");
        let opening = asm!("6502/apv2/opening.s");
        routine::generate(&core(options.kind), opening, contract, options)
    }
}
