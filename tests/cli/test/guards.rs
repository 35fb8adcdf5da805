//! Each guard, through the command line.

use test_support::planted::BUGS;
use test_support::project::Project;

#[test]
fn each_planted_bug_is_caught_at_its_line() {
    for bug in BUGS {
        bug.check("builtin");
    }
}

#[test]
fn a_spec_can_allow_a_guard_or_widen_it() {
    let source = " lda $2004\n sta $4000\n rts";
    let run = |keys: &str| {
        let keys = format!("load = [{{ at = '$2000', file = 'in.bin' }}]\n{keys}");
        let project = Project::with_test("6502", source, &keys);
        project.write("in.bin", "data");
        project.test(&[])
    };
    run("").expect(1, &["guard `over-read`"]);
    run("over_read = 1").expect(1, &["guard `write`"]);
    run("over_read = 1\nallow = ['write']").expect(0, &[]);
    run("readable = ['$2004']\nwritable = ['$4000']").expect(0, &[]);
    run("allow = ['write', 'over-read']\nstrict_reads = true")
        .expect(1, &["guard `unwritten-read`"]);
}

#[test]
fn a_bug_in_an_included_macro_names_that_file() {
    let project = Project::with_test("6502", " .include \"lib/poke.s\"\n poke\n rts", "");
    project.write("lib/poke.s", ".macro poke\n lda #0\n sta $4000\n.endmacro");
    project.test(&[]).expect(1, &["poke.s:3", "sta $4000"]);
}
