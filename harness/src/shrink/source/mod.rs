//! The user's source files, line by line, as edits change them.

mod addresses;
mod changes;
mod names;
pub mod patch;
mod structure;
mod style;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::image::SourceFile;
use crate::syntax::{Statement, Syntax};
pub use addresses::{Addresses, Anchor};
pub use changes::{Change, Link, Naming, NewLine, Target};
pub use names::{ANONYMOUS, HERE, Name, has_names, key_of, names};
pub use structure::{INCLUDES, Structure};

/// A line keeps this through all edits, even when it moves or goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LineId(u32);

#[derive(Clone)]
pub struct Line {
    pub id: LineId,
    /// `None` once it has been deleted.
    pub text: Option<String>,
    /// Its number in the user's file, or that of the line that it was put after.
    pub number: u32,
}

#[derive(Clone)]
pub struct Sources {
    pub syntax: Syntax,
    pub files: Vec<(PathBuf, Vec<Line>)>,
    next_id: u32,
    /// The labels that edits have added.
    own_labels: BTreeSet<String>,
}

impl Sources {
    pub fn new<'a>(syntax: Syntax, files: impl IntoIterator<Item = &'a SourceFile>) -> Self {
        let mut sources = Self {
            syntax,
            files: Vec::new(),
            next_id: 0,
            own_labels: BTreeSet::new(),
        };
        for source in files {
            if sources.file(&source.path).is_none() {
                let lines = source
                    .text
                    .lines()
                    .zip(1..)
                    .map(|(text, number)| sources.new_line(text.to_owned(), number))
                    .collect();
                sources.files.push((source.path.clone(), lines));
            }
        }
        sources
    }

    fn new_line(&mut self, text: String, number: u32) -> Line {
        self.next_id += 1;
        Line {
            id: LineId(self.next_id),
            text: Some(text),
            number,
        }
    }

    /// The lines of a file that have not been deleted.
    pub fn file(&self, path: &Path) -> Option<Vec<&Line>> {
        let (_, lines) = self.files.iter().find(|(own, _)| own == path)?;
        Some(lines.iter().filter(|line| line.text.is_some()).collect())
    }

    pub fn texts(&self) -> Vec<(PathBuf, String)> {
        let text = |lines: &[Line]| {
            lines
                .iter()
                .flat_map(|line| &line.text)
                .flat_map(|text| [text, "\n"])
                .collect()
        };
        self.files
            .iter()
            .map(|(path, lines)| (path.clone(), text(lines)))
            .collect()
    }

    /// The index of its file, and its index there.
    pub fn find(&self, id: LineId) -> (usize, usize) {
        let mut found = self
            .files
            .iter()
            .enumerate()
            .filter_map(|(file, (_, lines))| {
                Some((file, lines.iter().position(|line| line.id == id)?))
            });
        found.next().expect("no line ever leaves the draft")
    }

    pub fn line(&self, id: LineId) -> &Line {
        let (file, index) = self.find(id);
        &self.files[file].1[index]
    }

    /// The file and the number of a line, for the user.
    pub fn place(&self, id: LineId) -> String {
        format!(
            "{}:{}",
            self.files[self.find(id).0].0.display(),
            self.line(id).number
        )
    }

    pub fn statement<'a>(&self, line: &'a Line) -> Statement<'a> {
        Statement::parse(self.syntax, line.text.as_deref().unwrap_or_default())
    }

    /// Whether the line holds no more than a label and a comment.
    pub fn is_blank(&self, line: &Line) -> bool {
        let statement = self.statement(line);
        statement.operation.is_empty() && statement.operand.is_empty()
    }

    /// The lines after `first` and before `last`, if those are in one file and in that order.
    pub fn between(&self, first: LineId, last: LineId) -> Option<&[Line]> {
        let ((file, start), (other, end)) = (self.find(first), self.find(last));
        self.files[file]
            .1
            .get(start + 1..end)
            .filter(|_| file == other)
    }

    /// The named labels on a line and on the blank lines above it, the nearest first.
    pub fn labels_at(&self, id: LineId) -> Vec<&str> {
        let (file, index) = self.find(id);
        let lines = &self.files[file].1;
        let above = lines[..index]
            .iter()
            .rev()
            .take_while(|line| self.is_blank(line));
        let labels = [&lines[index]]
            .into_iter()
            .chain(above)
            .filter_map(|line| self.statement(line).label());
        labels
            .filter(|label| !label.starts_with(['+', '-']))
            .collect()
    }

    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.files.iter().flat_map(|(_, lines)| lines)
    }

    pub fn data_lines(&self) -> impl Iterator<Item = &Line> {
        self.lines().filter(|line| self.statement(line).is_data())
    }

    /// Whether any operand names a label.
    pub fn mentions(&self, label: &str) -> bool {
        self.lines()
            .any(|line| self.statement(line).mentions(label))
    }

    pub fn is_local(&self, label: &str) -> bool {
        label.starts_with(self.local_sign())
    }

    fn local_sign(&self) -> char {
        match self.syntax {
            Syntax::Ca65 => '@',
            Syntax::Tass64 => '_',
            _ => '.',
        }
    }
}
