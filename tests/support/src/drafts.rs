//! First drafts for `shrink`, each beside what a careful reader makes of it.

use crate::data::TEXT;
use crate::project::Project;

pub const NAMES: [&str; 6] = [
    "zx0-6502",
    "crc-6502",
    "screen-6502",
    "zx0-68000",
    "upper-68000",
    "fade-68000",
];

/// The depackers have one ordinary input.
pub fn project() -> Project {
    let project = Project::copy_of("drafts");
    project.write("text.txt", TEXT);
    project
}

/// The reader's version passes the same test.
pub fn saved_by_reading(name: &str) -> u64 {
    let project = project();
    let bytes = || {
        project
            .test(&["--json", "--filter", name])
            .expect(0, &[])
            .json()["cases"][0]["bytes"]
            .as_u64()
            .unwrap()
    };
    let before = bytes();
    project.write(
        &format!("{name}.s"),
        project.read(&format!("{name}-read.s")),
    );
    before - bytes()
}
