//! What can go wrong between bytes and a depacker.

use crate::Format;
use crate::harness::image::ImageError;
use crate::harness::machine::MachineError;
use crate::harness::toolchain;

/// Why packing, unpacking or building failed. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Packed data breaks its format's rules.
    #[error("damaged {format} data at byte {offset}: {cause}")]
    Damaged {
        /// The format it claims to be.
        format: Format,
        /// The offset in the file at which the reader stopped.
        offset: usize,
        /// The rule that it breaks.
        cause: String,
    },
    /// One file of a set is at fault.
    #[error("part {}: {error}", .index + 1)]
    InPart {
        /// Which of [`Packed::parts`](crate::Packed::parts).
        index: usize,
        /// What is wrong with it.
        error: Box<Error>,
    },
    /// The data is past a format's size limit.
    #[error("{size} bytes is too large for {format}, which holds at most {limit}")]
    TooLarge {
        /// The format asked for.
        format: Format,
        /// The unpacked size.
        size: usize,
        /// The largest unpacked size.
        limit: usize,
    },
    /// There is nothing to pack.
    #[error("the input is empty")]
    Empty,
    /// The format has no way to say what the input holds.
    #[error("{format} cannot express this input: {cause}")]
    Inexpressible {
        /// The format asked for.
        format: Format,
        /// What it cannot say.
        cause: String,
    },
    /// The options or inputs ask for something that cannot be done.
    #[error("{0}")]
    Unsupported(String),
    /// The machine has too little memory.
    #[error("does not fit in memory: {0}")]
    DoesNotFit(String),
    /// Something that we built failed its run on the emulated machine.
    #[error("{0}")]
    CheckFailed(String),
}

impl Format {
    /// Refuses an unpacked size that is past this format's limit.
    pub(crate) fn check_size(self, size: usize, limit: usize) -> Result<(), Error> {
        let format = self;
        match size > limit {
            true => Err(Error::TooLarge {
                format,
                size,
                limit,
            }),
            false => Ok(()),
        }
    }

    /// The error for a file of this format that breaks a rule at `offset`.
    pub(crate) fn damaged(self, offset: usize, cause: impl Into<String>) -> Error {
        Error::Damaged {
            format: self,
            offset,
            cause: cause.into(),
        }
    }
}

impl From<toolchain::Error> for Error {
    /// The source is our own, so its errors are not the user's.
    fn from(error: toolchain::Error) -> Self {
        match error {
            toolchain::Error::Rejected { .. } => Self::CheckFailed(error.to_string()),
            _ => Self::Unsupported(error.to_string()),
        }
    }
}

impl From<ImageError> for Error {
    fn from(error: ImageError) -> Self {
        Self::Unsupported(error.to_string())
    }
}

impl From<MachineError> for Error {
    fn from(error: MachineError) -> Self {
        match error {
            MachineError::OutsideRam { .. } => Self::DoesNotFit(error.to_string()),
            _ => Self::Unsupported(error.to_string()),
        }
    }
}
