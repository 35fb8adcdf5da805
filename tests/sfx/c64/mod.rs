//! C64 self-extractors. They are run here in a way that does not rely on the builder's own check.

mod budgets;
mod layouts;
mod refusals;
mod start;

use std::collections::BTreeSet;

use crunchlab::Profile;
use crunchlab::harness::image::Image;
use crunchlab::harness::machine::{Extracted, Machine, MachineKind, Run};
use crunchlab::harness::toolchain::Choice;
use crunchlab::sfx::c64::{self, Entry, Options, SelfExtractor};
use test_support::data::scraps;

/// [`scraps`] from `first` to `last`.
pub fn segment(first: u32, last: u32) -> Image {
    Image::raw(first, scraps((last - first + 1) as usize, first.into()))
}

/// The quickest way to pack.
pub fn options(entry: Option<u16>) -> Options {
    let mut options = Options::default();
    options.entry = entry.map(Entry::Address);
    (options.profile, options.assembler) = (Profile::Instant, Choice::Builtin);
    options
}

/// A machine with other noise in its memory than the builder's, after LOAD and RUN.
pub fn loaded(file: &[u8]) -> Machine {
    let image = Image::from_prg(file).unwrap();
    let mut machine = Machine::with_seed(MachineKind::C64, 99);
    machine.load_prg(&image, image.entry().unwrap()).unwrap();
    machine
}

/// `unpack` must find the program and its entry without being told.
fn assert_opens(built: &SelfExtractor, inputs: &[Image]) {
    let opened = Extracted::by_running(&Image::from_prg(&built.bytes).unwrap(), None).unwrap();
    assert_eq!(opened.entry.map(Entry::Address), Some(built.entry));
    let addresses = |images: &[Image]| -> BTreeSet<u32> {
        let segments = images.iter().flat_map(Image::segments);
        segments
            .flat_map(|it| it.address..it.address + it.bytes.len() as u32)
            .collect()
    };
    let (found, given) = (addresses(&[opened.image]), addresses(inputs));
    assert_eq!(found.symmetric_difference(&given).next(), None);
}

/// Builds, runs to the entry, and checks that the program is there and that everything else that
/// has changed was owned up to.
pub fn unpacked(inputs: &[Image], options: &Options) -> (SelfExtractor, Machine) {
    let built = c64::build(inputs, options).unwrap_or_else(|error| panic!("{options:?}: {error}"));
    let Entry::Address(entry) = built.entry else {
        panic!("it has no address to run to");
    };
    let mut machine = loaded(&built.bytes);
    let before = machine.read(0, 0x1_0000).unwrap();
    let outcome = machine
        .run(Run::new().until_written(entry.into()).limit(1 << 32))
        .unwrap();
    assert!(outcome.ok(), "{}", outcome.describe(None));
    assert_eq!(
        (outcome.cycles, outcome.elapsed_cycles),
        (built.cycles, built.elapsed_cycles)
    );

    let mut expected = before;
    let after = machine.read(0, 0x1_0000).unwrap();
    for range in &built.overwrites {
        let range = range.first() as usize..=range.last() as usize;
        expected[range.clone()].copy_from_slice(&after[range]);
    }
    for segment in inputs.iter().flat_map(Image::segments) {
        expected[segment.address as usize..][..segment.bytes.len()].copy_from_slice(&segment.bytes);
    }
    let wrong = (0x200..0x1_0000).find(|&address| after[address] != expected[address]);
    assert_eq!(
        wrong.map(|address| format!("${address:04x}")),
        None,
        "{options:?}"
    );
    assert_opens(&built, inputs);
    (built, machine)
}
