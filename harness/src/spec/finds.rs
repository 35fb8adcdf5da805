//! The inputs that `stress` has saved, in a folder beside the spec. Each has a file that says in
//! what surroundings it failed.

use std::path::{Path, PathBuf};
use std::{fs, io};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::case::Case;
use super::document::{Document, write_toml};
use super::keys::Test;
use super::packer::Packer;
use super::program::Program;
use super::surroundings::Surroundings;
use super::{CaseResult, Error, Input, Options, SetupError};
use crate::store::{sha256, write_whole};

const VERSION: u32 = 1;
const HEADER: &str =
    "# Found by `crunchlab stress`, and replayed by `crunchlab test`. Commit it with the spec.\n";

/// Unknown keys are ignored, so that a later release may add some.
#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    test: String,
    /// The name of the input, which lies in the same folder.
    input: String,
    #[serde(flatten)]
    surroundings: Surroundings,
}

/// `name.finds` for `name.toml`.
fn folder(spec: &Document) -> PathBuf {
    spec.path().with_extension("finds")
}

/// Every file of every find, in order of name.
pub(super) fn paths(spec: &Document) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(folder(spec)).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths.into_iter()
}

fn records(spec: &Document) -> impl Iterator<Item = Result<(PathBuf, Record), Error>> {
    let paths = paths(spec).filter(|path| path.to_string_lossy().ends_with(".find.toml"));
    paths.map(|path| Ok((path.clone(), Document::read(&path)?.parse(VERSION)?)))
}

/// The test's finds: each input with its surroundings.
fn of(program: &Program) -> Result<Vec<(PathBuf, Surroundings)>, Error> {
    let mut finds = Vec::new();
    for found in records(program.document) {
        let (path, record) = found?;
        if record.test == program.test.name() {
            finds.push((path.with_file_name(record.input), record.surroundings));
        }
    }
    Ok(finds)
}

/// A note for each find that no run replays, because its test has been renamed or has ruled it out.
pub(crate) fn unused(spec: &Document, tests: &[Test]) -> Vec<String> {
    let note = |(path, record): (PathBuf, Record)| {
        let size = fs::metadata(path.with_file_name(&record.input)).ok()?.len() as usize;
        let is_own = |test: &&Test| test.name() == record.test && test.inputs.is_some();
        let reason = match tests.iter().find(is_own) {
            None => "no test with `inputs` is called",
            Some(test) if test.allows(size.saturating_sub(test.skipped_bytes())) => return None,
            Some(_) => "its size is outside `min_input` and `max_input` of",
        };
        let (path, test) = (path.display(), &record.test);
        Some(format!("{path} was not run: {reason} `{test}`"))
    };
    records(spec).flatten().filter_map(note).collect()
}

/// The test's own inputs, packed, and then its finds with their surroundings.
pub(crate) fn known_inputs(
    program: &Program,
    packer: &Packer,
    options: &Options,
) -> Result<Vec<(Input, Option<Surroundings>)>, Error> {
    let Program { document, test, .. } = program;
    let read = |path| Ok((packer.read(document, test, path, None, options)?, None));
    let own: Vec<Result<_, Error>> = test
        .input_paths(document)?
        .into_par_iter()
        .map(read)
        .collect();
    let mut known = own.into_iter().collect::<Result<Vec<_>, _>>()?;
    // One of our own depackers may be made for one input's model, and read no other's.
    known.retain(|(input, _)| {
        program
            .fitted_to(input, options)
            .is_ok_and(|other| other.is_none())
    });
    let example = known.first().map(|(input, _)| input.clone());
    for (path, surroundings) in of(program)? {
        let find = packer.read(document, test, path, example.as_ref(), options)?;
        if test.allows(find.raw.len()) {
            known.push((find, Some(surroundings)));
        }
    }
    Ok(known)
}

/// Saves a whole input `file`, with the extension of `model`, and returns its path.
pub(crate) fn save(
    program: &Program,
    file: &[u8],
    model: &Path,
    surroundings: Surroundings,
) -> Result<PathBuf, Error> {
    let test = program.test.name();
    let hash = sha256(&[format!("{test} {surroundings:?}").as_bytes(), file].concat());
    let path = save_input(program, file, model, &hash[..8])?;
    let record = Record {
        version: VERSION,
        test: test.to_owned(),
        input: path.file_name().unwrap_or_default().display().to_string(),
        surroundings,
    };
    let record_path = path.with_extension("find.toml");
    write_toml(&record_path, HEADER, &record).map_err(unsaved(program, &record_path))?;
    Ok(path)
}

/// Saves an input under the test's name and `tag`. Alone it is no find, and nothing replays it.
pub(crate) fn save_input(
    program: &Program,
    file: &[u8],
    model: &Path,
    tag: &str,
) -> Result<PathBuf, Error> {
    let plain = |c: char| match c.is_ascii_alphanumeric() {
        true => c.to_ascii_lowercase(),
        false => '-',
    };
    let test: String = program.test.name().chars().take(40).map(plain).collect();
    let extension = model.extension().unwrap_or("bin".as_ref()).display();
    let path = folder(program.document).join(format!("{test}-{tag}.{extension}"));
    write_whole(&path, file).map_err(unsaved(program, &path))?;
    Ok(path)
}

fn unsaved(program: &Program, path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| {
        program
            .document
            .error_in_file(format!("cannot save {}: {cause}", path.display()))
    }
}

/// Runs the test's finds, but for those of a size that the spec has since ruled out.
pub(super) fn replay(
    program: &Program,
    packer: &Packer,
    example: Option<&Input>,
    options: &Options,
) -> Vec<Result<CaseResult, SetupError>> {
    let Program { document, test, .. } = program;
    let run = |(path, surroundings): (PathBuf, Surroundings)| {
        let name = document.relative_name(&path);
        let result = match packer.read(document, test, path, example, options) {
            Ok(input) if !test.allows(input.raw.len()) => return None,
            input => input.and_then(|input| {
                Case::generated(program, input, surroundings, None)?.run(options)
            }),
        };
        Some(result.map_err(|error| SetupError::new(test, error).on(name)))
    };
    match of(program) {
        Ok(finds) => finds.into_iter().filter_map(run).collect(),
        Err(error) => vec![Err(SetupError::new(test, error))],
    }
}
