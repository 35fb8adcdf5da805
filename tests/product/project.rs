//! A temporary folder to run the binary in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const TEXT: &[u8] = include_bytes!("../../samples/text.txt");
pub const NOISE: &[u8] = include_bytes!("../../samples/noise.bin");
pub const BITMAP: &[u8] = include_bytes!("../../samples/bitmap.bin");

/// The formats that pack any bytes into one file.
pub const FILE_FORMATS: [&str; 3] = ["apv2", "mix", "ice"];

/// A 35-track D64 with sectors of each kind: text, runs and blank.
pub fn disk() -> Vec<u8> {
    let mut disk = [TEXT, include_bytes!("../../samples/runs.bin")].concat();
    disk.resize(174_848, 0);
    disk
}

pub struct Project {
    root: TempDir,
}

impl Project {
    /// A folder that holds `text.txt`, on a machine with no assembler.
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        for folder in ["work", "tmp", "home"] {
            fs::create_dir(root.path().join(folder)).unwrap();
        }
        let project = Self { root };
        project.write("text.txt", TEXT);
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn read_text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    /// The names in the folder, in order.
    pub fn names(&self) -> Vec<String> {
        names_in(&self.path(""))
    }

    /// What the binary has in its folder for temporary files.
    pub fn litter(&self) -> Vec<String> {
        names_in(&self.root.path().join("tmp"))
    }

    pub fn command<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_crunchlab"));
        command.args(args).current_dir(self.path("")).env_clear();
        command.env("PATH", self.root.path().join("home"));
        command.env("HOME", self.root.path().join("home"));
        command.env("TMPDIR", self.root.path().join("tmp"));
        command
    }

    /// Runs a command line whose arguments hold no spaces.
    pub fn run(&self, line: &str) -> Output {
        self.command(line.split(' ')).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let output = self.run(line);
        assert!(output.status.success(), "{line}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    /// Asserts exit 2, with a message that holds each of `parts`.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let output = self.run(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {output:?}");
        for part in parts {
            assert!(message.contains(part), "{line}: no {part:?} in {message:?}");
        }
    }

    /// Packs `text.txt` into `text.FORMAT`, and returns that file's bytes.
    pub fn pack_text(&self, format: &str) -> Vec<u8> {
        self.ok(&format!(
            "pack text.txt -o text.{format} --format {format} --profile instant"
        ));
        self.read(&format!("text.{format}"))
    }

    /// Packs [`disk`] as `disk.d64` into `1!set` and the rest.
    pub fn pack_disk(&self) {
        self.write("disk.d64", disk());
        self.ok("pack disk.d64 -o set --format zipcode");
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}
