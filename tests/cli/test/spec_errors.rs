//! A wrong spec gets exit 2, the line and the cause.

use crunchlab::harness::spec::Spec;
use proptest::prelude::*;

use test_support::project::Project;

#[test]
fn each_slip_is_named_at_its_line() {
    let slips = [
        (
            "max_cycle = 5",
            "unknown key `max_cycle`; did you mean `max_cycles`?",
        ),
        ("writeable = []", "did you mean `writable`?"),
        ("load = [{ at = 1, fiel = 'x' }]", "did you mean `file`?"),
        ("qqq = 1", "the keys here are name, machine"),
        ("call = 'strat'", "no symbol `strat`; did you mean `start`?"),
        ("call = '$10000'", "outside the addresses $0-$ffff"),
        ("origin = '1000h'", "`1000h` is not a number"),
        ("call = 'start+1'", "nothing is loaded at $1001"),
        ("origin = 1.5", "expected a number"),
        ("writable = ['$fe-$fb']", "runs backward"),
        ("registers = { a = 256 }", "256 does not fit in 8 bits"),
        ("registers = { d0 = 1 }", "has no register or flag `d0`"),
        ("registers = { q = 1 }", "there is no register `q`"),
        ("allow = ['writes']", "there is no guard `writes`"),
        ("load = [{ at = 1 }]", "a block needs one of"),
        ("load = [{ at = 1, file = 'no.bin' }]", "cannot read no.bin"),
        (
            "load = [{ at = '$ffff', words = [1] }]",
            "past the end of memory",
        ),
        (
            "load = [{ at = 'start', file = 't.s' }]",
            "overlaps the program",
        ),
        (
            "inputs = ['*.bin']\nformat = 'ice'",
            "no file matches *.bin",
        ),
        (
            "format = 'zip'\ninputs = ['t.s']",
            "there is no format `zip`",
        ),
        ("packer = 'zx0 -f'\ninputs = ['t.s']", "expected a sequence"),
        ("max_bytes = -1", "`-1` is not a number from 0 up"),
        ("call =\u{a0}'start'", "no-break space"),
        ("max_bytes = ", "string values must be quoted"),
    ];
    for (keys, cause) in slips {
        let project = Project::with_test("6502", "start: rts", keys);
        project.test(&[]).expect(2, &["crunchlab.toml:5: ", cause]);
    }
}

#[test]
fn keys_that_do_not_go_together_are_refused() {
    let wrong = [
        ("binary = 't.s'", "either `source` or `binary`"),
        ("inputs = ['t.s']", "either `format` or `packer`"),
        ("format = 'ice'", "needs `inputs`"),
        (
            "[[test]]\nname = 't'\nmachine = 'st'",
            "another test has this name",
        ),
        ("[[test]]\nname = 'u'", "missing key `machine`"),
    ];
    for (keys, cause) in wrong {
        Project::with_test("6502", " rts", keys)
            .test(&[])
            .expect(2, &[cause]);
    }
}

#[test]
fn a_missing_empty_or_later_spec_is_refused() {
    Project::new(&[]).test(&[]).expect(2, &["crunchlab new"]);
    let project = Project::new(&[("a.toml", ""), ("b.toml", "version = 2\nnovel = 1")]);
    project
        .test(&["a.toml"])
        .expect(2, &["a.toml: it has no [[test]]"]);
    project
        .test(&["b.toml"])
        .expect(2, &["b.toml:1: ", "reads version 1"]);
    project
        .test(&["c.toml"])
        .expect(2, &["c.toml: cannot read it"]);
}

#[test]
fn an_assembly_error_points_at_its_source() {
    let project = Project::with_test("6502", " nop\n lda nowhere\n", "");
    project.test(&[]).expect(2, &["t.s:2: ", "nowhere"]);
}

proptest! {
    #![proptest_config(test_support::seeded(300))]

    #[test]
    fn a_damaged_spec_is_read_or_named(at: prop::sample::Index, bit in 0..8u8, is_cut: bool) {
        let mut bytes = include_bytes!("../../../examples/zx0/crunchlab.toml").to_vec();
        let at = at.index(bytes.len());
        bytes[at] ^= 1 << bit;
        bytes.truncate(if is_cut { at } else { usize::MAX });
        let project = Project::new(&[]);
        project.write("damaged.toml", bytes);
        match Spec::load(project.path("damaged.toml")) {
            Ok(spec) => prop_assert!(spec.files().contains(&project.path("damaged.toml"))),
            Err(error) => prop_assert!(error.to_string().contains("damaged.toml:")),
        }
    }
}

#[test]
fn a_file_that_includes_itself_is_an_error() {
    let project = Project::with_test("6502", " .include \"./t.s\"", "");
    project.test(&[]).expect(2, &["t.s:1: ", "includes itself"]);
}
