//! A find as `stress` saved it. Never rewrite it: every later release must replay it.

use test_support::project::Project;

#[test]
fn a_saved_find_still_fails_in_its_own_surroundings() {
    let project = Project::new(&[
        ("v1.toml", include_str!("../stored/finds/v1.toml")),
        ("first.s", include_str!("../stored/finds/first.s")),
        ("in.bin", include_str!("../stored/finds/in.bin")),
    ]);
    let input = include_bytes!("../stored/finds/v1.finds/first-d440cc7a.bin");
    let record = include_str!("../stored/finds/v1.finds/first-d440cc7a.find.toml");
    project.test(&["v1.toml"]).expect(0, &["1 passed"]);
    project.write("v1.finds/first-d440cc7a.bin", input);
    project.write("v1.finds/first-d440cc7a.find.toml", record);
    project
        .test(&["v1.toml"])
        .expect(1, &["first-d440cc7a.bin", "$75ffff is odd"]);
}
