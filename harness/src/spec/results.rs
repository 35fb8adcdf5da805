//! What a run of a spec found.

use std::fmt;
use std::path::PathBuf;

use crate::AddressRange;
use crate::image::Image;
use crate::machine::MachineKind;
use crate::profile::Profile;
use crate::text::grouped;

/// The results of a spec.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The tests that ran, in the spec's order.
    pub tests: Vec<TestResult>,
    /// What could not be run, if [`Options::keep_going`](super::Options::keep_going) was set.
    pub errors: Vec<TestError>,
    /// What the user should know about the goldens and the programs.
    pub notes: Vec<String>,
}

/// A test that could not be built, or one of its inputs that could not be packed or placed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TestError {
    /// The test's name.
    pub test: String,
    /// The input's, if only that one is affected.
    pub input: Option<String>,
    /// The cause, as text for people.
    pub message: String,
}

impl TestError {
    /// The test's name, and the input's if there is one.
    pub fn title(&self) -> String {
        title(&self.test, self.input.as_deref())
    }
}

impl Results {
    /// Whether every case ran and passed.
    pub fn ok(&self) -> bool {
        self.errors.is_empty() && self.tests.iter().all(TestResult::ok)
    }

    /// Each case with its test.
    pub fn cases(&self) -> impl Iterator<Item = (&TestResult, &CaseResult)> {
        let tests = self.tests.iter();
        tests.flat_map(|test| test.cases.iter().map(move |case| (test, case)))
    }
}

/// The results of one `[[test]]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestResult {
    /// Its `name`.
    pub name: String,
    /// Its `machine`.
    pub machine: MachineKind,
    /// Its `format`.
    pub format: Option<String>,
    /// Its `stub`, if its program is a depacker that comes with the format.
    pub stub: Option<String>,
    /// Its program.
    pub image: Image,
    /// One for each input, or a single one.
    pub cases: Vec<CaseResult>,
}

impl TestResult {
    /// Whether every case passed.
    pub fn ok(&self) -> bool {
        self.cases.iter().all(CaseResult::ok)
    }

    /// The spread of cycles over its cases.
    pub fn cycles(&self) -> Cycles {
        let own = self.cases.iter().filter(|case| !case.is_find);
        let all = own.map(|case| case.cycles);
        let count = all.clone().count().max(1) as u64;
        Cycles {
            min: all.clone().min().unwrap_or(0),
            mean: (all.clone().sum::<u64>() + count / 2) / count,
            max: all.max().unwrap_or(0),
        }
    }

    /// The profiles of the cases that ran its program, added up.
    pub fn profile(&self) -> Profile {
        let mut sum = Profile::default();
        let own = self.cases.iter().filter(|case| case.image.is_none());
        let profiles = own.filter_map(|case| case.profile.as_ref());
        profiles.for_each(|profile| sum.merge(profile));
        sum
    }

    /// The name of one of its cases: its own, and the input's if there is one.
    pub fn title(&self, case: &CaseResult) -> String {
        title(&self.name, case.input.as_ref().map(|input| &*input.name))
    }
}

pub(super) fn title(test: &str, input: Option<&str>) -> String {
    input.map_or_else(|| test.to_owned(), |input| format!("{test}: {input}"))
}

/// Cycles over several inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cycles {
    /// The fewest.
    pub min: u64,
    /// The mean, rounded.
    pub mean: u64,
    /// The most.
    pub max: u64,
}

/// The result of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CaseResult {
    /// What a depacker was given.
    pub input: Option<Input>,
    /// The depacker, if the format made another for this input than the test's.
    pub image: Option<Image>,
    /// Whether that is a find that `stress` saved. Budgets, goldens and means leave finds out.
    pub is_find: bool,
    /// The size of the routine.
    pub bytes: usize,
    /// The cycles of the routine's own instructions.
    pub cycles: u64,
    /// The time that the run took on the machine.
    pub elapsed_cycles: u64,
    /// The SHA-256, in hexadecimal, of what the expected ranges hold, one after another.
    pub output_sha256: String,
    /// What went wrong, drift aside, as text for people.
    pub failures: Vec<String>,
    /// What is worth knowing and no failure, such as a read of unset memory that made no difference.
    pub notes: Vec<String>,
    /// How it differs from its golden, if it has one and does.
    pub drift: Option<Drift>,
    /// The counts, if [`Options::profile`](super::Options::profile) asked for them.
    pub profile: Option<Profile>,
    /// The memory that the test lays out, with what each part is for.
    pub memory: Vec<(String, AddressRange)>,
}

impl CaseResult {
    /// Whether nothing failed and nothing drifted.
    pub fn ok(&self) -> bool {
        self.failures.is_empty() && self.drift.is_none()
    }

    /// The failures and the drift as one text, unless all is well.
    pub fn explanation(&self) -> Option<String> {
        let drift = self
            .drift
            .map(|drift| format!("differs from its golden: {drift}"));
        let parts: Vec<_> = self.failures.iter().cloned().chain(drift).collect();
        (!self.ok()).then(|| parts.join("\n"))
    }
}

/// One of a depacker test's inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Input {
    /// Its path from the spec's folder, with `/`.
    pub name: String,
    /// The file.
    pub path: PathBuf,
    /// Its first bytes, which `input_skip` drops.
    pub skipped: Vec<u8>,
    /// The rest of its content.
    pub raw: Vec<u8>,
    /// What the packer made of it.
    pub packed: Vec<u8>,
    /// Whether that came from the cache.
    pub was_cached: bool,
    /// The program in it, with its symbols, if a test of the spec saved it.
    pub program: Option<Image>,
}

impl Input {
    /// The first two bytes that `input_skip` drops, as a C64's load address.
    pub fn load_address(&self) -> Option<u32> {
        Some(u16::from_le_bytes(*self.skipped.first_chunk()?).into())
    }
}

/// A case's figures less those of its golden. It displays as `+3 bytes, -1,204 cycles`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drift {
    /// In the size of the routine.
    pub bytes: i64,
    /// In the size of the packed input.
    pub packed_bytes: i64,
    /// In cycles.
    pub cycles: i64,
    /// In elapsed cycles.
    pub elapsed_cycles: i64,
    /// Whether the output has another hash.
    pub output_changed: bool,
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Elapsed cycles follow the others, and are news only when those stand still.
        let elapsed = match self.cycles {
            0 => self.elapsed_cycles,
            _ => 0,
        };
        let figures = [
            (self.bytes, "byte"),
            (self.packed_bytes, "packed byte"),
            (self.cycles, "cycle"),
            (elapsed, "elapsed cycle"),
        ];
        let describe = |(change, unit): (i64, &str)| {
            let sign = if change < 0 { '-' } else { '+' };
            let plural = if change.unsigned_abs() == 1 { "" } else { "s" };
            format!("{sign}{} {unit}{plural}", grouped(change.unsigned_abs()))
        };
        let changed = figures.into_iter().filter(|figure| figure.0 != 0);
        let mut parts: Vec<_> = changed.map(describe).collect();
        parts.extend(self.output_changed.then(|| "other output".to_owned()));
        f.write_str(&parts.join(", "))
    }
}
