//! Packs a depacker test's inputs, by a command or a named format, and caches the results.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use super::document::Document;
use super::keys::Test;
use super::{Error, Input, Options};
use crate::process;
use crate::store::{cache_dir, sha256, write_whole};
use crate::text::read_file;

/// How long a packed input stays in the cache.
const CACHE_LIFE: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// The formats that a spec's `format` key may name.
pub trait Formats: Sync {
    /// Packs `raw`, at the spec's `profile` if it has one. The error is shown to the user.
    fn pack(&self, format: &str, profile: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String>;

    /// Text that changes whenever [`pack`](Self::pack) might give other bytes. Results are cached
    /// under it.
    fn version(&self) -> String;
}

/// Reads the input at `path`, and packs it unless the cache has it.
pub(super) fn pack(
    document: &Document,
    test: &Test,
    path: PathBuf,
    options: &Options,
) -> Result<Input, Error> {
    let fail = |cause: String| {
        let cause = format!("{}: {cause}", path.display());
        match &test.packer {
            Some(packer) => document.error(packer, cause),
            None => document.error(test.format.as_ref().unwrap_or(&test.name), cause),
        }
    };
    let raw = read_file(&path).map_err(|cause| fail(format!("cannot read it: {cause}")))?;
    if raw.is_empty() {
        return Err(fail("the input is empty".to_owned()));
    }
    let packed = match (&test.packer, &test.format, options.formats) {
        (Some(words), ..) => Packer::find(document, words.get_ref()).and_then(|packer| {
            let pack = || packer.run(&path, &raw, test.timeout());
            cached(&packer.identity(&path), &raw, options, pack)
        }),
        (None, Some(format), Some(formats)) => {
            let profile = test.profile.as_ref().map(|name| name.get_ref().as_str());
            let identity = format!("{} {format} {profile:?}", formats.version());
            cached(&identity, &raw, options, || {
                formats.pack(format.get_ref(), profile, &raw)
            })
        }
        _ => Err("no formats are known here: use `packer`, or set `Options::formats`".to_owned()),
    };
    let (packed, was_cached) = packed.map_err(fail)?;
    let relative = path.strip_prefix(document.folder()).unwrap_or(&path);
    Ok(Input {
        name: relative
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/"),
        path,
        raw,
        packed,
        was_cached,
        program: None,
    })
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

/// An outside command. It runs in the spec's folder.
struct Packer<'a> {
    program: PathBuf,
    words: &'a [String],
    folder: PathBuf,
}

impl<'a> Packer<'a> {
    fn find(document: &Document, words: &'a [String]) -> Result<Self, String> {
        let folder = std::path::absolute(Path::new(".").join(document.folder()));
        let folder = folder.map_err(|error| error.to_string())?;
        let name = &words[0];
        let program = which::which_in(name, std::env::var_os("PATH"), &folder).map_err(|_| {
            let hint = match name.contains(' ') {
                true => "; there is no shell, so give each argument as a string of its own",
                false => "",
            };
            format!("the packer `{name}` is not installed, or not executable{hint}")
        })?;
        Ok(Self {
            program,
            words,
            folder,
        })
    }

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

    fn run(&self, input: &Path, raw: &[u8], limit: Duration) -> Result<Vec<u8>, String> {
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
        let fill = |word: &String| -> OsString {
            let word = word.replace("{input}", &copy.to_string_lossy());
            word.replace("{output}", &output.to_string_lossy()).into()
        };
        let mut command = Command::new(&self.program);
        command.args(self.words[1..].iter().map(fill));
        let blame = |cause| format!("the packer `{}` {cause}", self.words[0]);
        let run = process::run(command.current_dir(&self.folder), stdin, limit).map_err(blame)?;
        if let Some(failure) = run.failure {
            return Err(blame(format!("{failure}: {}", run.stderr.trim())));
        }
        let (packed, place) = match mentions("{output}") {
            true => (read_file(&output).unwrap_or_default(), "{output}"),
            false => (run.stdout, "standard output"),
        };
        if packed.is_empty() {
            return Err(blame(format!("wrote nothing to {place}")));
        }
        Ok(packed)
    }
}
