//! A TOML file, and errors that point into it.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::Error;
use crate::store::write_whole;
use crate::text::{Text, line_of, read_file};
use crate::toolchain::Message;

#[derive(Debug)]
pub(crate) struct Document {
    path: PathBuf,
    text: Text,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let (path, text) = (path.to_owned(), Text::default());
        let mut document = Self { path, text };
        match Text::read(&document.path) {
            Ok(text) => document.text = text,
            Err(cause) => return Err(document.error_in_file(format!("cannot read it: {cause}"))),
        }
        Ok(document)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_legacy(&self) -> bool {
        self.text.is_legacy
    }

    /// The folder that its paths are relative to; empty for the current one.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn resolve(&self, name: &str) -> PathBuf {
        self.folder().join(name).components().collect()
    }

    /// The way to `path` from its folder, with `/`.
    pub fn relative_name(&self, path: &Path) -> String {
        let relative = path.strip_prefix(self.folder()).unwrap_or(path);
        relative
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/")
    }

    /// Reads the file that a value names.
    pub fn read_named(&self, name: &Spanned<String>) -> Result<Vec<u8>, Error> {
        let path = self.resolve(name.get_ref());
        let unreadable =
            |cause| self.error(name, format!("cannot read {}: {cause}", path.display()));
        read_file(&path).map_err(unreadable)
    }

    /// A file from a release after `newest` is refused before its new keys can be taken for slips.
    pub fn parse<T: DeserializeOwned>(&self, newest: u32) -> Result<T, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<Spanned<u32>>,
        }
        match self.deserialize::<Versioned>()?.version {
            Some(version) if !(1..=newest).contains(version.get_ref()) => {
                let cause =
                    format!("this crunchlab reads version {newest}; the file needs another");
                Err(self.error(&version, cause))
            }
            _ => self.deserialize(),
        }
    }

    fn deserialize<T: DeserializeOwned>(&self) -> Result<T, Error> {
        toml::from_str(&self.text.content).map_err(|error| {
            let offset = error.span().map(|span| span.start);
            let rest = offset.and_then(|offset| self.text.content.get(offset..));
            let line = rest
                .and_then(|rest| rest.lines().next())
                .unwrap_or_default();
            let hint = match line.contains('\u{a0}') {
                true => " (the line holds a no-break space)",
                false => "",
            };
            self.error_at(offset, reword(error.message()) + hint)
        })
    }

    /// An error on the line of `value`.
    pub fn error<T>(&self, value: &Spanned<T>, cause: impl Display) -> Error {
        self.error_at(Some(value.span().start), cause)
    }

    pub fn error_in_file(&self, cause: impl Display) -> Error {
        self.error_at(None, cause)
    }

    fn error_at(&self, offset: Option<usize>, cause: impl Display) -> Error {
        let line = offset.map(|offset| line_of(&self.text.content, offset));
        let excerpt = line.and_then(|line| self.text.content.lines().nth(line - 1));
        Error::Invalid(Message {
            file: self.path.clone(),
            line: line.map(|line| line as u32),
            excerpt: excerpt.unwrap_or_default().trim().to_owned(),
            cause: cause.to_string(),
        })
    }
}

/// Writes `value` as TOML, under the comment `header`.
pub(super) fn write_toml(path: &Path, header: &str, value: &impl Serialize) -> io::Result<()> {
    let text = toml::to_string(value).map_err(io::Error::other)?;
    write_whole(path, (header.to_owned() + &text).as_bytes())
}

/// Turns serde's "unknown field `a`, expected one of `b`, `c`" into a suggestion.
fn reword(message: &str) -> String {
    let Some(rest) = message.strip_prefix("unknown field ") else {
        return message.replace("missing field", "missing key");
    };
    let mut names = rest.split('`').skip(1).step_by(2);
    let unknown = names.next().unwrap_or_default();
    match closest(unknown, names.clone()) {
        Some(known) => format!("unknown key `{unknown}`; did you mean `{known}`?"),
        None => {
            let known = names.collect::<Vec<_>>().join(", ");
            format!("unknown key `{unknown}`; the keys here are {known}")
        }
    }
}

/// The name that `unknown` is most likely a slip for.
pub(crate) fn closest<'a>(unknown: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let unknown = unknown.to_lowercase();
    let score = |name: &str| {
        let name = name.to_lowercase();
        let is_part = name.split('_').any(|part| part == unknown);
        let edits = strsim::normalized_damerau_levenshtein(&unknown, &name);
        edits + if is_part { 0.3 } else { 0.0 }
    };
    let scored = known.map(|name| (score(name), name));
    let best = scored.max_by(|a, b| a.0.total_cmp(&b.0))?;
    (best.0 >= 0.5).then_some(best.1)
}
