//! Tests that need the corpus or an outside tool.
//!
//! Where one is missing its tests are skipped, or fail if `CI` is set.

mod examples;
mod fs_uae;
mod generated;
mod ice;
mod machines;
mod needs;
mod sfx_68000;
mod sfx_c64;
mod sfx_tos;
mod shrink;
mod syntaxes;
mod toolchain;
mod zx0;

use std::process::ExitCode;

fn main() -> ExitCode {
    let areas = [
        machines::trials(),
        toolchain::trials(),
        syntaxes::trials(),
        shrink::trials(),
        examples::trials(),
        sfx_c64::trials(),
        sfx_tos::trials(),
        sfx_68000::trials(),
        ice::trials(),
        zx0::trials(),
        generated::trials(),
    ];
    let trials = areas.into_iter().flatten().collect();
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials).exit_code()
}
