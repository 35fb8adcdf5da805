//! The end of a run, for people and for scripts.

use serde_json::json;

use crate::cli::console::BAD;
use crate::harness::cpu::Register;
use crate::harness::image::Image;
use crate::harness::machine::{Machine, Outcome, Stop};
use crate::text::grouped;

pub(super) fn as_text(machine: &Machine, outcome: &Outcome, image: &Image) -> String {
    let kind = machine.kind();
    let mut lines: Vec<_> = machine.console_text().lines().map(String::from).collect();
    if outcome.ok() {
        lines.push(format!("{}\n{}", outcome.stop, outcome.registers));
    } else {
        let cause = outcome.describe(Some(image));
        lines.push(format!("{BAD}stopped:{BAD:#} {cause}"));
    }
    match outcome.stop {
        Stop::AbsentRom(_) => lines.push("help: --roms DIR gives the machine its ROMs".into()),
        Stop::CycleLimit => lines.push(
            "help: --until ADDR ends a run at an address, and --max-cycles N allows a longer one"
                .into(),
        ),
        _ => {}
    }
    let (cycles, elapsed) = (grouped(outcome.cycles), grouped(outcome.elapsed_cycles));
    lines.push(format!(
        "{cycles} cycles, {elapsed} elapsed: {:.3} s on {kind}",
        kind.seconds(outcome.elapsed_cycles)
    ));
    lines.join("\n")
}

pub(super) fn as_json(machine: &Machine, outcome: &Outcome) -> serde_json::Value {
    let kind = machine.kind();
    let shown =
        Register::general(kind.cpu())
            .iter()
            .chain(&[Register::Sp, Register::Pc, Register::Status]);
    let registers: serde_json::Map<_, _> = shown
        .map(|&register| (register.to_string(), outcome.registers.get(register).into()))
        .collect();
    let recent = outcome
        .recent
        .iter()
        .map(|instruction| json!({ "address": instruction.address, "text": instruction.text }));
    json!({
        "ok": outcome.ok(),
        "machine": kind.name(),
        "stop": outcome.stop.name(),
        "message": outcome.stop.to_string(),
        "exit_code": if let Stop::Exited(code) = outcome.stop { Some(code) } else { None },
        "cycles": outcome.cycles,
        "elapsed_cycles": outcome.elapsed_cycles,
        "seconds": kind.seconds(outcome.elapsed_cycles),
        "registers": registers,
        "last_instructions": recent.collect::<Vec<_>>(),
        "console": machine.console_text(),
    })
}
