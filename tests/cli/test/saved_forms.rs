//! Files as people have them.

use test_support::project::Project;

#[test]
fn every_encoding_and_name_gives_the_clean_result() {
    test_support::forms::check("builtin");
}

#[test]
fn what_is_not_text_is_named() {
    let project = Project::with_test("6502", "", "");
    project.write("t.s", b" nop\n\x01\0\0\x02");
    project
        .test(&[])
        .expect(2, &["t.s: line 2 holds a zero byte"]);
    project.write("t.s", b"\xff\xfe \0n");
    project.test(&[]).expect(2, &["t.s: its UTF-16 is damaged"]);
}

#[test]
fn a_test_name_in_an_unknown_code_page_is_not_guessed() {
    let project = Project::new(&[]);
    project.write("a.toml", b"[[test]]\nname = '\xbf\xaa'\nmachine = 'st'");
    project
        .test(&["a.toml"])
        .expect(2, &["a.toml:2: ", "save it as UTF-8"]);
}
