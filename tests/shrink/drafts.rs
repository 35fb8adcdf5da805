//! First drafts lose most of the bytes that reading them would save.

use test_support::drafts;

use crate::{saved, shrink};

#[test]
fn proved_edits_save_exactly_so_much() {
    let expected = [(66, 79), (32, 40), (30, 34), (180, 184), (44, 48), (50, 54)];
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
