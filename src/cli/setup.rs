//! `crunchlab setup`.

use super::{Failure, Outcome, Verdict, console};
use crate::harness::toolchain::{Assembler, Error, install_vasm};

const VASM_LICENCE: &str = "\
vasm is copyright Volker Barthelmann, and is not free software. It may be passed on unmodified,
and used for non-commercial purposes. Commercial use is allowed when the target is an M68k that
runs AmigaOS; anything else needs his written consent. The terms are under \"Legal\" in its manual,
at http://sun.hasenbraten.de/vasm/. crunchlab works without it: use `--assembler builtin`.";

/// Fetch vasm into the user's cache, and show which assemblers are installed and how to get the others
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  crunchlab setup

CRUNCHLAB_CACHE names another cache folder. CRUNCHLAB_CA65, CRUNCHLAB_LD65, CRUNCHLAB_ACME,
CRUNCHLAB_64TASS, CRUNCHLAB_DASM and CRUNCHLAB_VASM name tools that are not on the PATH.")]
pub(super) struct Args {}

pub(super) fn run(_args: Args) -> Outcome {
    for assembler in [
        Assembler::Ca65,
        Assembler::Acme,
        Assembler::Tass64,
        Assembler::Dasm,
    ] {
        console::print(match assembler.location() {
            Ok(path) => format!("{assembler}: {}", path.unwrap_or_default().display()),
            Err(missing @ Error::Missing { .. }) => missing.to_string(),
            Err(error) => return Err(Failure::bad_input(error)),
        })?;
    }
    let vasm = match Assembler::Vasm.location() {
        Ok(Some(path)) if !is_ours(&path) => path,
        // Installing over our own copy checks it, and fetches nothing if it is sound.
        Ok(_) | Err(Error::Missing { .. }) => {
            let _progress = console::progress("fetching vasm", None);
            install_vasm().map_err(Failure::bad_input)?
        }
        Err(error) => return Err(Failure::bad_input(error)),
    };
    console::print(format_args!("vasm: {}\n\n{VASM_LICENCE}", vasm.display()))?;
    Ok(Verdict::Passed)
}

fn is_ours(vasm: &std::path::Path) -> bool {
    std::env::var_os("CRUNCHLAB_VASM").is_none() && super::files::has_extension(vasm, "wasm")
}
