//! Finds the bytes that are left in a routine, and gives them as a patch of its source.
//!
//! This is `crunchlab shrink` as a library. `code` reads a program as a graph; `facts` and `effects`
//! work out what is known and what matters at each instruction; `window`, `jumps`, `sharing` and
//! `variables` propose edits from that; and `descent` has each assembled and tested, one after another.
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

mod code;
mod descent;
mod draft;
mod edit;
mod effects;
mod evidence;
mod facts;
mod jumps;
mod model;
mod observed;
mod relocation;
mod results;
mod sharing;
mod spelling;
mod variables;
mod version;
mod window;

use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::spec::program::Program;
use crate::spec::{self, Error, Hindrance, Spec};
use crate::stress;
use crate::syntax::Syntax;
use crate::text::{Text, read_file};
use descent::{Descent, ORDERS};
use draft::Draft;
use edit::Kind;
use evidence::Attack;
pub use results::{Edit, EditedFile, Progress, Results, TestResult};
use version::{Group, Member, Version};

/// The share of the time in which stress looks for telling cases, before any edit that needs them.
const EXPLORING: f64 = 0.15;
/// The share after which no more such edits are sought, so that the rest is left to attack them.
const LAST_UNPROVED: f64 = 0.7;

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
                shrink(&programs, how, options, &mut results)
                    .err()
                    .map(|error| Hindrance::new(test, error)),
            );
        }
    }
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
) -> Result<(), Error> {
    let Program { document, test, .. } = *programs[0];
    let members = programs
        .iter()
        .map(|program| Member::new(program, how))
        .collect::<Result<_, _>>()?;
    let group = Group {
        document,
        how,
        members,
    };
    let syntax = test
        .syntax
        .as_ref()
        .map_or(Syntax::usual(test.machine.0.cpu()), |syntax| {
            syntax.get_ref().0
        });
    let draft = Draft::new(
        syntax,
        programs.iter().flat_map(|program| program.image.sources()),
    );
    let assembled = group.assemble(&draft)?;
    let failing = |cause| {
        document.error(
            &test.name,
            format!("only a routine that passes can be shrunk, and {cause}"),
        )
    };
    let original = Rc::new(group.test(draft, assembled)?.map_err(failing)?);

    let mut descent = Descent::new(&group, options);
    let mut notes = Vec::new();
    let (best, runs) = match descent.survey(&original) {
        Ok(left_alone) => {
            notes = left_alone;
            smallest(&mut descent, &original, &mut notes)
        }
        Err(cause) => {
            notes.push(format!("left alone as a whole, since {cause}"));
            (original.clone(), None)
        }
    };
    results
        .notes
        .extend(notes.iter().map(|note| format!("`{}`: {note}", test.name)));
    for (index, member) in group.members.iter().enumerate() {
        results.tests.push(TestResult {
            name: member.test.name.get_ref().clone(),
            bytes_before: original.figures[index].bytes,
            bytes_after: best.figures[index].bytes,
            edits: best.edits[index].clone(),
            runs,
        });
    }
    for ((path, old), (_, new)) in original
        .draft
        .texts()
        .into_iter()
        .zip(best.draft.texts())
        .filter(|(old, new)| old != new)
    {
        let on_disk = read_file(&path).ok().filter(|bytes| {
            Text::decode(bytes).is_ok_and(|text| text.content.lines().eq(old.lines()))
        });
        let on_disk = on_disk.ok_or_else(|| {
            document.error(
                &test.name,
                format!("{} has changed during the search", path.display()),
            )
        })?;
        let [(old, _), (new, bytes)] =
            [old, new].map(|content| Text::saved_like(&on_disk, &content));
        let name = path.to_string_lossy().replace('\\', "/");
        let patch = similar::TextDiff::from_lines(&old, &new)
            .unified_diff()
            .header(&format!("a/{name}"), &format!("b/{name}"))
            .to_string();
        results.files.push(EditedFile { path, bytes, patch });
    }
    Ok(())
}

fn size(version: &Version) -> usize {
    version.figures.iter().map(|figures| figures.bytes).sum()
}

/// The smallest version that can be trusted, with the runs that it survived if it needed any.
fn smallest<'a>(
    descent: &mut Descent<'a>,
    original: &Rc<Version<'a>>,
    notes: &mut Vec<String>,
) -> (Rc<Version<'a>>, Option<u64>) {
    let [first, second] =
        ORDERS.map(|order| (descent.descend(original.clone(), order, 1.0, None), order));
    let (proved, order) = if size(&second.0) < size(&first.0) {
        second
    } else {
        first
    };
    let has_inputs = descent
        .group
        .members
        .iter()
        .any(|member| member.test.inputs.is_some());
    if descent.options.proved_only || !has_inputs {
        return (proved, None);
    }
    let tidied = descent.descend(original.clone(), &order[..1], LAST_UNPROVED, None);
    let why_not = match with_unproved_edits(descent, &tidied, order, size(&proved)) {
        Ok(Some((tested, runs))) => return (tested, Some(runs)),
        Ok(None) => return (proved, None),
        Err(cause) => cause,
    };
    notes.push(format!("only proved edits are made, since {why_not}"));
    (proved, None)
}

/// Descends again from `start`, now with edits that only hold in testing. Whenever stress breaks
/// the result, it goes back to before the edit at fault, which the new case then rules out.
fn with_unproved_edits<'a>(
    descent: &mut Descent<'a>,
    start: &Rc<Version<'a>>,
    order: &[Kind],
    size_to_beat: usize,
) -> Result<Option<(Rc<Version<'a>>, u64)>, String> {
    let mut seed = 0;
    let mut attack = |descent: &mut Descent<'a>, version: &Version, share: f64| {
        let (own, began, test) = (
            descent.options,
            descent.spent(),
            descent.group.members[0].test.name.get_ref(),
        );
        let saved = version.edits[0].iter().map(|edit| edit.bytes).sum();
        let show = |stressed: stress::Progress| {
            own.progress.iter().for_each(|progress| {
                progress(Progress {
                    test,
                    saved,
                    done: began + share * stressed.done,
                })
            })
        };
        seed += 1;
        let options = stress::Options {
            seed,
            cancel: own.cancel,
            progress: Some(&show),
            ..stress::Options::default()
        };
        let verdict =
            descent
                .evidence
                .attack(descent.group, version, own.time.mul_f64(share), options);
        Some(verdict).filter(|_| {
            !own.cancel
                .is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed))
        })
    };
    let too_late = || "the search ended before others could be tested".to_owned();
    if descent.spent() > LAST_UNPROVED - EXPLORING {
        return Err(too_late());
    }
    if let Attack::Failed = attack(descent, start, EXPLORING).ok_or_else(too_late)? {
        return Err("`crunchlab stress` finds a failure even without others".into());
    }
    let (mut version, mut earlier) = (start.clone(), Vec::new());
    loop {
        version = descent.descend(version, order, LAST_UNPROVED, Some(&mut earlier));
        if earlier.is_empty() || size(&version) >= size_to_beat {
            return Ok(None);
        }
        let left = Some(1.0 - descent.spent())
            .filter(|&left| left > EXPLORING)
            .ok_or_else(too_late)?;
        match attack(descent, &version, left).ok_or_else(too_late)? {
            Attack::Survived(runs) => return Ok(Some((version, runs))),
            Attack::TooWeak(cause) => return Err(cause),
            Attack::Failed => {
                let sound = earlier
                    .iter()
                    .rposition(|before| descent.evidence.is_passed_by(&before.programs));
                earlier.truncate(
                    1 + sound.ok_or("`crunchlab stress` finds a failure even without others")?,
                );
                version = earlier.pop().unwrap_or(version);
            }
        }
    }
}
