//! The figures that a user has blessed, kept beside the spec.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::document::{Document, write_toml};
use super::results::title;
use super::{CaseResult, Drift, Error, Results};

const VERSION: u32 = 1;
const HEADER: &str = "# Written by `crunchlab test --bless`. Commit it with the spec.\n";

/// Unknown keys are ignored, so that a later release may add some.
#[derive(Deserialize, Serialize)]
struct File {
    version: u32,
    #[serde(default)]
    case: Vec<Golden>,
}

#[derive(Deserialize, Serialize)]
struct Golden {
    test: String,
    input: Option<String>,
    bytes: u32,
    packed_bytes: Option<u32>,
    cycles: i64,
    elapsed_cycles: i64,
    output_sha256: String,
}

/// A test's name, and an input's.
type Key = (String, Option<String>);

impl Golden {
    fn of(test: &str, case: &CaseResult) -> Self {
        let input = case.input.as_ref();
        Self {
            test: test.to_owned(),
            input: input.map(|input| input.name.clone()),
            bytes: case.bytes as u32,
            packed_bytes: input.map(|input| input.packed.len() as u32),
            cycles: case.cycles as i64,
            elapsed_cycles: case.elapsed_cycles as i64,
            output_sha256: case.output_sha256.clone(),
        }
    }

    fn key(&self) -> Key {
        (self.test.clone(), self.input.clone())
    }

    fn drift_from(&self, old: &Self) -> Option<Drift> {
        let packed = |golden: &Self| i64::from(golden.packed_bytes.unwrap_or(0));
        let drift = Drift {
            bytes: i64::from(self.bytes) - i64::from(old.bytes),
            packed_bytes: packed(self) - packed(old),
            cycles: self.cycles.saturating_sub(old.cycles),
            elapsed_cycles: self.elapsed_cycles.saturating_sub(old.elapsed_cycles),
            output_changed: self.output_sha256 != old.output_sha256,
        };
        (drift != Drift::default()).then_some(drift)
    }
}

pub(super) struct Goldens<'a> {
    spec: &'a Document,
    /// `None` until the first blessing.
    cases: Option<BTreeMap<Key, Golden>>,
}

impl<'a> Goldens<'a> {
    /// `name.golden.toml` for `name.toml`.
    pub fn path(spec: &Document) -> PathBuf {
        spec.path().with_extension("golden.toml")
    }

    pub fn read(spec: &'a Document) -> Result<Self, Error> {
        let path = Self::path(spec);
        let mut cases = None;
        if path.exists() {
            let goldens = Document::read(&path)?.parse::<File>(VERSION)?.case;
            cases = Some(goldens.into_iter().map(|it| (it.key(), it)).collect());
        }
        Ok(Self { spec, cases })
    }

    /// Sets each case's drift, and returns notes on cases and goldens that lack each other.
    /// `is_complete` says that no test was filtered out.
    pub fn compare(self, results: &mut Results, is_complete: bool) -> Vec<String> {
        let Some(mut goldens) = self.cases else {
            return Vec::new();
        };
        let mut notes = Vec::new();
        for test in &mut results.tests {
            for case in test.cases.iter_mut().filter(|case| !case.is_find) {
                let new = Golden::of(&test.name, case);
                match goldens.remove(&new.key()) {
                    // The figures of a run that went wrong mean nothing.
                    _ if !case.failures.is_empty() => {}
                    Some(old) => case.drift = new.drift_from(&old),
                    None => notes.push(format!("`{}` has no golden yet", name(&new.key()))),
                }
            }
        }
        let stale = goldens
            .keys()
            .filter(|key| was_due(key, results, is_complete));
        notes.extend(stale.map(|key| format!("`{}` has a golden but no longer runs", name(key))));
        notes
    }

    /// Records the cases that passed. Those that failed or did not run keep their goldens.
    pub fn bless(self, results: &Results, is_complete: bool) -> Result<Vec<String>, Error> {
        let mut old = self.cases.unwrap_or_default();
        let (mut goldens, mut notes, mut blessed) = (BTreeMap::new(), Vec::new(), 0);
        for test in &results.tests {
            for case in test.cases.iter().filter(|case| !case.is_find) {
                let new = Golden::of(&test.name, case);
                let (key, previous) = (new.key(), old.remove(&new.key()));
                if !case.ok() {
                    goldens.extend(previous.map(|previous| (key, previous)));
                    continue;
                }
                let drift = previous.and_then(|previous| new.drift_from(&previous));
                notes.extend(drift.map(|drift| format!("`{}`: {drift}", name(&key))));
                goldens.insert(key, new);
                blessed += 1;
            }
        }
        old.retain(|key, _| !was_due(key, results, is_complete));
        goldens.append(&mut old);
        if blessed == 0 {
            return Ok(vec!["no case passed, so none is blessed".to_owned()]);
        }
        let file = File {
            version: VERSION,
            case: goldens.into_values().collect(),
        };
        let path = Self::path(self.spec);
        let written = write_toml(&path, HEADER, &file);
        let unwritable = |cause| format!("cannot write {}: {cause}", path.display());
        written.map_err(|cause| self.spec.error_in_file(unwritable(cause)))?;
        notes.push(format!("blessed {blessed} in {}", path.display()));
        Ok(notes)
    }
}

fn name(key: &Key) -> String {
    title(&key.0, key.1.as_deref())
}

/// Whether the run would have included this case, if it still existed.
fn was_due(key: &Key, results: &Results, is_complete: bool) -> bool {
    let mut errors = results.errors.iter().filter(|error| error.test == key.0);
    let was_hindered = errors.any(|error| error.input.is_none() || error.input == key.1);
    !was_hindered && (is_complete || results.tests.iter().any(|test| test.name == key.0))
}
