//! Which cases the arguments ask for, and running them in parallel.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::Args;
use crate::cli::input::Input;
use crate::cli::{Failure, console};
use crate::harness::Cpu;
use crate::harness::machine::MachineKind;
use crate::{
    Error, Format, PackOptions, Packed, StubKind, StubOptions, Verification, VerifyOptions,
    samples, stub, verify,
};

/// One input with one depacker.
pub(super) struct Case {
    pub input: PathBuf,
    pub packed: Arc<Packed>,
    pub stub: StubOptions,
    pub run: Verification,
}

impl Case {
    pub fn passed(&self) -> bool {
        self.run.failure.is_none()
    }
}

#[derive(Default)]
pub(super) struct Results {
    pub cases: Vec<Case>,
    /// Why a format that nobody named was left out for an input.
    pub skipped: Vec<Failure>,
    /// Why an input could not be verified.
    pub errors: Vec<Failure>,
    /// The parts of the packed inputs.
    pub paths: Vec<PathBuf>,
}

pub(super) struct Selection {
    /// The format that the user named.
    named: Option<Format>,
    /// The formats to try on a plain file.
    formats: Vec<Format>,
    kind: Option<StubKind>,
    pack: PackOptions,
    verify: VerifyOptions,
}

impl Selection {
    pub fn new(args: &Args) -> Result<Self, Failure> {
        let check = |format: Format| {
            let machine = verify::machine_for(format, None, args.machine)?;
            stub::kinds(format, Some(machine.cpu()), args.stub, args.in_place).map(|_| machine)
        };
        let formats: Vec<_> = match args.format {
            Some(format) => check(format).map(|_| vec![format])?,
            None => Format::all()
                .filter(|&format| check(format).is_ok())
                .collect(),
        };
        // Said once, and not for each input. A file may turn out to need only one assembler.
        if args.files.is_empty() || args.format.is_some() {
            for format in &formats {
                args.assembler
                    .resolve(check(*format)?.cpu())
                    .map_err(Error::from)?;
            }
        }
        if formats.is_empty() {
            return Err(Failure::bad_input(
                "no format has such a depacker for that machine",
            ));
        }
        let stub = StubOptions {
            in_place: args.in_place,
            gap: args.gap,
            ..StubOptions::default()
        };
        Ok(Self {
            named: args.format,
            formats,
            kind: args.stub,
            pack: args
                .format_args
                .options(args.format, args.machine, args.profile)?,
            verify: VerifyOptions {
                stub,
                machine: args.machine,
                assembler: args.assembler,
                profile: args.report.is_some(),
            },
        })
    }

    /// Runs `files`, or the samples if there are none. The results keep the inputs' order.
    pub fn run(&self, files: &[PathBuf]) -> Results {
        let mut samples = Vec::new();
        if files.is_empty() {
            for &format in &self.formats {
                let own = samples::for_format(format).into_iter();
                samples.extend(own.map(|sample| (format, sample)));
            }
        }
        let inputs = (files.len() + samples.len()) as u64;
        let bar = console::progress("verifying", (inputs > 1).then_some(inputs));
        let of_files = files
            .par_iter()
            .map(|path| self.file(path).unwrap_or_else(Results::error));
        let of_samples = samples
            .par_iter()
            .map(|(format, (name, raw))| self.plain(Path::new(name), raw, &[*format]));
        let each: Vec<_> = of_files.chain(of_samples).inspect(|_| bar.inc(1)).collect();

        let mut all = Results::default();
        each.into_iter().for_each(|results| all.extend(results));
        all
    }

    fn file(&self, path: &Path) -> Result<Results, Failure> {
        // A file in another format than the one named is so many bytes to pack.
        let packed_formats =
            Format::all().filter(|&format| self.named.is_none_or(|named| named == format));
        match Input::read(path, packed_formats)? {
            Input::Packed(files) => {
                let results = self
                    .depack(path, files.packed.clone(), None)
                    .map_err(|error| files.blame(error))?;
                Ok(Results {
                    paths: files.paths,
                    ..results
                })
            }
            Input::Plain(raw) => {
                let mut formats = self.formats.clone();
                // If none suits, each says why.
                if formats.iter().any(|format| format.codec().suits(&raw)) {
                    formats.retain(|format| format.codec().suits(&raw));
                }
                Ok(self.plain(path, &raw, &formats))
            }
        }
    }

    fn plain(&self, path: &Path, raw: &[u8], formats: &[Format]) -> Results {
        let in_format =
            |&format: &Format| self.depack(path, crate::pack(raw, format, &self.pack)?, Some(raw));
        let outcomes: Vec<_> = formats.par_iter().map(in_format).collect();
        let any_ran = outcomes.iter().any(Result::is_ok);
        let mut results = Results::default();
        for (format, outcome) in formats.iter().zip(outcomes) {
            match outcome {
                Ok(more) => results.extend(more),
                Err(error @ (Error::DoesNotFit(_) | Error::Inexpressible { .. })) if any_ran => {
                    let cause = format!("{format} is left out: {error}");
                    results.skipped.push(Failure::in_file(path, cause));
                }
                Err(error) => results.errors.push(Failure::from(error).about(path)),
            }
        }
        results.errors.dedup();
        results
    }

    /// Runs `packed` on each processor that can depack it, unless a machine is named.
    fn depack(
        &self,
        path: &Path,
        packed: Packed,
        original: Option<&[u8]>,
    ) -> Result<Results, Error> {
        let format = packed.format();
        let depackers = format.codec().depackers();
        let cpus = match stub::cpu_for(&packed, self.verify.machine.map(MachineKind::cpu))? {
            Some(cpu) => vec![cpu],
            None => depackers.iter().map(|depackers| depackers.cpu()).collect(),
        };
        let packed = Arc::new(packed);
        let on_cpu = |&cpu: &Cpu| self.depack_on(cpu, path, &packed, original);
        let outcomes: Vec<_> = cpus.par_iter().map(on_cpu).collect();
        let any_ran = outcomes.iter().any(Result::is_ok);
        let mut results = Results::default();
        for (cpu, outcome) in cpus.iter().zip(outcomes) {
            match outcome {
                Err(error @ Error::DoesNotFit(_)) if any_ran => {
                    let cause = format!("{format} is left out on the {cpu}: {error}");
                    results.skipped.push(Failure::in_file(path, cause));
                }
                outcome => results.cases.extend(outcome?),
            }
        }
        Ok(results)
    }

    fn depack_on(
        &self,
        cpu: Cpu,
        path: &Path,
        packed: &Arc<Packed>,
        original: Option<&[u8]>,
    ) -> Result<Vec<Case>, Error> {
        let in_place = self.verify.stub.in_place;
        let kinds = stub::kinds(packed.format(), Some(cpu), self.kind, in_place)?;
        let with_kind = |kind| {
            let mut options = self.verify.clone();
            (options.stub.cpu, options.stub.kind) = (Some(cpu), kind);
            let run = crate::verify(packed, original, &options)?;
            Ok(Case {
                input: path.to_owned(),
                packed: packed.clone(),
                stub: options.stub,
                run,
            })
        };
        kinds.into_par_iter().map(with_kind).collect()
    }
}

impl Results {
    fn extend(&mut self, more: Self) {
        self.cases.extend(more.cases);
        self.skipped.extend(more.skipped);
        self.errors.extend(more.errors);
        self.paths.extend(more.paths);
    }

    fn error(failure: Failure) -> Self {
        Self {
            errors: vec![failure],
            ..Self::default()
        }
    }
}
