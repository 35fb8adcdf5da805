//! What can go wrong between source and image.

use std::fmt;
use std::path::PathBuf;

use super::Assembler;

/// Why source did not become an image.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The assembler asked for is not installed.
    #[error("{tool} is not installed: {advice}")]
    Missing {
        /// Its name.
        tool: &'static str,
        /// How to get it.
        advice: &'static str,
    },
    /// The source has errors.
    #[error("{assembler} rejects the source:{}", listed(messages))]
    Rejected {
        /// The assembler that ran.
        assembler: Assembler,
        /// At least one error.
        messages: Vec<Message>,
    },
    /// A tool could not start, crashed, hung or wrote nonsense.
    #[error("{tool} {cause}")]
    Tool {
        /// Its name.
        tool: &'static str,
        /// What it did.
        cause: String,
    },
}

impl Error {
    pub(super) fn file(path: impl Into<PathBuf>) -> impl FnOnce(std::io::Error) -> Self {
        let path = path.into();
        |cause| Self::File { path, cause }
    }

    pub(super) fn tool<E: fmt::Display>(tool: &'static str) -> impl Fn(E) -> Self {
        move |cause| Self::Tool {
            tool,
            cause: cause.to_string(),
        }
    }
}

/// One error in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The file that it is in.
    pub file: PathBuf,
    /// The line's number, from 1, if the error has one.
    pub line: Option<u32>,
    /// That line's text, or nothing.
    pub excerpt: String,
    /// What is wrong.
    pub cause: String,
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.cause)?;
        if !self.excerpt.is_empty() {
            write!(f, "\n    {}", self.excerpt)?;
        }
        Ok(())
    }
}

fn listed(messages: &[Message]) -> String {
    messages.iter().map(|each| format!("\n{each}")).collect()
}
