//! The machines, guards and profiler, through the harness's public interface and `crunchlab run`.

mod c64;
mod contract;
mod guards;
mod profile;
mod run_command;
mod runs;
mod st;

use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{Machine, MachineKind, Outcome, Run};
use crunchlab_harness::toolchain::{Choice, Source};

const ORIGIN: u32 = 0x1000;

/// Assembles statements at `ORIGIN`, one a line. ` / ` also starts a line.
fn assemble(kind: MachineKind, source: &str) -> Image {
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

fn loaded(kind: MachineKind, source: &str) -> (Machine, Image) {
    let (mut machine, image) = (Machine::new(kind), assemble(kind, source));
    machine.load_image(&image).unwrap();
    (machine, image)
}

/// Calls `source` on a new machine.
fn call(kind: MachineKind, source: &str) -> (Machine, Outcome) {
    let (mut machine, _) = loaded(kind, source);
    let outcome = machine.call(ORIGIN, Run::new().limit(1_000_000)).unwrap();
    (machine, outcome)
}

/// A TOS file with this text, no data, and at most one relocation.
fn tos_file(text: &[u8], bss_size: u32, relocation: u32) -> Vec<u8> {
    let sizes = [text.len() as u32, 0, bss_size, 0, 0, 0].map(u32::to_be_bytes);
    [
        &[0x60, 0x1a],
        sizes.as_flattened(),
        &[0, 0],
        text,
        &relocation.to_be_bytes(),
        &[0],
    ]
    .concat()
}
