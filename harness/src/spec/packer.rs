//! Packs a depacker test's inputs, by a command or a named format, and caches the results.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use super::command::{OutsideCommand, last_lines};
use super::document::Document;
use super::formats::Formats;
use super::keys::Test;
use super::value::Count;
use super::{Error, Input, Options};
use crate::process::{self, Limits};
use crate::store::{cache_dir, sha256, write_whole};
use crate::text::read_file;

/// How long a packed input stays in the cache.
const CACHE_LIFE: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// What packs a test's inputs.
pub(crate) enum Packer<'a> {
    Outside(OutsideCommand<'a>),
    Format(&'a dyn Formats, &'a str),
}

impl<'a> Packer<'a> {
    pub fn of(document: &Document, test: &'a Test, options: &Options<'a>) -> Result<Self, Error> {
        let found = match (&test.packer, &test.format, options.formats) {
            (Some(words), ..) => {
                OutsideCommand::find(document, words.get_ref(), "packer").map(Self::Outside)
            }
            (None, Some(format), Some(formats)) => Ok(Self::Format(formats, format.get_ref())),
            _ => {
                Err("no formats are known here: use `packer`, or set `Options::formats`".to_owned())
            }
        };
        found.map_err(|cause| blame(document, test, cause))
    }

    /// Packs a whole `file`. A format is not shown what `input_skip` drops; a packer drops it itself.
    /// A generated file comes with an `example` of what the depacker is known to read.
    pub fn pack(
        &self,
        test: &Test,
        (path, file): (&Path, &[u8]),
        example: Option<&Input>,
        limits: Limits,
    ) -> Result<Vec<u8>, String> {
        let (settings, raw) = (test.packing_settings(), &file[test.skipped_bytes()..]);
        match (self, example) {
            (Self::Outside(command), _) => command.pack(path, file, limits),
            (Self::Format(formats, name), None) => formats.pack_with(name, &settings, raw),
            (Self::Format(formats, name), Some(example)) => {
                formats.pack_generated(name, &settings, raw, &example.packed)
            }
        }
    }

    /// Reads the input at `path`, and packs it unless the cache has it.
    pub fn read(
        &self,
        document: &Document,
        test: &Test,
        path: PathBuf,
        example: Option<&Input>,
        options: &Options,
    ) -> Result<Input, Error> {
        let fail = |cause: String| blame(document, test, format!("{}: {cause}", path.display()));
        let file = read_file(&path).map_err(|cause| fail(format!("cannot read it: {cause}")))?;
        if file.len() <= test.skipped_bytes() {
            let after = if file.is_empty() {
                ""
            } else {
                " after `input_skip`"
            };
            return Err(fail(format!("the input is empty{after}")));
        }
        let identity = match self {
            Self::Outside(command) => command.identity(&path),
            Self::Format(formats, name) => {
                let example = example.map(|input| sha256(&input.packed));
                let settings = (test.packing_settings(), test.skipped_bytes(), example);
                format!("{} {name} {settings:?}", formats.version())
            }
        };
        let packed = cached(&identity, &file, options, || {
            self.pack(test, (&path, &file), example, Limits::time(test.timeout()))
        });
        let (packed, was_cached) = packed.map_err(fail)?;
        Ok(Input {
            was_cached,
            ..Input::new(document, test, path, &file, packed)
        })
    }
}

impl Test {
    /// A format may pack differently for each processor.
    fn packing_settings(&self) -> Vec<(&'static str, &str)> {
        let mut settings = self.format_settings();
        settings.push(("machine", self.machine.0.name()));
        settings
    }

    pub(crate) fn skipped_bytes(&self) -> usize {
        self.input_skip.map_or(0, Count::narrow) as usize
    }
}

impl Input {
    pub(crate) fn new(
        document: &Document,
        test: &Test,
        path: PathBuf,
        file: &[u8],
        packed: Vec<u8>,
    ) -> Self {
        let (skipped, raw) = file.split_at(test.skipped_bytes());
        Self {
            name: document.relative_name(&path),
            path,
            skipped: skipped.to_vec(),
            raw: raw.to_vec(),
            packed,
            was_cached: false,
            program: None,
        }
    }
}

fn blame(document: &Document, test: &Test, cause: String) -> Error {
    match &test.packer {
        Some(packer) => document.error(packer, cause),
        None => document.error(test.format.as_ref().unwrap_or(&test.name), cause),
    }
}

/// The packed bytes, and whether the cache had them. A cache that cannot be used only costs time.
fn cached(
    identity: &str,
    raw: &[u8],
    options: &Options,
    pack: impl FnOnce() -> Result<Vec<u8>, String>,
) -> Result<(Vec<u8>, bool), String> {
    let key = sha256(format!("{identity} {}", sha256(raw)).as_bytes());
    let folder = cache_dir().map(|cache| cache.join("packed"));
    let entry = folder.as_ref().map(|folder| folder.join(key));
    // An entry starts with its own hash, so that damage is never blamed on the depacker.
    let stored = entry.as_ref().and_then(|entry| fs::read(entry).ok());
    if let Some((hash, packed)) = stored.as_ref().and_then(|bytes| bytes.split_at_checked(64))
        && !options.repack
        && hash == sha256(packed).as_bytes()
    {
        return Ok((packed.to_vec(), true));
    }
    let packed = pack()?;
    if let (Some(folder), Some(entry)) = (folder, entry) {
        forget_old_entries(&folder);
        let _ = write_whole(&entry, &[sha256(&packed).as_bytes(), &packed].concat());
    }
    Ok((packed, false))
}

fn forget_old_entries(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let written = entry.metadata().and_then(|metadata| metadata.modified());
        if written.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > CACHE_LIFE)) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

impl OutsideCommand<'_> {
    /// All that the result may depend on besides the input's bytes.
    fn identity(&self, input: &Path) -> String {
        let program = fs::metadata(&self.program).map(|m| (m.len(), m.modified().ok()));
        let named = self.words[1..].iter().map(|word| self.folder.join(word));
        let files = named.filter(|path| path.is_file());
        let hashes: Vec<_> = files
            .flat_map(|f| read_file(&f).map(|b| sha256(&b)))
            .collect();
        let (folder, words, name) = (&self.folder, self.words, input.file_name());
        format!("{:?}", (program, folder, words, hashes, name))
    }

    fn pack(&self, input: &Path, raw: &[u8], limits: Limits) -> Result<Vec<u8>, String> {
        // The packer gets a copy, since some delete or overwrite what they are given.
        let no_scratch = |error| format!("cannot make a copy for the packer: {error}");
        let scratch = tempfile::tempdir().map_err(no_scratch)?;
        let mut copy = scratch.path().join("input");
        copy.set_extension(input.extension().unwrap_or_default());
        fs::write(&copy, raw).map_err(no_scratch)?;
        let output = scratch.path().join("packed.bin");

        let mentions = |slot| self.words.iter().any(|word| word.contains(slot));
        let stdin = match mentions("{input}") {
            true => Stdio::null(),
            false => File::open(&copy).map_err(no_scratch)?.into(),
        };
        let fill = |word: &str| {
            let word = word.replace("{input}", &copy.to_string_lossy());
            word.replace("{output}", &output.to_string_lossy())
        };
        let blame = |cause| format!("the packer `{}` {cause}", self.words[0]);
        let folder = Some(scratch.path());
        let run =
            process::run(self.prepare(fill), stdin, Limits { folder, ..limits }).map_err(blame)?;
        if let Some(failure) = run.failure {
            let message = format!("{failure}: {}", last_lines(&run.stderr));
            return Err(blame(message.trim_end_matches([':', ' ']).to_owned()));
        }
        let (packed, place) = match mentions("{output}") {
            true if output.exists() => (read_file(&output), "{output}"),
            true => (Ok(Vec::new()), "{output}"),
            false => (Ok(run.stdout), "standard output"),
        };
        let packed = packed.map_err(|cause| blame(format!("gave no usable {place}: {cause}")))?;
        if packed.is_empty() {
            return Err(blame(format!("wrote nothing to {place}")));
        }
        Ok(packed)
    }
}
