//! How a command ends.

use std::fmt::{self, Display};
use std::path::Path;
use std::process::ExitCode;

use crate::Error;

pub(super) type Outcome = Result<Verdict, Failure>;

/// The end of a command that did its work and has printed the result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// Exit 0.
    Passed = 0,
    /// Exit 1.
    Failed = 1,
    /// Exit 2: a part of the work could not be done, and the errors have been shown.
    Incomplete = 2,
}

impl Verdict {
    pub fn from_ok(ok: bool) -> Self {
        if ok { Self::Passed } else { Self::Failed }
    }
}

/// Why a command stopped early.
#[derive(Debug, PartialEq)]
pub(super) struct Failure {
    exit_code: u8,
    message: String,
}

impl Failure {
    /// Bad usage or bad input: exit 2.
    pub fn bad_input(message: impl Display) -> Self {
        Self {
            exit_code: 2,
            message: message.to_string(),
        }
    }

    /// A failed check: exit 1.
    pub fn check(message: impl Display) -> Self {
        Self {
            exit_code: 1,
            message: message.to_string(),
        }
    }

    /// Bad input, as "path: cause".
    pub fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::bad_input(cause).about(path)
    }

    /// Puts the name of the file at fault before the message.
    pub fn about(mut self, path: &Path) -> Self {
        self.message = format!("{}: {}", path.display(), self.message);
        self
    }

    pub fn exit_code(&self) -> ExitCode {
        self.exit_code.into()
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::CheckFailed(_) => Self::check(error),
            _ => Self::bad_input(error),
        }
    }
}

/// Names the file in a library error: `unpack(&packed).about(path)?`.
pub(super) trait About<T> {
    fn about(self, path: &Path) -> Result<T, Failure>;
}

impl<T> About<T> for Result<T, Error> {
    fn about(self, path: &Path) -> Result<T, Failure> {
        self.map_err(|error| Failure::from(error).about(path))
    }
}
