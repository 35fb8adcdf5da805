//! Builds the programs of a spec. What one test saves may be another's input, so all are built
//! before any runs.

use rayon::prelude::*;

use super::keys::Test;
use super::program::Program;
use super::{Error, Options, SetupError, Spec, command};

pub(crate) struct Built<'a> {
    /// In the spec's order. Some may be there only for what they save.
    pub programs: Vec<Program<'a>>,
    pub errors: Vec<SetupError>,
    filter: String,
}

impl<'a> Built<'a> {
    pub fn chosen(&self) -> impl Iterator<Item = &Program<'a>> {
        self.programs
            .iter()
            .filter(|program| program.test.name().contains(&self.filter))
    }

    pub fn notes(&self) -> Vec<String> {
        let of_program = |program: &Program| {
            let name = program.test.name().to_owned();
            let notes = program.notes().into_iter();
            notes.map(move |note| format!("`{name}`: {note}"))
        };
        self.chosen().flat_map(of_program).collect()
    }
}

impl Spec {
    pub(crate) fn build(&self, options: &Options) -> Result<Built<'_>, Error> {
        let document = &self.document;
        let filter = options.filter.clone().unwrap_or_default();
        let is_chosen = |test: &Test| test.name().contains(&filter);
        if !self.tests.iter().any(is_chosen) {
            return Err(document.error_in_file(format!("no test has `{filter}` in its name")));
        }
        let tests: Vec<_> = self
            .tests
            .iter()
            .filter(|test| is_chosen(test) || test.save.is_some())
            .collect();

        // Two commands may write the same file, so each result is read before the next one runs.
        let mut last_command = None;
        let mut build_in_turn = |test: &'_ Test| {
            if last_command.take() != test.build {
                command::build(document, test)?;
            }
            last_command.clone_from(&test.build);
            Ok(())
        };
        let in_turn = tests.iter().map(|test| {
            test.build.as_ref()?;
            Some(build_in_turn(test).and_then(|()| Program::build(document, test, options)))
        });
        let results: Vec<_> = in_turn.collect();
        let results = results.into_par_iter().zip(&tests);
        let results = results
            .map(|(done, test)| done.unwrap_or_else(|| Program::build(document, test, options)));

        let (mut programs, mut failed) = (Vec::new(), Vec::new());
        for (result, &test) in results.collect::<Vec<_>>().into_iter().zip(&tests) {
            match result.and_then(|program| program.save().map(|()| program)) {
                Ok(program) => programs.push(program),
                Err(error) => failed.push((test, error)),
            }
        }
        // An earlier run's file must not stand in for one that could not be built.
        let stale: Vec<_> = failed
            .iter()
            .filter_map(|(test, _)| Some((test.saved(document)?, &test.name)))
            .collect();
        for (path, saver) in stale {
            for Program { test, .. } in
                programs.extract_if(.., |program| program.test.files(document).contains(&path))
            {
                let cause = format!(
                    "it needs {}, which `{saver}` could not build",
                    path.display()
                );
                failed.push((test, document.error(&test.name, cause)));
            }
        }
        programs.retain_mut(|program| {
            let unfitted = program.fit_to_first_input(options).err();
            unfitted
                .map(|error| failed.push((program.test, error)))
                .is_none()
        });
        let failed = failed.into_iter().filter(|(test, _)| is_chosen(test));
        let errors = failed
            .map(|(test, error)| SetupError::new(test, error))
            .collect();
        Ok(Built {
            programs,
            errors,
            filter,
        })
    }
}
