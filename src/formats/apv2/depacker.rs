//! The 6502 depacker.

use minijinja::context;

use super::model::FIRST_CHANCE;
use crate::formats::Depacker;
use crate::formats::frame6502::{Core, Shape, Tables, Variable, routine};
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::template::asm;
use crate::{Error, StubKind, StubOptions};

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

pub(super) fn generate(options: &StubOptions) -> Result<Depacker, Error> {
    let title = format!(
        "apv2 depacker, {}; the format is by ferris of Logicoma",
        options.kind
    );
    let contract = Contract::new(Cpu::Mos6502, title)
        .note("Pack with", "crunchlab pack --format apv2 IN -o OUT")
        .takes(Register::A, "the packed file's address, low byte")
        .takes(Register::X, "its high byte");
    routine::generate(
        &core(options.kind),
        asm!("6502/apv2/opening.s"),
        contract,
        options,
    )
}
