//! A few instructions, assembled and run.

use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{Machine, MachineKind, Outcome, Run};
use crunchlab_harness::toolchain::{Choice, Source};

pub const ORIGIN: u32 = 0x1000;

/// Assembles statements at `ORIGIN`, one a line. ` / ` also starts a line.
pub fn assemble(kind: MachineKind, source: &str) -> Image {
    let statements = source
        .lines()
        .flat_map(|line| line.split(" / "))
        .map(str::trim);
    let indent = |statement: &str| if statement.contains(':') { "" } else { "    " };
    let text: String = statements
        .map(|statement| format!("{}{statement}\n", indent(statement)))
        .collect();
    Source::text(kind.cpu(), "test.s", text)
        .origin(ORIGIN)
        .assemble(Choice::Builtin)
        .unwrap()
}

pub fn loaded(kind: MachineKind, source: &str) -> (Machine, Image) {
    let (mut machine, image) = (Machine::new(kind), assemble(kind, source));
    machine.load_image(&image).unwrap();
    (machine, image)
}

/// Calls `source` on a new machine.
pub fn call(kind: MachineKind, source: &str) -> (Machine, Outcome) {
    let (mut machine, _) = loaded(kind, source);
    let outcome = machine.call(ORIGIN, Run::new().limit(1_000_000)).unwrap();
    (machine, outcome)
}
