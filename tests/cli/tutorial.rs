//! The tutorial does what it says.

use test_support::manual;
use test_support::project::Project;

#[test]
fn the_tutorial_is_true() {
    let project = Project::new(&[]);
    let (folder, commands) = manual::follow(&project, include_str!("../../docs/tutorial.md"));
    assert!(commands > 10);
    for made in ["report.html", "small.prg", "results.xml"] {
        assert!(folder.join(made).is_file(), "{made}");
    }
}
