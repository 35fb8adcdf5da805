//! Measures speed, memory and size beside their targets. `make bench ONLY=ice` runs a part.

mod c64;
mod ice;
mod m68000;
mod machines;
mod measure;
mod shrink;
mod stress;
mod toolchain;
mod zx0;

use std::env;

use measure::Bench;

fn main() {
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
    for Bench { name, run } in areas.into_iter().flatten() {
        if filters.is_empty() || filters.iter().any(|filter| name.contains(filter)) {
            println!("\n## {name}\n");
            if let Err(reason) = run() {
                println!("skipped: {reason}");
            }
        }
    }
}
