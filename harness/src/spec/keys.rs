//! The keys of a spec, and the rules on which go together.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use super::Error;
use super::document::Document;
use super::shapes::{Call, OneOrMore, Parsed, Registers};
use super::value::{Count, Expression, Value};
use crate::cpu::{Cpu, Register};
use crate::guard::Guard;
use crate::machine::MachineKind;
use crate::toolchain::{Choice, Syntax};

const VERSION: u32 = 1;

pub(crate) type Name = Spanned<String>;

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
pub(crate) struct Test {
    pub name: Name,
    pub machine: Parsed<MachineKind>,
    pub roms: Option<Name>,
    pub timeout: Option<Count>,

    // The program.
    pub source: Option<OneOrMore<Name>>,
    pub syntax: Option<Spanned<Parsed<Syntax>>>,
    pub build: Option<Spanned<Vec<String>>>,
    #[serde(default)]
    pub watch: Vec<Name>,
    pub binary: Option<Name>,
    pub stub: Option<Name>,
    pub program_name: Option<String>,
    pub labels: Option<Name>,
    pub listing: Option<Name>,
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
    pub call: Option<OneOrMore<Spanned<Call>>>,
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
    pub dialect: Option<Expression>,
    pub picture: Option<Expression>,
    pub picture_bytes: Option<Expression>,
    pub disk_id: Option<Expression>,
    pub packer: Option<Spanned<Vec<String>>>,
    pub input_skip: Option<Count>,
    pub packed_at: Option<Value>,
    pub output_at: Option<Value>,

    // What a depacker may assume.
    pub min_input: Option<Count>,
    pub max_input: Option<Count>,
    pub packed_align: Option<Count>,
    pub output_align: Option<Count>,
    pub data_area: Option<Value>,
    #[serde(default)]
    pub reusable: bool,

    // The checks.
    #[serde(default)]
    pub expect: Vec<Block>,
    #[serde(default)]
    pub expect_registers: Registers,
    pub expect_text: Option<String>,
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
    pub strict_reads: bool,
    #[serde(default)]
    pub allow: Vec<Parsed<Guard>>,
}

/// Memory to load or to expect.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Block {
    pub at: Value,
    pub file: Option<Name>,
    pub bytes: Option<Vec<Value>>,
    pub words: Option<Vec<Value>>,
    pub longs: Option<Vec<Value>>,
}

pub(crate) fn parse(document: &Document) -> Result<Vec<Test>, Error> {
    let mut tests = document.parse::<File>(VERSION)?.test;
    if tests.is_empty() {
        return Err(document.error_in_file("it has no [[test]]"));
    }
    for index in 0..tests.len() {
        let (earlier, later) = tests.split_at_mut(index);
        later[0].complete_stub(earlier);
    }
    for (index, test) in tests.iter().enumerate() {
        if tests[..index].iter().any(|other| other.name == test.name) {
            return Err(document.error(&test.name, "another test has this name"));
        }
        // A misread file name is not found, but a misread test name would go into the goldens.
        if document.is_legacy() && !test.name().is_ascii() {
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
        let has_addresses =
            self.packed_at.is_some() || self.output_at.is_some() || self.input_skip.is_some();
        let syntax = self.syntax.as_ref().map(|syntax| syntax.get_ref().0);
        let cpu = self.cpu();
        let is_assembled = !self.defines.is_empty()
            || !self.include_dirs.is_empty()
            || !self.assembler_args.is_empty()
            || self.linker_config.is_some()
            || syntax.is_some()
            || self.save.is_some();
        let assumptions = [
            self.min_input,
            self.max_input,
            self.packed_align,
            self.output_align,
        ];
        let has_own_program = is_source
            || is_assembled
            || self.binary.is_some()
            || self.build.is_some()
            || self.labels.is_some()
            || self.listing.is_some();
        let broken = if self.stub.is_some()
            && (has_own_program || self.call.is_some() || !self.registers.is_empty())
        {
            "has `stub`, so the format gives its program, its `call` and its `registers`"
        } else if self.stub.is_some() && !(has_format && has_inputs) {
            "has `stub`, so it needs `format`, and `inputs` of its own or of a test before it"
        } else if self.stub.is_none() && is_source == self.binary.is_some() {
            "needs either `source` or `binary`, or else `stub`"
        } else if is_assembled && !is_source {
            "has `binary`, so `syntax`, `defines`, `include_dirs`, `linker_config`, \
             `assembler_args` and `save` do not apply"
        } else if is_source && (self.labels.is_some() || self.listing.is_some()) {
            "has `source`, which needs no `labels` or `listing`"
        } else if is_source && self.program_name.is_some() {
            "has `source`, and `program_name` is for a disk or a tape"
        } else if syntax
            .is_some_and(|syntax| cpu.description().assembler_arguments(syntax).is_none())
        {
            "has a `syntax` for another processor than its machine's"
        } else if has_inputs && has_format == has_packer {
            "has `inputs`, so it needs either `format` or `packer`"
        } else if !has_inputs && (has_format || has_packer || has_addresses) {
            "needs `inputs` for `format`, `packer`, `input_skip`, `packed_at` or `output_at`"
        } else if !has_inputs
            && (assumptions.iter().any(Option::is_some) || self.data_area.is_some())
        {
            "needs `inputs` for `min_input`, `max_input`, `packed_align`, `output_align` or `data_area`"
        } else if assumptions.contains(&Some(Count(0))) || self.input_sizes().is_empty() {
            "has an alignment of 0, or a `min_input` and a `max_input` that allow no input"
        } else if !self.format_settings().is_empty() && !has_format {
            "needs `format` for `profile`, `dialect`, `picture`, `picture_bytes` or `disk_id`"
        } else if self.linker_config.is_some()
            && syntax.unwrap_or(Syntax::usual(cpu)) != Syntax::Ca65
        {
            "is not for ca65, and `linker_config` is for ld65"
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
        let cpu = self.cpu();
        let lacks = |register: Register| register.max_value(cpu).is_none();
        let no_such =
            |register: Register| format!("the {cpu} has no register or flag `{register}`");
        let of_calls = self
            .calls()
            .iter()
            .flat_map(|call| &call.get_ref().registers);
        let mut valued = self
            .registers
            .iter()
            .chain(&self.expect_registers)
            .chain(of_calls);
        if let Some((register, value)) = valued.find(|(register, _)| lacks(register.0)) {
            return Err(document.error(value, no_such(register.0)));
        }
        if let Some(kept) = self.keep.iter().find(|kept| lacks(kept.get_ref().0)) {
            return Err(document.error(kept, no_such(kept.get_ref().0)));
        }
        for (key, command) in [("build", &self.build), ("packer", &self.packer)] {
            if let Some(words) = command.as_ref().filter(|words| words.get_ref().is_empty()) {
                return Err(document.error(words, format!("`{key}` names no program")));
            }
        }
        match self.inputs.as_ref().filter(|all| all.get_ref().is_empty()) {
            Some(inputs) => Err(document.error(inputs, "`inputs` names no file")),
            None => Ok(()),
        }
    }

    pub fn name(&self) -> &str {
        self.name.get_ref()
    }

    pub fn cpu(&self) -> Cpu {
        self.machine.0.cpu()
    }

    /// How long an assembler, a build or a packer may take.
    pub fn timeout(&self) -> Duration {
        Duration::from_secs(self.timeout.map_or(60, Count::narrow).into())
    }

    /// The sizes of output that the depacker is meant for.
    pub fn input_sizes(&self) -> RangeInclusive<usize> {
        let size = |key: Option<Count>, usual| key.map_or(usual, Count::narrow) as usize;
        size(self.min_input, 1)..=size(self.max_input, u32::MAX)
    }

    pub fn allows(&self, input_size: usize) -> bool {
        self.input_sizes().contains(&input_size)
    }

    pub fn calls(&self) -> &[Spanned<Call>] {
        self.call.as_ref().map_or(&[], |calls| &calls.0)
    }

    /// The keys that go to the format as they are.
    pub fn format_settings(&self) -> Vec<(&'static str, &str)> {
        let others = [
            ("dialect", &self.dialect),
            ("picture", &self.picture),
            ("picture_bytes", &self.picture_bytes),
            ("disk_id", &self.disk_id),
        ];
        let others = others
            .into_iter()
            .filter_map(|(key, value)| Some((key, value.as_ref()?.0.as_str())));
        let profile = self
            .profile
            .iter()
            .map(|name| ("profile", name.get_ref().as_str()));
        profile.chain(others).collect()
    }
}
