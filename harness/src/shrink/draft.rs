//! The user's source files, line by line, as edits change them.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use crate::image::SourceFile;
use crate::syntax::{Statement, Syntax, unquoted};

/// A line keeps this through all edits, even when it moves or goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct LineId(u32);

#[derive(Clone)]
pub(super) struct Line {
    pub id: LineId,
    /// `None` once it has been deleted.
    pub text: Option<String>,
    /// Its number in the user's file, or that of the line that it was put after.
    pub number: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Target {
    Line(LineId),
    /// A label that the same edit adds.
    Mark(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum NewLine {
    /// A `target`'s name goes at the end of its operand.
    Instruction {
        mnemonic: String,
        operand: String,
        target: Option<Target>,
    },
    Mark {
        mark: u32,
        is_global: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Change {
    /// Replaces a line's instruction. Its label and its comment stay.
    Set(LineId, Vec<NewLine>),
    Add {
        after: LineId,
        lines: Vec<NewLine>,
    },
    /// Moves the lines from `first` to `last`, with the labels and comments just above them.
    Move {
        first: LineId,
        last: LineId,
        after: LineId,
    },
}

/// How a target that an edit needs gets its name. Which works depends on the assembler's scopes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    ItsOwnLabel,
    NewLocal,
    NewGlobal,
}

/// A new instruction's line, and the line that it must lead to.
pub(super) type Link = (LineId, LineId);

#[derive(Clone)]
pub(super) struct Draft {
    pub syntax: Syntax,
    pub files: Vec<(PathBuf, Vec<Line>)>,
    next_id: u32,
    /// The labels that edits have added.
    own_labels: BTreeSet<String>,
}

impl Draft {
    pub fn new<'a>(syntax: Syntax, sources: impl IntoIterator<Item = &'a SourceFile>) -> Self {
        let mut draft = Self {
            syntax,
            files: Vec::new(),
            next_id: 0,
            own_labels: BTreeSet::new(),
        };
        for source in sources {
            if draft.file(&source.path).is_none() {
                let lines = source
                    .text
                    .lines()
                    .zip(1..)
                    .map(|(text, number)| draft.new_line(text.to_owned(), number))
                    .collect();
                draft.files.push((source.path.clone(), lines));
            }
        }
        draft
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

    pub fn statement<'a>(&self, line: &'a Line) -> Statement<'a> {
        Statement::parse(self.syntax, line.text.as_deref().unwrap_or_default())
    }

    /// Whether the line holds no more than a label and a comment.
    pub fn is_idle(&self, line: &Line) -> bool {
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

    /// The named labels on a line and on the idle lines above it, the nearest first.
    pub fn labels_at(&self, id: LineId) -> Vec<&str> {
        let (file, index) = self.find(id);
        let lines = &self.files[file].1;
        let above = lines[..index]
            .iter()
            .rev()
            .take_while(|line| self.is_idle(line));
        let labels = [&lines[index]]
            .into_iter()
            .chain(above)
            .filter_map(|line| self.statement(line).label());
        labels
            .filter(|label| !label.starts_with(['+', '-']))
            .collect()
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

    fn new_label(&mut self, stem: &str, is_global: bool) -> String {
        let texts: Vec<_> = self
            .files
            .iter()
            .flat_map(|(_, lines)| lines)
            .flat_map(|line| &line.text)
            .collect();
        let mut names = (1..).map(|number| format!("{stem}{number}"));
        let name = names.find(|name| {
            !texts.iter().any(|text| text.contains(name))
                && !self.own_labels.iter().any(|own| own.ends_with(name))
        });
        let name = (!is_global)
            .then(|| self.local_sign())
            .into_iter()
            .chain(name.unwrap_or_default().chars())
            .collect::<String>();
        self.own_labels.insert(name.clone());
        name
    }

    fn label_line(&self, name: &str) -> String {
        format!(
            "{name}{}",
            if matches!(self.syntax, Syntax::Ca65 | Syntax::Vasm) {
                ":"
            } else {
                ""
            }
        )
    }

    fn insert(&mut self, (file, index): (usize, usize), text: String, number: u32) -> LineId {
        let line = self.new_line(text, number);
        let id = line.id;
        self.files[file].1.insert(index, line);
        id
    }

    fn name_of(&mut self, id: LineId, naming: Naming) -> String {
        let labels = self.labels_at(id);
        let own = labels
            .iter()
            .find(|label| !self.is_local(label))
            .or(labels.first().filter(|_| naming == Naming::ItsOwnLabel));
        if let Some(label) = own {
            return (*label).to_owned();
        }
        let name = self.new_label("join", naming == Naming::NewGlobal);
        self.insert(self.find(id), self.label_line(&name), self.line(id).number);
        name
    }

    /// Makes the changes, and returns where the new instructions must lead.
    pub fn apply(&mut self, changes: &[Change], naming: Naming) -> Vec<Link> {
        let added = changes.iter().flat_map(|change| match change {
            Change::Set(_, lines) | Change::Add { lines, .. } => &lines[..],
            Change::Move { .. } => &[],
        });
        let mut names: Vec<(Target, String)> = Vec::new();
        for line in added {
            match *line {
                NewLine::Mark { mark, is_global } => names.push((
                    Target::Mark(mark),
                    self.new_label(if is_global { "shared" } else { "skip" }, is_global),
                )),
                NewLine::Instruction {
                    target: Some(target @ Target::Line(id)),
                    ..
                } if names.iter().all(|known| known.0 != target) => {
                    names.push((target, self.name_of(id, naming)))
                }
                NewLine::Instruction { .. } => {}
            }
        }
        let mut links = Vec::new();
        for change in changes {
            match change {
                Change::Set(id, lines) => links.extend(self.write(*id, lines, true, &names)),
                Change::Add { after, lines } => {
                    links.extend(self.write(*after, lines, false, &names))
                }
                &Change::Move { first, last, after } => self.move_lines(first, last, after),
            }
        }
        self.drop_unused_labels();
        links
    }

    /// Writes `lines` after the line `id`, in its style. With `replaces`, the first goes on that line.
    fn write(
        &mut self,
        id: LineId,
        lines: &[NewLine],
        replaces: bool,
        names: &[(Target, String)],
    ) -> Vec<Link> {
        let (Line { text, number, .. }, (file, mut index)) = (self.line(id).clone(), self.find(id));
        let style = Style::of(self.syntax, text.as_deref().unwrap_or_default());
        let name = |target: Target| {
            names
                .iter()
                .find(|known| known.0 == target)
                .map_or("", |known| &known.1)
        };
        let mut links = Vec::new();
        if replaces {
            self.files[file].1[index].text = style.without_instruction();
        }
        for (position, line) in lines.iter().enumerate() {
            let NewLine::Instruction {
                mnemonic,
                operand,
                target,
            } = line
            else {
                if let &NewLine::Mark { mark, .. } = line {
                    index += 1;
                    self.insert(
                        (file, index),
                        self.label_line(name(Target::Mark(mark))),
                        number,
                    );
                }
                continue;
            };
            let is_on_its_line = replaces && position == 0;
            let text = style.line(
                mnemonic,
                &format!("{operand}{}", target.map_or("", name)),
                is_on_its_line,
            );
            if is_on_its_line {
                self.files[file].1[index].text = Some(text);
            } else {
                index += 1;
                self.insert((file, index), text, number);
            }
            if let Some(Target::Line(target)) = *target {
                links.push((self.files[file].1[index].id, target));
            }
        }
        links
    }

    fn move_lines(&mut self, first: LineId, last: LineId, after: LineId) {
        let ((file, start), (_, end)) = (self.find(first), self.find(last));
        let belongs = |line: &&Line| {
            self.is_idle(line)
                && line
                    .text
                    .as_deref()
                    .is_none_or(|text| !text.trim().is_empty())
        };
        let above = self.files[file].1[..start]
            .iter()
            .rev()
            .take_while(belongs)
            .count();
        let moved: Vec<_> = self.files[file].1.drain(start - above..=end).collect();
        let (file, index) = self.find(after);
        self.files[file].1.splice(index + 1..index + 1, moved);
    }

    fn drop_unused_labels(&mut self) {
        let lines = || self.files.iter().flat_map(|(_, lines)| lines);
        let is_unused = |label: &&String| !lines().any(|line| self.statement(line).mentions(label));
        let unused: HashSet<_> = self
            .own_labels
            .iter()
            .filter(is_unused)
            .map(|label| self.label_line(label))
            .collect();
        for line in self.files.iter_mut().flat_map(|(_, lines)| lines) {
            line.text.take_if(|text| unused.contains(text));
        }
    }
}

/// How a line is laid out.
struct Style<'a> {
    /// The label, and the space up to the instruction.
    head: &'a str,
    gap: &'a str,
    is_upper_case: bool,
    /// Where the comment starts, the space before it, and its text.
    comment: (usize, &'a str, &'a str),
}

impl<'a> Style<'a> {
    fn of(syntax: Syntax, text: &'a str) -> Self {
        let Statement {
            head, operation, ..
        } = Statement::parse(syntax, text);
        let column = unquoted(text)
            .find(|&(_, c)| c == ';')
            .map_or(text.len(), |(at, _)| at);
        let (code, comment) = text.split_at(column);
        let rest = &code.trim_end()[(head.len() + operation.len()).min(code.trim_end().len())..];
        let gap = &rest[..rest.len() - rest.trim_start().len()];
        Self {
            head,
            gap: if gap.is_empty() { " " } else { gap },
            is_upper_case: operation.contains(|c: char| c.is_ascii_uppercase()),
            comment: (column, &code[code.trim_end().len()..], comment),
        }
    }

    fn with_comment(&self, code: String) -> String {
        match self.comment {
            (.., "") => code,
            (_, space, comment) if space.contains('\t') => format!("{code}{space}{comment}"),
            (column, _, comment) => {
                format!("{code:width$} {comment}", width = column.saturating_sub(1))
            }
        }
    }

    fn without_instruction(&self) -> Option<String> {
        Some(self.with_comment(self.head.trim_end().to_owned())).filter(|text| !text.is_empty())
    }

    fn line(&self, mnemonic: &str, operand: &str, is_on_its_line: bool) -> String {
        let indent = match self.head {
            head if is_on_its_line => head.to_owned(),
            head if head.contains('\t') => "\t".into(),
            head => " ".repeat(head.len().max(1)),
        };
        let mnemonic = if self.is_upper_case {
            mnemonic.to_uppercase()
        } else {
            mnemonic.to_owned()
        };
        let gap = if self.gap.contains('\t') || self.gap.len() == 1 {
            self.gap.to_owned()
        } else {
            " ".repeat(8_usize.saturating_sub(mnemonic.len()).max(1))
        };
        let code = format!("{indent}{mnemonic}{gap}{operand}")
            .trim_end()
            .to_owned();
        if is_on_its_line {
            self.with_comment(code)
        } else {
            code
        }
    }
}
