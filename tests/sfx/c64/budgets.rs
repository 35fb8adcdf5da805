//! Asking for more never gives a larger file.

use crunchlab::harness::image::Image;
use crunchlab::harness::machine::MachineKind;
use crunchlab::sfx::c64::{self, SelfExtractor};
use crunchlab::{Format, Profile};

use super::{options, unpacked};
use test_support::data::{BITMAP, C64_INTRO, TEXT, noise};

fn seconds(built: &SelfExtractor) -> f64 {
    MachineKind::C64.seconds(built.elapsed_cycles)
}

#[track_caller]
fn assert_never_larger(sizes: &[usize]) {
    assert!(sizes.is_sorted_by(|a, b| a >= b), "{sizes:?}");
}

#[test]
fn a_longer_time_leaves_zx0_for_a_smaller_format() {
    let program = [Image::raw(0x0801, &TEXT[..2000])];
    let build = |profile, max_seconds| {
        let mut options = options(Some(0x0810));
        (options.profile, options.max_seconds) = (profile, max_seconds);
        let built = c64::build(&program, &options).unwrap();
        assert!(max_seconds.is_none_or(|limit| seconds(&built) <= limit));
        built
    };
    let limits = [
        Some(0.2),
        Some(1.0),
        Some(2.0),
        Some(3.5),
        Some(5.0),
        None,
        Some(100.0),
    ];
    let instant = limits.map(|limit| build(Profile::Instant, limit));
    assert!(instant[0].format == Format::Zx0 && instant[6].format != Format::Zx0);
    assert_never_larger(&instant.each_ref().map(|built| built.bytes.len()));
    let balanced = [3, 5].map(|step| build(Profile::Balanced, limits[step]).bytes.len());
    assert_never_larger(&balanced);
    assert!(balanced[0] <= instant[3].bytes.len() && balanced[1] < instant[5].bytes.len());
}

#[test]
fn zx0_gives_up_bytes_to_be_in_time() {
    let program = [Image::raw(0x4000, TEXT)];
    let mut options = options(Some(0x4000));
    options.format = Some(Format::Zx0);
    let smallest = unpacked(&program, &options).0;
    options.max_seconds = Some(0.85 * seconds(&smallest));
    let quicker = unpacked(&program, &options).0;
    assert!(Some(seconds(&quicker)) <= options.max_seconds);
    assert!(quicker.bytes.len() > smallest.bytes.len());
}

#[test]
fn a_dearer_profile_and_bare_give_no_larger_file() {
    let program = [Image::raw(0x0801, &C64_INTRO[2..100])];
    let size = |profile, bare| {
        let mut options = options(Some(0x0810));
        (options.profile, options.bare) = (profile, bare);
        c64::build(&program, &options).unwrap().bytes.len()
    };
    let sizes = [Profile::Instant, Profile::Balanced, Profile::Optimal].map(|it| size(it, false));
    assert_never_larger(&sizes);
    assert_never_larger(&[sizes[0], size(Profile::Instant, true)]);
}

/// The runs leave no room for tables, and `unpacked` checks that they are there afterwards.
#[test]
fn tables_borrow_long_runs() {
    let data = [TEXT, &BITMAP[..4000]].concat();
    for (runs, after) in [(1, noise(1, 100)), (1, Vec::new()), (9, noise(1, 1))] {
        let run_bytes = (0xfc33 - 0x0801 - data.len()) / runs;
        let parts = data.chunks(data.len().div_ceil(runs)).zip(0..);
        let spread = parts.flat_map(|(part, byte)| [part, &vec![byte; run_bytes]].concat());
        let crowded = [Image::raw(
            0x0801,
            spread.chain(after.clone()).collect::<Vec<_>>(),
        )];
        let roomy = [Image::raw(0x0801, [&data[..], &after].concat())];
        for (format, bare) in [
            (Format::Mix, false),
            (Format::Mix, true),
            (Format::Apv2, false),
        ] {
            let mut options = options(Some(0x0810));
            (options.format, options.bare) = (Some(format), bare);
            let [crowded, roomy] =
                [&crowded, &roomy].map(|it| unpacked(it, &options).0.bytes.len());
            assert!(
                crowded <= roomy + 70 + 21 * runs,
                "{format}: {crowded} against {roomy}"
            );
        }
    }
}

/// The smallest boot code is slower, so a limit can rule it out.
#[test]
fn bare_is_no_larger_under_any_limit() {
    let program = [Image::raw(0xa000, &BITMAP[..3000])];
    for tenths in (14..50).step_by(5) {
        let sizes = [false, true].map(|bare| {
            let mut options = options(Some(0xa000));
            (options.bare, options.max_seconds) = (bare, Some(f64::from(tenths) / 10.0));
            c64::build(&program, &options).unwrap().bytes.len()
        });
        assert_never_larger(&sizes);
    }
}
