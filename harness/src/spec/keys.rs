//! The keys of a spec, and the rules on which go together.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Error;
use super::document::Document;
use super::value::{Count, Expression, Value};
use crate::cpu::Register;
use crate::guard::Guard;
use crate::machine::MachineKind;
use crate::toolchain::Choice;

const VERSION: u32 = 1;

type Name = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[expect(dead_code, reason = "it is read before the rest")]
    version: Option<u32>,
    #[serde(default)]
    test: Vec<Test>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Test {
    pub name: Name,
    pub machine: Parsed<MachineKind>,
    pub timeout: Option<Count>,

    // The program.
    pub source: Option<Name>,
    pub binary: Option<Name>,
    pub labels: Option<Name>,
    pub origin: Option<Value>,
    #[serde(default)]
    pub defines: BTreeMap<String, Value>,
    #[serde(default)]
    pub include_dirs: Vec<String>,
    pub linker_config: Option<Name>,
    pub assembler: Option<Parsed<Choice>>,
    #[serde(default)]
    pub assembler_args: Vec<String>,
    pub save: Option<Name>,

    // The call.
    pub call: Option<Value>,
    pub until: Option<Value>,
    #[serde(default)]
    pub registers: Registers,
    #[serde(default)]
    pub load: Vec<Block>,
    pub cycle_limit: Option<Count>,

    // A depacker's inputs.
    pub inputs: Option<Spanned<Vec<Name>>>,
    pub format: Option<Name>,
    pub profile: Option<Name>,
    pub packer: Option<Spanned<Vec<String>>>,
    pub packed_at: Option<Value>,
    pub output_at: Option<Value>,

    // The checks.
    #[serde(default)]
    pub expect: Vec<Block>,
    #[serde(default)]
    pub expect_registers: Registers,
    pub routine: Option<Value>,
    pub max_bytes: Option<Count>,
    pub max_cycles: Option<Count>,
    pub max_elapsed_cycles: Option<Count>,

    // The guards.
    #[serde(default)]
    pub writable: Vec<Value>,
    #[serde(default)]
    pub readable: Vec<Value>,
    #[serde(default)]
    pub keep: Vec<Spanned<Parsed<Register>>>,
    pub max_stack: Option<Count>,
    pub over_read: Option<Count>,
    #[serde(default)]
    pub allow: Vec<Parsed<Guard>>,
}

pub(super) type Registers = BTreeMap<Parsed<Register>, Value>;

/// Memory to load or to expect.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Block {
    pub at: Value,
    pub file: Option<Name>,
    pub bytes: Option<Vec<Value>>,
    pub words: Option<Vec<Value>>,
    pub longs: Option<Vec<Value>>,
}

/// A value that is written as its name. `machine = 6502` works without quotes too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Parsed<T>(pub T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Expression(name) = Expression::deserialize(deserializer)?;
        name.parse().map(Self).map_err(serde::de::Error::custom)
    }
}

/// Refuses a file from a later release, before its new keys can be taken for slips.
pub(super) fn check_version(document: &Document, newest: u32) -> Result<(), Error> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<Spanned<u32>>,
    }
    match document.parse::<Versioned>()?.version {
        Some(version) if !(1..=newest).contains(version.get_ref()) => {
            let cause = format!("this crunchlab reads version {newest}; the file needs another");
            Err(document.error(&version, cause))
        }
        _ => Ok(()),
    }
}

pub(super) fn parse(document: &Document) -> Result<Vec<Test>, Error> {
    check_version(document, VERSION)?;
    let tests = document.parse::<File>()?.test;
    if tests.is_empty() {
        return Err(document.error_in_file("it has no [[test]]"));
    }
    for (index, test) in tests.iter().enumerate() {
        if tests[..index].iter().any(|other| other.name == test.name) {
            return Err(document.error(&test.name, "another test has this name"));
        }
        // A misread file name is not found, but a misread test name would go into the goldens.
        if document.is_legacy() && !test.name.get_ref().is_ascii() {
            let cause = "the file is not Unicode, so this name is ambiguous: save it as UTF-8";
            return Err(document.error(&test.name, cause));
        }
        test.check_keys(document)?;
        test.check_values(document)?;
    }
    Ok(tests)
}

impl Test {
    fn check_keys(&self, document: &Document) -> Result<(), Error> {
        let (is_source, has_inputs) = (self.source.is_some(), self.inputs.is_some());
        let (has_format, has_packer) = (self.format.is_some(), self.packer.is_some());
        let has_addresses = self.packed_at.is_some() || self.output_at.is_some();
        let is_assembled = !self.defines.is_empty()
            || !self.include_dirs.is_empty()
            || !self.assembler_args.is_empty()
            || self.linker_config.is_some()
            || self.save.is_some();
        let broken = if is_source == self.binary.is_some() {
            "needs either `source` or `binary`"
        } else if is_assembled && !is_source {
            "has `binary`, so `defines`, `include_dirs`, `linker_config`, `assembler_args` and \
             `save` do not apply"
        } else if is_source && self.labels.is_some() {
            "has `source`, which needs no `labels`"
        } else if has_inputs && has_format == has_packer {
            "has `inputs`, so it needs either `format` or `packer`"
        } else if !has_inputs && (has_format || has_packer || has_addresses) {
            "needs `inputs` for `format`, `packer`, `packed_at` or `output_at`"
        } else if self.profile.is_some() && !has_format {
            "needs `format` for `profile`"
        } else if self.linker_config.is_some() && self.machine.0.cpu() != crate::Cpu::Mos6502 {
            "is not for the 6502, and `linker_config` is for ld65"
        } else {
            return Ok(());
        };
        Err(document.error(&self.name, format!("this test {broken}")))
    }

    fn check_values(&self, document: &Document) -> Result<(), Error> {
        for block in self.load.iter().chain(&self.expect) {
            let lists = [&block.bytes, &block.words, &block.longs];
            if lists.into_iter().flatten().count() + block.file.iter().count() != 1 {
                let cause = "a block needs one of `file`, `bytes`, `words` or `longs`";
                return Err(document.error(&block.at, cause));
            }
        }
        let cpu = self.machine.0.cpu();
        let lacks = |register: Register| register.max_value(cpu).is_none();
        let no_such =
            |register: Register| format!("the {cpu} has no register or flag `{register}`");
        let mut valued = self.registers.iter().chain(&self.expect_registers);
        if let Some((register, value)) = valued.find(|(register, _)| lacks(register.0)) {
            return Err(document.error(value, no_such(register.0)));
        }
        if let Some(kept) = self.keep.iter().find(|kept| lacks(kept.get_ref().0)) {
            return Err(document.error(kept, no_such(kept.get_ref().0)));
        }
        match (&self.packer, &self.inputs) {
            (Some(packer), _) if packer.get_ref().is_empty() => {
                Err(document.error(packer, "`packer` names no program"))
            }
            (_, Some(inputs)) if inputs.get_ref().is_empty() => {
                Err(document.error(inputs, "`inputs` names no file"))
            }
            _ => Ok(()),
        }
    }

    /// How long an assembler or a packer may take.
    pub fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout.map_or(60, Count::narrow).into())
    }

    /// The file that `save` names.
    pub fn saved(&self, document: &Document) -> Option<PathBuf> {
        Some(document.resolve(self.save.as_ref()?.get_ref()))
    }

    /// The files that `inputs` matches, each pattern's in order of name.
    pub fn input_paths(&self, document: &Document) -> Result<Vec<PathBuf>, Error> {
        let mut paths = Vec::new();
        for pattern in self.inputs.iter().flat_map(Spanned::get_ref) {
            for path in matching_files(document, pattern)? {
                if !paths.contains(&path) {
                    paths.push(path);
                }
            }
        }
        Ok(paths)
    }

    /// The files that a run reads, as far as they can be told.
    pub fn files(&self, document: &Document) -> Vec<PathBuf> {
        let blocks = self.load.iter().chain(&self.expect);
        let named = blocks
            .map(|block| &block.file)
            .chain([&self.binary, &self.labels]);
        let named = named.flatten().map(|name| document.resolve(name.get_ref()));
        let sources = self.assembly(document).map(|source| source.files());
        let patterns = self.inputs.iter().flat_map(Spanned::get_ref);
        let inputs = patterns.flat_map(|pattern| {
            let absent = |_| vec![document.resolve(pattern.get_ref())];
            matching_files(document, pattern).unwrap_or_else(absent)
        });
        let command = self.packer.iter().flat_map(Spanned::get_ref);
        let scripts = command.map(|word| document.resolve(word));
        let scripts = scripts.filter(|path| path.is_file());
        let sources = sources.into_iter().flatten();
        named.chain(sources).chain(inputs).chain(scripts).collect()
    }
}

fn matching_files(document: &Document, pattern: &Name) -> Result<Vec<PathBuf>, Error> {
    // Scene file names are full of brackets.
    let literal = document.resolve(pattern.get_ref());
    if literal.is_file() {
        return Ok(vec![literal]);
    }
    let folder = glob::Pattern::escape(&document.folder().to_string_lossy());
    let full = PathBuf::from(folder).join(pattern.get_ref());
    let options = glob::MatchOptions {
        case_sensitive: false,
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let found = glob::glob_with(&full.to_string_lossy(), options);
    let found = found.map_err(|error| document.error(pattern, error.msg))?;
    let files: Vec<_> = found.flatten().filter(|path| path.is_file()).collect();
    if files.is_empty() {
        let cause = format!("no file matches {}", literal.display());
        return Err(document.error(pattern, cause));
    }
    Ok(files)
}
