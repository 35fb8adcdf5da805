//! Measures speed, memory and size beside their targets. `make bench ONLY=ice` runs a part.
//!
//! It fails if a benchmark cannot run, or if an exact figure is worse than docs/benchmarks.md says.

mod c64;
mod documented;
mod ice;
mod m68000;
mod machines;
mod measure;
mod shrink;
mod stress;
mod toolchain;
mod zx0;

use std::env;
use std::process::ExitCode;

use measure::{Bench, FAILURES, fail};

fn main() -> ExitCode {
    let filters: Vec<_> = env::args()
        .skip(1)
        .filter(|arg| !arg.starts_with('-'))
        .collect();
    let areas = [
        machines::BENCHES,
        toolchain::BENCHES,
        stress::BENCHES,
        shrink::BENCHES,
        c64::BENCHES,
        m68000::BENCHES,
        ice::BENCHES,
        zx0::BENCHES,
    ];
    let is_wanted = |name: &str| filters.is_empty() || filters.iter().any(|it| name.contains(it));
    let mut wanted: Vec<_> = areas.into_iter().flatten().collect();
    wanted.retain(|bench| is_wanted(bench.name));
    if wanted.is_empty() {
        fail(format!("no benchmark has {filters:?} in its name"));
    }
    for Bench { name, run } in wanted {
        println!("\n## {name}\n");
        if let Err(reason) = run() {
            fail(format!("{name} could not run: {reason}"));
        }
    }
    let failures = FAILURES.lock().unwrap();
    failures
        .iter()
        .for_each(|cause| eprintln!("error: {cause}"));
    ExitCode::from(u8::from(!failures.is_empty()))
}
