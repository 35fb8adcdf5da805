//! First drafts lose most of the bytes that reading them would save.

use test_support::drafts;
use test_support::project::Project;

use crate::{saved, shrink};

#[test]
fn proved_edits_save_exactly_so_much() {
    let expected = [(66, 79), (32, 40), (30, 34), (180, 184), (42, 48), (50, 54)];
    let project = drafts::project();
    let figures = drafts::NAMES.map(|name| {
        // The depackers take too long with detours. `make bench` has those figures.
        let detours = u8::from(!name.starts_with("zx0"));
        let result = shrink(
            &project,
            &format!("--proved --seconds 1000 --detours {detours} --filter {name}"),
        );
        let edits = result["edits"].as_array().unwrap();
        assert_eq!(
            edits
                .iter()
                .map(|edit| edit["bytes"].as_u64().unwrap())
                .sum::<u64>(),
            saved(&result)
        );
        assert!(edits.iter().all(|edit| edit["proved"] == true), "{result}");
        (saved(&result), drafts::saved_by_reading(name))
    });
    assert_eq!(figures, expected);
    project.test(&[]).expect(0, &["6 passed"]);
    crate::traps::stress(&project, 1500).expect(0, &[]);
}

#[test]
fn drafts_in_other_styles_need_the_other_rules() {
    let project = Project::copy_of("more-drafts");
    let mut rules = String::new();
    let figures = [
        "divide-6502",
        "sprites-6502",
        "digit-6502",
        "hex-68000",
        "runs-68000",
        "display-68000",
    ]
    .map(|name| {
        let result = shrink(&project, &format!("--seconds 1000 --filter {name}"));
        rules.extend(
            result["edits"]
                .as_array()
                .unwrap()
                .iter()
                .map(|edit| edit["rule"].to_string()),
        );
        saved(&result)
    });
    assert_eq!(figures, [24, 17, 13, 42, 42, 14]);
    for rule in [
        "frame-to-registers",
        "index-to-pointer",
        "promote-to-register",
        "base-register",
        "needless-save",
        "dead-code",
        "dead-branch",
        "jump-to-return",
    ] {
        assert!(rules.contains(rule), "{rule} is not in {rules}");
    }
}
