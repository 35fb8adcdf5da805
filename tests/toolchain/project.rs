//! A temporary project, and the command run in it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

pub struct Project {
    folder: tempfile::TempDir,
}

/// A finished command.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::Builder::new().prefix("démo [1] ").tempdir();
        let project = Self {
            folder: folder.unwrap(),
        };
        for (name, text) in files {
            project.write(name, text);
        }
        project
    }

    /// One test named `t`, of `source` in t.s, with more `keys`.
    pub fn with_test(machine: &str, source: &str, keys: &str) -> Self {
        let spec = format!("[[test]]\nname = 't'\nmachine = '{machine}'\nsource = 't.s'\n{keys}\n");
        Self::new(&[("crunchlab.toml", &spec), ("t.s", source)])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command as it runs on a computer with every assembler that this one has.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_crunchlab"));
        command.args(arguments).current_dir(&self.folder);
        command
    }

    /// `crunchlab test` with a cache of its own and the embedded assembler.
    pub fn test_command(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(&["test", "--assembler", "builtin"]);
        command.args(arguments);
        command.env("CRUNCHLAB_CACHE", self.path(".cache"));
        command
    }

    pub fn test(&self, arguments: &[&str]) -> Ran {
        Ran::of(&mut self.test_command(arguments))
    }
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
