//! JUnit, LCOV, the profile and the report.

use test_support::project::Project;

const SOURCE: &str = "start: ldx #3\nl: lda $10ff,x ; <b>\n dex\n bne l\n rts\nunused: inx\n rts";
const KEYS: &str = "readable = ['$1100-$1102']";

#[test]
fn junit_keeps_names_as_text_and_is_written_on_failure() {
    let second = "[[test]]\nname = \"<a & \\u0001b>\"\nmachine = '6502'\nsource = 't.s'\nstrict_reads = true";
    let project = Project::with_test("6502", SOURCE, &format!("{KEYS}\n{second}"));
    project.test(&["--junit", "out.xml"]).expect(1, &[]);
    let text = project.read_text("out.xml");
    let xml = roxmltree::Document::parse(&text).unwrap();
    let cases: Vec<_> = xml
        .descendants()
        .filter(|n| n.has_tag_name("testcase"))
        .collect();
    let failure = |index: usize| cases[index].children().find(|n| n.has_tag_name("failure"));
    assert_eq!(cases[1].attribute("name"), Some("<a & b>"));
    assert!(failure(0).is_none());
    assert!(failure(1).unwrap().text().unwrap().contains("; <b>"));
}

#[test]
fn the_profile_shows_lines_penalties_and_dead_code() {
    let project = Project::with_test("6502", SOURCE, KEYS);
    let ran = project.test(&["--profile", "--lcov", "lcov.info"]);
    ran.expect(0, &["Page crossings", "Never ran", "unused: inx"]);
    let lcov = project.read_text("lcov.info");
    assert!(lcov.contains("SF:t.s\n") && lcov.contains("DA:2,3\n") && lcov.contains("DA:6,0\n"));
    let json = project.test(&["--profile", "--json"]).json();
    let line = &json["tests"][0]["lines"][1];
    assert_eq!(
        [&line["hits"], &line["cycles"], &line["penalty_cycles"]],
        [3, 15, 3]
    );
}

#[test]
fn the_report_keeps_source_as_text() {
    let project = Project::with_test("6502", SOURCE, KEYS);
    project.test(&["--report", "out.html"]).expect(0, &[]);
    let page = project.read_text("out.html");
    assert!(page.contains("; &lt;b&gt;") && !page.contains("; <b>"));
}

#[test]
fn no_output_overwrites_an_input() {
    let project = Project::with_test("6502", SOURCE, KEYS);
    project
        .test(&["--junit", "t.s"])
        .expect(2, &["is an input"]);
    assert_eq!(project.read_text("t.s"), SOURCE);
}
