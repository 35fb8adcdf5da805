//! vamos, from amitools: an independent loader for Amiga executables, with libraries of its own.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use crate::needs::{self, Missing};

/// It has one kind of RAM, and clears all of it, the tails of hunks too.
pub struct Vamos(PathBuf);

impl Vamos {
    pub fn find() -> Result<Self, Missing> {
        needs::tool("vamos").map(Self)
    }

    /// Runs a program to its end, and returns its exit code and what it printed. vamos gives 1
    /// for a crash, and after a billion cycles.
    pub fn run(&self, program: &[u8]) -> (Option<i32>, String) {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("program"), program).unwrap();
        let mut vamos = Command::new(&self.0);
        vamos.args([
            "--ram-size",
            "2048",
            "--max-cycles",
            "1000000000",
            "program",
        ]);
        let vamos = vamos.env("HOME", folder.path()).current_dir(&folder);
        let output = vamos.stdin(Stdio::null()).output().unwrap();
        let printed = [output.stdout, output.stderr].concat();
        (
            output.status.code(),
            String::from_utf8_lossy(&printed).into_owned(),
        )
    }
}
