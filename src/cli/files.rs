//! Reading inputs within a limit, and writing outputs whole or not at all.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{Failure, console, interrupt};
use crate::harness::image::{self, Symbol};
use crate::harness::store::Draft;
use crate::text::grouped;

/// The most that any command reads: Pack-Ice's 16 MiB, and room for data that grew when packed.
pub(super) const MAX_FILE_BYTES: usize = 20 << 20;

/// Reads a file of at most `limit` bytes. A larger one is refused without being read.
pub(super) fn read(path: &Path, limit: usize) -> Result<Vec<u8>, Failure> {
    let unreadable = |error| Failure::in_file(path, format!("cannot read it: {error}"));
    let too_large = |size: String| {
        let limit = grouped(limit);
        Failure::in_file(
            path,
            format!("{size} too large: the limit is {limit} bytes"),
        )
    };
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    if metadata.is_file() && metadata.len() > limit as u64 {
        return Err(too_large(format!("{} bytes is", grouped(metadata.len()))));
    }
    // A pipe or a device has no size, and may have no end.
    let mut bytes = Vec::new();
    let mut limited = file.take(limit as u64 + 1);
    limited.read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > limit {
        return Err(too_large("it is".into()));
    }
    Ok(bytes)
}

/// The symbols in a label or debug file.
pub(super) fn read_labels(path: &Path) -> Result<Vec<Symbol>, Failure> {
    image::read_labels(&read(path, MAX_FILE_BYTES)?).map_err(|error| Failure::in_file(path, error))
}

/// Whether the name ends in `.extension`, in either case.
pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Only its name makes a TOS program a desk accessory.
pub(super) fn is_accessory(path: &Path) -> bool {
    has_extension(path, "acc")
}

/// Refuses an output that is one of `inputs`, or has no folder. Call it before long work.
pub(super) fn check_output(path: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    if is_stream(path) {
        return Ok(());
    }
    if path.is_dir() {
        return Err(Failure::in_file(
            path,
            "it is a folder: name a file to write",
        ));
    }
    if !folder_of(path).is_dir() {
        return Err(Failure::in_file(path, "its folder does not exist"));
    }
    let target = resolve(path);
    if inputs.iter().any(|input| resolve(input) == target) {
        return Err(Failure::in_file(
            path,
            "it is an input too: choose another name for the output",
        ));
    }
    if fs::metadata(path).is_ok_and(|old| old.permissions().readonly()) {
        return Err(Failure::in_file(path, "it is read-only"));
    }
    Ok(())
}

/// Writes one output, unless it is one of `inputs`. The path `-` is standard output.
pub(super) fn write(path: &Path, bytes: &[u8], inputs: &[PathBuf]) -> Result<(), Failure> {
    write_all(&[(path, bytes)], inputs)
}

/// Writes outputs that belong together: none gets its name until all are on disk.
pub(super) fn write_all(outputs: &[(&Path, &[u8])], inputs: &[PathBuf]) -> Result<(), Failure> {
    let unwritable = |path, error| Failure::in_file(path, format!("cannot write it: {error}"));
    for (path, _) in outputs {
        check_output(path, inputs)?;
    }
    let (streams, files): (Vec<_>, Vec<_>) = outputs.iter().partition(|(path, _)| is_stream(path));
    for &(path, bytes) in streams {
        if is_stdout(path) {
            console::print_bytes(bytes)?;
        } else {
            fs::write(path, bytes).map_err(|error| unwritable(path, error))?;
        }
    }
    let _uninterrupted = interrupt::postpone();
    let mut drafts = Vec::new();
    for &(path, bytes) in files {
        let draft = Draft::new(path, bytes).map_err(|error| unwritable(path, error))?;
        drafts.push((path, draft));
    }
    for (path, draft) in drafts {
        draft.commit().map_err(|error| unwritable(path, error))?;
    }
    Ok(())
}

/// Refuses to send both JSON and data to standard output.
pub(super) fn check_json(json: bool, output: &Path) -> Result<(), Failure> {
    if json && is_stdout(output) {
        return Err(Failure::bad_input(
            "--json and the output cannot both go to standard output",
        ));
    }
    Ok(())
}

/// Whether writing to `path` leaves no room on stdout for a summary.
pub(super) fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Pipes and devices are written to, never replaced.
fn is_stream(path: &Path) -> bool {
    is_stdout(path) || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The file behind any symbolic links.
fn resolve(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())
}

fn folder_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}
