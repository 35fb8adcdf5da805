//! The changes that an edit is made of, and how each is written into the lines.

use std::collections::HashSet;

use super::style::Style;
use super::{Line, LineId, Sources};
use crate::syntax::Syntax;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Line(LineId),
    /// A new label, by its number in the same edit.
    Mark(u32),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NewLine {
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
    /// A line's instruction as it was before the edit. If that line is set too, its comment comes along.
    Copy(LineId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Change {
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

impl Change {
    /// The first line that it is about.
    pub fn line(&self) -> LineId {
        match *self {
            Self::Set(line, _) | Self::Add { after: line, .. } | Self::Move { first: line, .. } => {
                line
            }
        }
    }
}

/// How a target that an edit needs gets its name. Which works depends on the assembler's scopes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    ItsOwnLabel,
    NewLocal,
    NewGlobal,
}

/// What must hold of a new instruction's line, once it has been assembled.
#[derive(Clone, Copy)]
pub enum Link {
    LeadsTo(LineId, LineId),
    /// It means what the second line meant before the edit.
    Copies(LineId, LineId),
}

impl Sources {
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

    /// Makes the changes, and returns what must hold of the new instructions.
    pub fn apply(&mut self, changes: &[Change], naming: Naming) -> Vec<Link> {
        let added = changes.iter().flat_map(|change| match change {
            Change::Set(_, lines) | Change::Add { lines, .. } => &lines[..],
            Change::Move { .. } => &[],
        });
        let before = self.clone();
        let mut names: Vec<(Target, String)> = Vec::new();
        for line in added.clone() {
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
                _ => {}
            }
        }
        let is_set = |id: &LineId| {
            changes
                .iter()
                .any(|change| matches!(change, Change::Set(own, _) if own == id))
        };
        let copied = added.filter_map(|line| match line {
            NewLine::Copy(id) => Some(*id),
            _ => None,
        });
        let mut writer = Writer {
            before: &before,
            names,
            moved: copied.filter(is_set).collect(),
            links: Vec::new(),
        };
        for change in changes {
            match change {
                Change::Set(id, lines) => writer.write(self, *id, lines, true),
                Change::Add { after, lines } => writer.write(self, *after, lines, false),
                &Change::Move { first, last, after } => self.move_lines(first, last, after),
            }
        }
        self.drop_unused_labels();
        writer.links
    }

    fn move_lines(&mut self, first: LineId, last: LineId, after: LineId) {
        let ((file, start), (_, end)) = (self.find(first), self.find(last));
        let belongs = |line: &&Line| {
            self.is_blank(line)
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
        let is_unused = |label: &&String| !self.mentions(label);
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

struct Writer<'a> {
    before: &'a Sources,
    names: Vec<(Target, String)>,
    /// The lines whose comments go elsewhere with their instructions.
    moved: Vec<LineId>,
    links: Vec<Link>,
}

impl<'a> Writer<'a> {
    fn name(&self, target: Target) -> &str {
        let known = self.names.iter().find(|known| known.0 == target);
        known.map_or("", |known| &known.1)
    }

    fn style(&self, id: LineId) -> Style<'a> {
        Style::of(
            self.before.syntax,
            self.before.line(id).text.as_deref().unwrap_or_default(),
        )
    }

    /// Writes `lines` after the line `id`, in its style. With `replaces`, the first goes on that line.
    fn write(&mut self, sources: &mut Sources, id: LineId, lines: &[NewLine], replaces: bool) {
        let (number, (file, mut index)) = (sources.line(id).number, sources.find(id));
        let mut style = self.style(id);
        if self.moved.contains(&id) {
            style = style.without_comment();
        }
        if replaces {
            sources.files[file].1[index].text = style.without_instruction();
        }
        for (position, line) in lines.iter().enumerate() {
            let is_on_its_line = replaces && position == 0 && !matches!(line, NewLine::Mark { .. });
            let text = match line {
                &NewLine::Mark { mark, .. } => sources.label_line(self.name(Target::Mark(mark))),
                NewLine::Copy(source) if self.moved.contains(source) => {
                    style.copy(&self.style(*source), is_on_its_line)
                }
                NewLine::Copy(source) => {
                    style.copy(&self.style(*source).without_comment(), is_on_its_line)
                }
                NewLine::Instruction {
                    mnemonic,
                    operand,
                    target,
                } => {
                    let name = target.map_or("", |target| self.name(target));
                    style.line(mnemonic, &format!("{operand}{name}"), is_on_its_line)
                }
            };
            if is_on_its_line {
                sources.files[file].1[index].text = Some(text);
            } else {
                index += 1;
                sources.insert((file, index), text, number);
            }
            let own = sources.files[file].1[index].id;
            self.links.extend(match *line {
                NewLine::Instruction {
                    target: Some(Target::Line(to)),
                    ..
                } => Some(Link::LeadsTo(own, to)),
                NewLine::Copy(source) => Some(Link::Copies(own, source)),
                _ => None,
            });
        }
    }
}
