//! Our own depackers give no alarm. The examples need outside tools, and so are in `tests/external`.

use serde_json::Value;
use test_support::data::TEXT;
use test_support::project::Project;
use test_support::stress_flags;

use crate::stress;

const FRAME_6502: &str =
    "machine = 'c64'\norigin = '$0400'\nload = [{ at = 'target', words = ['output'] }]
writable = ['zero_page-zero_page+31', 'tables-tables_end-1']";
const APV2: &str = "format = 'apv2'\nregisters = { a = '<packed', x = '>packed' }";
const MIX: &str = "format = 'mix'\nprofile = 'instant'\nregisters = { a = '<packed+25', x = '>packed+25' }\nmax_input = 20000";
const MIX_68000: &str =
    "machine = 'st'\nformat = 'mix'\nprofile = 'instant'\nmax_input = 2000\npacked_align = 2
registers = { a0 = 'packed', a1 = 'output', a2 = '$200000' }\nwritable = ['$200000-$24ffff']
expect_registers = { a1 = 'output_end' }";
const OVERLAPPING: &str = "packed_at = 'output_end+24-packed_size'";
const ICE: &str = "machine = 'st'\nformat = 'ice'\nexpect_registers = { d0 = 'output_size' }";
const ICE_COPYING: &str = "registers = { a0 = 'packed', a1 = 'output', d0 = 'packed_size' }";
const ICE_IN_PLACE: &str = "registers = { a0 = 'packed', d0 = 'packed_size' }\npacked_at = 'output'
writable = ['output-output_end+119']\nreadable = ['output_end-output_end+119']";
const ZX0_6502: &str = "machine = 'c64'\norigin = '$0400'\nformat = 'zx0'
load = [{ at = 'target', words = ['output'] }, { at = 'source', words = ['packed'] }]
writable = ['zero_page-zero_page+6']";
const ZX0_68000: &str =
    "machine = 'st'\nformat = 'zx0'\nregisters = { a0 = 'packed', a1 = 'output' }
expect_registers = { a0 = 'packed_end', a1 = 'output_end' }";

/// The flags of `stub`, the keys of its test, the runs that it gets, and the branch directions
/// that no sound input reaches.
#[rustfmt::skip]
const DEPACKERS: &[(&str, &[&str], u32, u64)] = &[
    ("apv2 --stub small", &[FRAME_6502, APV2], 100, 3),
    ("apv2 --stub fast", &[FRAME_6502, APV2, OVERLAPPING], 100, 3),
    ("mix", &[FRAME_6502, MIX], 100, 4),
    ("mix --machine st", &[MIX_68000], 100, 0),
    ("ice --stub small", &[ICE, ICE_COPYING], 1000, 1),
    ("ice --stub fast", &[ICE, ICE_COPYING], 1000, 2),
    ("ice --stub small --in-place", &[ICE, ICE_IN_PLACE], 1000, 3),
    ("ice --stub fast --in-place", &[ICE, ICE_IN_PLACE], 1000, 4),
    ("zx0 --stub small", &[ZX0_6502], 500, 3),
    ("zx0 --stub fast", &[ZX0_6502, OVERLAPPING], 1000, 8),
    ("zx0 --machine st --stub small", &[ZX0_68000, OVERLAPPING], 500, 0),
    ("zx0 --machine st --stub fast", &[ZX0_68000], 500, 0),
];

#[track_caller]
fn assert_sound(test: &Value, unreached: u64, name: &str) {
    let count = |key: &str| test[key].as_u64().unwrap();
    println!(
        "{name}: {} runs, {} of {} directions; {}",
        test["runs"], test["branches_covered"], test["branches"], test["unreached"]
    );
    assert!(
        count("inputs") > 20 && count("runs") > 2 * count("short_of_margin"),
        "{name}: {test}"
    );
    assert!(
        count("branches") - count("branches_covered") <= unreached,
        "{name}: {test}"
    );
}

#[test]
fn generated_depackers_are_sound() {
    for &(flags, keys, runs, unreached) in DEPACKERS {
        let project = Project::new(&[]);
        project.write("text.txt", &TEXT[..600]);
        project.ok(&format!("stub -o t.s --format {flags}"));
        let fixed = "name = 't'\nsource = 't.s'\ninputs = ['text.txt']\nreusable = true";
        project.write(
            "crunchlab.toml",
            format!("[[test]]\n{fixed}\n{}", keys.join("\n")),
        );
        assert_sound(
            &stress(&project, &stress_flags(runs)).expect(0, &[]).json()["tests"][0],
            unreached,
            flags,
        );
    }
}

/// Only a large input gets this depacker.
#[test]
fn mix_with_matches_is_sound() {
    let keys = "machine = 'st'\nformat = 'mix'\nstub = 'small'\nprofile = 'instant'
inputs = ['long.txt']\nmax_input = 20000";
    let project = Project::new(&[("crunchlab.toml", &format!("[[test]]\nname = 't'\n{keys}"))]);
    project.write("long.txt", TEXT.repeat(6));
    let result = stress(&project, &stress_flags(300)).expect(0, &[]).json();
    assert_sound(&result["tests"][0], 0, "mix with matches");
}
