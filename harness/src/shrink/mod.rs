//! Finds the bytes that are left in a routine, and gives them as a patch of its source.
//!
//! This is `crunchlab shrink` as a library. Its stages are described in docs/shrink-design.md.
//!
//! ```no_run
//! use crunchlab_harness::shrink;
//! use crunchlab_harness::spec::{self, Spec};
//!
//! let spec = Spec::load("crunchlab.toml")?;
//! for file in shrink::run(&spec, &spec::Options::default(), &shrink::Options::default())?.files {
//!     print!("{}", file.patch);
//! }
//! # Ok::<(), spec::Error>(())
//! ```

mod analysis;
mod model;
mod results;
mod rules;
mod search;
mod source;
mod target;
mod window;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::spec::program::Program;
use crate::spec::{self, Error, SetupError, Spec};
use crate::syntax::Syntax;
use crate::text::{Text, read_file};
pub use results::{Edit, EditedFile, Evidence, Progress, Results, TestResult};
use search::{Editor, Suite, TestCases, Version};
use source::{Sources, patch};

/// A file, with what it holds and what it should hold.
type EditedBytes = (PathBuf, Vec<u8>, Vec<u8>);

/// How to search.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Options<'a> {
    /// For each source, with all the tests that use it. By default, a minute.
    pub time: Duration,
    /// Make only edits that are proved.
    pub proved_only: bool,
    /// On the 6502, use the undocumented opcodes that are stable.
    pub undocumented: bool,
    /// The most cycles that an edit may add for each byte that it saves.
    pub max_cycles_per_byte: Option<u64>,
    /// How many edits that save nothing may come before one that makes up for them. By default, 2.
    pub detours: u8,
    /// Told of each edit, and now and then between them.
    pub progress: Option<&'a dyn Fn(Progress<'_>)>,
    /// Once it is set, the search ends with the best result that can be trusted.
    pub cancel: Option<&'a AtomicBool>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(60),
            proved_only: false,
            undocumented: false,
            max_cycles_per_byte: None,
            detours: 2,
            progress: None,
            cancel: None,
        }
    }
}

/// Searches the source of each test of `spec`. It changes no file of the user's but those that `save` names.
pub fn run(spec: &Spec, how: &spec::Options<'_>, options: &Options<'_>) -> Result<Results, Error> {
    let mut chosen = spec.build(how)?;
    let mut errors = std::mem::take(&mut chosen.errors);
    // Tests that the filter leaves out must pass too, if they use the same files.
    let all = spec.build(&spec::Options {
        filter: None,
        ..how.clone()
    })?;
    let mut open: Vec<_> = all
        .programs
        .iter()
        .filter(|program| program.test.source.is_some())
        .collect();
    let mut results = Results {
        tests: Vec::new(),
        files: Vec::new(),
        errors: Vec::new(),
        notes: Vec::new(),
    };
    let mut edited = Vec::new();
    for Program { test, .. } in chosen.chosen() {
        if test.source.is_none() {
            results
                .notes
                .push(format!("`{}` has no `source` to change", test.name));
        }
        let mut programs: Vec<_> = open
            .extract_if(.., |program| program.test.name == test.name)
            .collect();
        let shares_a_file = |one: &Program, other: &Program| {
            one.image.sources().iter().any(|own| {
                other
                    .image
                    .sources()
                    .iter()
                    .any(|file| file.path == own.path)
            })
        };
        while let Some(index) = open
            .iter()
            .position(|other| programs.iter().any(|known| shares_a_file(known, other)))
        {
            programs.push(open.remove(index));
        }
        if !programs.is_empty() {
            errors.extend(
                shrink(&programs, how, options, &mut results, &mut edited)
                    .err()
                    .map(|error| SetupError::new(test, error)),
            );
        }
    }
    add_files(&mut results, edited);
    Ok(Results {
        errors: spec.in_order(errors, how)?,
        ..results
    })
}

fn shrink(
    programs: &[&Program],
    how: &spec::Options,
    options: &Options,
    results: &mut Results,
    edited: &mut Vec<EditedBytes>,
) -> Result<(), Error> {
    let Program { document, test, .. } = *programs[0];
    let tests = programs
        .iter()
        .map(|program| TestCases::new(program, how))
        .collect::<Result<_, _>>()?;
    let cpu = test.machine.0.cpu();
    let unknown = || document.error(&test.name, format!("`shrink` has no model of the {cpu}"));
    let suite = Suite {
        target: target::of(cpu).ok_or_else(unknown)?,
        document,
        how,
        tests,
    };
    let syntax = test
        .syntax
        .as_ref()
        .map_or(Syntax::usual(cpu), |syntax| syntax.get_ref().0);
    let sources = Sources::new(
        syntax,
        programs.iter().flat_map(|program| program.image.sources()),
    );
    let assembled = suite.assemble(&sources)?;
    let failing = |cause| {
        document.error(
            &test.name,
            format!("only a routine that passes can be shrunk, and {cause}"),
        )
    };
    let build = Arc::new(suite.build(sources, assembled)?);
    let original = Arc::new(Version {
        figures: suite.test(&build)?.map_err(failing)?,
        edits: vec![Vec::new(); programs.len()],
        before_unproved: None,
        build,
    });

    let mut editor = Editor::new(&suite, &original.build, options.undocumented);
    let mut notes = Vec::new();
    let (best, runs) = search::smallest(&mut editor, &original, options, &mut notes);
    notes.splice(0..0, editor.notes.into_sentences());
    results
        .notes
        .extend(notes.iter().map(|note| format!("`{}`: {note}", test.name)));
    for (index, test_cases) in suite.tests.iter().enumerate() {
        results.tests.push(TestResult {
            name: test_cases.test.name.get_ref().clone(),
            bytes_before: original.figures[index].bytes,
            bytes_after: best.figures[index].bytes,
            edits: best.edits[index].clone(),
            runs,
        });
    }
    let pairs = original
        .build
        .sources
        .texts()
        .into_iter()
        .zip(best.build.sources.texts());
    for (((path, old), _), (_, lines)) in pairs
        .zip(&best.build.sources.files)
        .filter(|((old, new), _)| old != new)
    {
        let is_as_read = |bytes: &Vec<u8>| {
            Text::decode(bytes).is_ok_and(|text| text.content.lines().eq(old.lines()))
        };
        let on_disk = read_file(&path).ok().filter(is_as_read);
        let both = on_disk.and_then(|old| Some((patch::edited_bytes(&old, lines)?, old)));
        let changed = || {
            document.error(
                &test.name,
                format!("{} has changed during the search", path.display()),
            )
        };
        let (new, old) = both.ok_or_else(changed)?;
        edited.push((path, old, new));
    }
    Ok(())
}

/// Adds each file with its patch. All patches apply in one folder.
fn add_files(results: &mut Results, edited: Vec<EditedBytes>) {
    let root = patch::root(edited.iter().map(|(path, ..)| path.as_path()));
    results.notes.extend(
        root.iter()
            .map(|root| format!("apply the patch in {}", root.display())),
    );
    for (path, old, bytes) in edited {
        let name = patch::name(&path, root.as_deref());
        let readable = |bytes: &[u8]| match str::from_utf8(bytes) {
            Ok(text) if !text.contains('\0') => text.to_owned(),
            _ => Text::decode(bytes).unwrap_or_default().content,
        };
        let text = patch::unified_diff(
            &name,
            readable(&old).as_bytes(),
            readable(&bytes).as_bytes(),
        );
        let is_wide = old.contains(&0);
        results.notes.extend(is_wide.then(|| {
            format!("no patch can be applied to {name}, which is in UTF-16: use --write")
        }));
        results.files.push(EditedFile {
            patch_bytes: if is_wide {
                text.clone()
            } else {
                patch::unified_diff(&name, &old, &bytes)
            },
            patch: String::from_utf8_lossy(&text).into(),
            path,
            bytes,
        });
    }
}
