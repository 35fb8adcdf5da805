//! Each planted bug passes the samples, is found, and fails `test` from then on.

use test_support::rare_bugs::RARE_BUGS;

use crate::stress;

#[test]
fn each_is_found_cut_down_and_replayed() {
    assert!(RARE_BUGS.len() >= 20);
    for bug in RARE_BUGS {
        let project = bug.project();
        let found = stress(&project, "--runs 30000").expect(1, &[]).json();
        let failure = &found["tests"][0]["failure"];
        let (input, message) = (
            failure["input"].as_str().unwrap(),
            failure["message"].as_str().unwrap(),
        );
        assert!(
            input.starts_with("crunchlab.finds"),
            "{}: a sample shows it: {failure}",
            bug.0
        );
        assert!(
            message.contains("t.s:") || message.contains("no instruction"),
            "{}: {message}",
            bug.0
        );
        assert_eq!(failure["raw_bytes"], project.read(input).len());
        project.test(&[]).expect(1, &["6 passed, 1 failed"]);
    }
}
