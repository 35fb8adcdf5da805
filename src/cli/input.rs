//! A file that may be plain or packed.

use std::path::{Path, PathBuf};

use super::Failure;
use super::failure::About;
use super::files::{self, MAX_FILE_BYTES};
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
}

impl PackedFiles {
    /// Reads a file that has to be packed.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        match Input::read(path, Format::all())? {
            Input::Packed(files) => Ok(files),
            Input::Plain(bytes) if bytes.is_empty() => Err(Failure::in_file(path, "it is empty")),
            Input::Plain(bytes) => {
                let formats: Vec<_> = Format::all().map(|format| format.to_string()).collect();
                let (formats, start) = (
                    formats.join(", "),
                    bytes[..bytes.len().min(4)].escape_ascii(),
                );
                let cause =
                    format!("not a packed file: \"{start}\" at byte 0 starts none of {formats}");
                Err(Failure::in_file(path, cause))
            }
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
