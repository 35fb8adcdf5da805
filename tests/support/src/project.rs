//! A temporary folder to run the binary in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::data::{TEXT, disk};

pub struct Project {
    root: TempDir,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let root = tempfile::Builder::new()
            .prefix("démo [1] ")
            .tempdir()
            .unwrap();
        for folder in ["work", "tmp", "home"] {
            fs::create_dir(root.path().join(folder)).unwrap();
        }
        let project = Self { root };
        for (name, text) in files {
            project.write(name, text);
        }
        project
    }

    /// A folder that holds `text.txt`.
    pub fn with_text() -> Self {
        let project = Self::new(&[]);
        project.write("text.txt", TEXT);
        project
    }

    /// One test named `t`, of `source` in t.s, with more `keys`.
    pub fn with_test(machine: &str, source: &str, keys: &str) -> Self {
        let spec = format!("[[test]]\nname = 't'\nmachine = '{machine}'\nsource = 't.s'\n{keys}\n");
        Self::new(&[("crunchlab.toml", &spec), ("t.s", source)])
    }

    /// A copy of a folder of `tests/files`.
    pub fn copy_of(folder: &str) -> Self {
        let project = Self::new(&[]);
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../files")
            .join(folder);
        for name in names_in(&folder) {
            // Unlike a write, this keeps a script executable.
            fs::copy(folder.join(&name), project.path(&name)).unwrap();
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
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

    /// The command as it runs on a computer with every assembler that this one has.
    pub fn command_with_tools(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(binary());
        command.args(arguments).current_dir(self.path(""));
        command
    }

    /// `crunchlab test` with a cache of its own and the embedded assembler.
    pub fn test_command(&self, arguments: &[&str]) -> Command {
        let mut command = self.command_with_tools(&["test", "--assembler", "builtin"]);
        command.args(arguments);
        command.env("CRUNCHLAB_CACHE", self.path(".cache"));
        command
    }

    pub fn test(&self, arguments: &[&str]) -> Ran {
        Ran::of(&mut self.test_command(arguments))
    }

    /// The command as it runs on a computer with no assembler.
    pub fn command<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Command {
        let mut command = Command::new(binary());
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

    /// The exit code, stdout and stderr of a command line.
    pub fn outcome(&self, line: &str) -> (i32, String, String) {
        let ran = Ran::of(&mut self.command(line.split(' ')));
        (ran.code.unwrap(), ran.stdout, ran.stderr)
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

/// A finished command.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Asserts the exit code, and that each of `parts` was printed.
    #[track_caller]
    pub fn expect(self, code: i32, parts: &[&str]) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.code, Some(code), "{all}");
        for part in parts {
            assert!(all.contains(part), "no `{part}` in:\n{all}");
        }
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub(crate) fn binary() -> PathBuf {
    let path = std::env::var_os("CARGO_BIN_EXE_crunchlab");
    path.expect("cargo names the binary to its package's tests")
        .into()
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}
