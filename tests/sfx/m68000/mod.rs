//! Self-extractors with mix and ZX0 for the ST and the Amiga. `build` itself compares each run with the
//! system's own loading, so a test that builds has checked the program's memory and registers.

mod amiga;
mod commands;
mod tos;
mod zx0;

use crunchlab::harness::toolchain::Choice;
use crunchlab::sfx::m68000::{Options, SelfExtractor, build};
use crunchlab::{Format, Profile};

fn options(profile: Profile, bare: bool) -> Options {
    let mut options = Options::default();
    (options.format, options.assembler) = (Some(Format::Mix), Choice::Builtin);
    (options.profile, options.bare) = (profile, bare);
    options
}

#[track_caller]
fn built(file: &[u8], options: &Options) -> SelfExtractor {
    build(file, options).unwrap_or_else(|error| panic!("{error}"))
}

fn has_counts(built: &SelfExtractor) -> bool {
    built
        .model
        .as_ref()
        .is_some_and(|model| model.starts_with("counts"))
}
