//! A file that may be plain or packed.

use std::path::{Path, PathBuf};

use super::failure::About;
use super::files::{self, MAX_FILE_BYTES};
use super::{Failure, console};
use crate::harness::image::{FileKind, Image};
use crate::harness::machine::Extracted;
use crate::{Error, Format, Packed};

pub(super) enum Input {
    Plain(Vec<u8>),
    Packed(PackedFiles),
}

/// Packed data, with the file that each part came from.
pub(super) struct PackedFiles {
    pub packed: Packed,
    pub paths: Vec<PathBuf>,
    /// The file that the user named.
    named: PathBuf,
}

impl Input {
    /// Reads `path`, and the rest of its set if it is packed in one of `formats`.
    pub fn read(path: &Path, mut formats: impl Iterator<Item = Format>) -> Result<Self, Failure> {
        let bytes = files::read(path, MAX_FILE_BYTES)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(format) = formats.find(|format| format.codec().recognise(&name, &bytes)) else {
            return Ok(Self::Plain(bytes));
        };
        let paths = format.codec().paths_to_read(path).about(path)?;
        // A pipe can be read only once.
        let parts = if paths == [path] {
            vec![bytes]
        } else {
            let parts = paths.iter().map(|part| files::read(part, MAX_FILE_BYTES));
            parts.collect::<Result<_, _>>()?
        };
        Ok(Self::Packed(PackedFiles {
            packed: Packed::new(format, parts),
            paths,
            named: path.to_owned(),
        }))
    }

    /// Reads `path` in any format. With no magic, it is taken to be in the `format` that is given.
    pub fn read_as(path: &Path, format: Option<Format>) -> Result<Self, Failure> {
        match (Self::read(path, Format::all())?, format) {
            (Self::Packed(files), Some(format)) if files.packed.format() != format => {
                let cause = format!("it is packed as {}, not as {format}", files.packed.format());
                Err(Failure::in_file(path, cause))
            }
            (Self::Plain(bytes), Some(format)) if !bytes.is_empty() => {
                Ok(Self::Packed(PackedFiles {
                    packed: Packed::new(format, vec![bytes]),
                    paths: vec![path.to_owned()],
                    named: path.to_owned(),
                }))
            }
            (input, _) => Ok(input),
        }
    }
}

impl PackedFiles {
    /// Reads a file that has to be packed, as [`Input::read_as`] does.
    pub fn read(path: &Path, format: Option<Format>) -> Result<Self, Failure> {
        match Input::read_as(path, format)? {
            Input::Packed(files) => Ok(files),
            Input::Plain(bytes) => Err(not_packed(path, &bytes)),
        }
    }

    pub fn unpack(&self) -> Result<Vec<u8>, Failure> {
        crate::unpack(&self.packed).map_err(|error| self.blame(error))
    }

    /// Names the file that `error` is about.
    pub fn blame(&self, error: Error) -> Failure {
        match error {
            Error::InPart { index, error } => {
                Failure::from(*error).about(self.paths.get(index).unwrap_or(&self.named))
            }
            error => Failure::from(error).about(&self.named),
        }
    }
}

/// The error for a file of no packed format.
pub(super) fn not_packed(path: &Path, bytes: &[u8]) -> Failure {
    let formats: Vec<_> = Format::all()
        .filter(|&format| format != Format::Zx0)
        .map(|format| format.to_string())
        .collect();
    let formats = formats.join(", ");
    let start = bytes[..bytes.len().min(4)].escape_ascii();
    let cause = match kind_of(path, bytes) {
        _ if bytes.is_empty() => "it is empty".into(),
        Some(kind) => format!("not a packed file: it is {kind}"),
        None if let Some(what) = foreign(bytes).filter(|&what| what != "text") => {
            format!("not packed in a format that crunchlab knows: it is {what}")
        }
        None => format!(
            "not a packed file: \"{start}\" at byte 0 starts none of {formats}. ZX0 has no magic, and needs --format zx0 or a name that ends in .zx0"
        ),
    };
    Failure::in_file(path, cause)
}

/// The kind of program in a file. Only its name tells a C64 program that has no BASIC.
pub(super) fn kind_of(path: &Path, file: &[u8]) -> Option<FileKind> {
    let is_prg = || {
        files::has_extension(path, "prg")
            && Image::from_prg(file).is_ok()
            && foreign(file).is_none()
    };
    FileKind::of(file).or_else(|| is_prg().then_some(FileKind::Prg))
}

/// What a file is that cannot be a C64 program.
fn foreign(file: &[u8]) -> Option<&'static str> {
    FileKind::foreign(file, FileKind::Prg.cpu())
}

/// The C64 program that `file` is, or the one called `name` on that disk or tape.
pub(super) fn c64_program(path: &Path, file: &[u8], name: Option<&str>) -> Result<Image, Failure> {
    let kind = FileKind::for_cpu(file, FileKind::Prg.cpu()).unwrap_or(FileKind::Prg);
    let image = kind.c64_image(file, name);
    let image = image.map_err(|cause| Failure::in_file(path, cause))?;
    for doubt in image.doubts() {
        console::warn(format!("{}: {doubt}", path.display()));
    }
    Ok(image)
}

/// The program in `image`, if that surely is a C64 self-extractor.
pub(super) fn self_extracted(image: &Image) -> Option<Extracted> {
    Extracted::by_running(image, None)
        .ok()
        .filter(|program| !program.is_only_moved)
}
