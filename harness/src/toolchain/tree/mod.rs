//! A source file and all that it includes, decoded once for whichever assembler runs.

mod processor;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use super::{Error, Message, Source};
use crate::Cpu;
use crate::image::{FileKind, SourceFile, foreign};
use crate::syntax::{Statement, Syntax, is_word_char};
use crate::text::{Text, read_file};

pub(super) struct Tree {
    pub cpu: Cpu,
    pub syntax: Syntax,
    /// The main file first.
    pub files: Vec<File>,
    /// How many of the files were named, and not included. They come first.
    pub roots: usize,
    /// Object files and libraries for ld65.
    pub libraries: Vec<PathBuf>,
    pub binaries: Vec<PathBuf>,
    /// Where includes are sought after the including file's own folder.
    pub search_path: Vec<PathBuf>,
    /// Includes that were not found. They may be conditional, or the assembler's own.
    absent: Vec<PathBuf>,
}

pub(super) struct File {
    pub path: PathBuf,
    pub text: Text,
    /// By line number, each with what follows its name.
    pub includes: BTreeMap<u32, (Include, String)>,
    /// The lines that choose another processor, by number.
    refusals: BTreeMap<u32, Refusal>,
}

struct Refusal {
    cause: String,
    /// What the assembler gets in place of the line.
    failing_line: String,
}

impl File {
    /// The lines that an assembler is to read, with their numbers.
    pub fn lines(&self) -> impl Iterator<Item = (u32, &str)> {
        let lines = (1..).zip(self.text.content.lines());
        lines.map(|(number, line)| match self.refusals.get(&number) {
            Some(refusal) => (number, &*refusal.failing_line),
            None => (number, line),
        })
    }
}

pub(super) enum Include {
    /// An index into the files.
    Source(usize),
    /// An index into the binaries.
    Binary(usize),
}

impl Tree {
    pub fn load(source: &Source) -> Result<Self, Error> {
        let mut tree = Self {
            cpu: source.cpu,
            syntax: source.syntax,
            files: Vec::new(),
            roots: 0,
            libraries: Vec::new(),
            binaries: Vec::new(),
            search_path: vec![folder_of(&source.path)],
            absent: Vec::new(),
        };
        tree.search_path.extend_from_slice(&source.include_dirs);
        let is_object = |path: &Path| {
            source.syntax == Syntax::Ca65
                && read_file(path).is_ok_and(|it| foreign::is_cc65_object(&it))
        };
        let text = match &source.text {
            Some(text) => Text::decode(text.as_bytes()).map_err(io::Error::other),
            // An empty source stands in for it, to carry the origin.
            None if is_object(&source.path) => {
                tree.libraries.push(source.path.clone());
                Ok(Text::default())
            }
            None => tree.read_source(&source.path),
        };
        tree.add(source.path.clone(), text)?;
        for path in &source.companions {
            if is_object(path) {
                tree.libraries.push(path.clone());
            } else {
                tree.add(path.clone(), tree.read_source(path))?;
            }
        }
        tree.roots = tree.files.len();
        let mut next = 0;
        while next < tree.files.len() {
            let file = &mut tree.files[next];
            if let Some((_, text)) = source.edited.iter().find(|(path, _)| *path == file.path) {
                file.text.content.clone_from(text);
            }
            tree.refuse_other_processors(next);
            tree.follow_includes(next)?;
            next += 1;
        }
        if let Some(other) = processor::chosen_by_arguments(tree.syntax, &source.arguments) {
            let cause = format!("`assembler_args` {}", tree.mismatch(&other));
            return Err(Error::file(&source.path)(io::Error::other(cause)));
        }
        Ok(tree)
    }

    fn add(&mut self, path: PathBuf, text: io::Result<Text>) -> Result<usize, Error> {
        self.files.push(File {
            text: text.map_err(Error::file(&path))?,
            path,
            includes: BTreeMap::new(),
            refusals: BTreeMap::new(),
        });
        Ok(self.files.len() - 1)
    }

    fn read_source(&self, path: &Path) -> io::Result<Text> {
        let bytes = read_file(path)?;
        Text::decode(&bytes).map_err(|cause| {
            let program = FileKind::of(&bytes).filter(|kind| kind.is_certain(&bytes));
            let foreign = FileKind::foreign(&bytes, self.cpu).map(String::from);
            let what = program.map(|kind| kind.to_string()).or(foreign);
            io::Error::other(what.map_or(cause, |what| format!("it is {what}, and no source")))
        })
    }

    fn mismatch(&self, other: &str) -> String {
        format!("asks for the {other}, and the machine has a {}", self.cpu)
    }

    fn refuse_other_processors(&mut self, file: usize) {
        let refusal = |(number, line): (u32, &str)| {
            let other = processor::chosen_by_line(self.syntax, line)?;
            let cause = format!("the source {}", self.mismatch(&other));
            let failing_line = processor::failing_line(self.syntax, line, &cause);
            let refusal = Refusal {
                cause,
                failing_line,
            };
            Some((number, refusal))
        };
        self.files[file].refusals = self.files[file].lines().filter_map(refusal).collect();
    }

    fn follow_includes(&mut self, index: usize) -> Result<(), Error> {
        let content = self.files[index].text.content.clone();
        let own_folder = folder_of(&self.files[index].path);
        let (of_source, of_binary): (&[_], &[_]) = match self.syntax {
            Syntax::Acme => (&["source", "src"], &["binary", "bin"]),
            Syntax::Tass64 => (&["include", "binclude"], &["binary"]),
            _ => (&["include"], &["incbin"]),
        };
        for (line, number) in content.lines().zip(1..) {
            let statement = Statement::parse(self.syntax, line);
            if !(statement.is(of_source) || statement.is(of_binary) || statement.is(&["incdir"])) {
                continue;
            }
            let (name, rest) = split_file_name(statement.operand);
            let name = name.replace('\\', "/");
            if statement.is(&["incdir"]) {
                self.search_path.push(self.search_path[0].join(name));
                continue;
            }
            let folders = std::iter::once(&own_folder).chain(&self.search_path);
            let Some(path) = folders.map(|f| f.join(&name)).find(|path| path.is_file()) else {
                self.absent.push(own_folder.join(name));
                continue;
            };
            let include = if statement.is(of_binary) {
                self.binaries.push(path);
                Include::Binary(self.binaries.len() - 1)
            } else {
                let real = path.canonicalize().ok();
                let is_same = |file: &File| file.path.canonicalize().ok() == real;
                Include::Source(match self.files.iter().position(is_same) {
                    Some(known) => known,
                    None => self.add(path.clone(), self.read_source(&path))?,
                })
            };
            self.files[index]
                .includes
                .insert(number, (include, rest.to_owned()));
        }
        Ok(())
    }

    pub fn statements(&self, file: usize) -> impl Iterator<Item = (u32, Statement<'_>)> {
        let lines = self.files[file].lines();
        lines.map(|(number, line)| (number, Statement::parse(self.syntax, line)))
    }

    /// The statements of every file, each with its file and line.
    pub fn all_statements(&self) -> impl Iterator<Item = (usize, u32, Statement<'_>)> {
        let of_file = move |file| self.statements(file).map(move |(line, s)| (file, line, s));
        (0..self.files.len()).flat_map(of_file)
    }

    /// An error at the first operand that holds `name`, for assemblers that do not say where an
    /// undefined symbol is used.
    pub fn message_at_use(&self, name: &str, cause: &str) -> Message {
        let found = self.all_statements().find(|(_, _, s)| s.mentions(name));
        match found {
            Some((file, line, _)) => self.message(file, Some(line), cause),
            None => self.message(0, None, cause),
        }
    }

    /// The file and line at which `name` stands alone without a colon, if no operand holds it.
    pub fn unused_bare_label(&self, name: &str) -> Option<(usize, u32)> {
        let mut place = None;
        for (file, line, statement) in self.all_statements() {
            let Statement {
                head,
                operation,
                operand,
            } = statement;
            // In ACME a colon also parts statements, and then has a space before it.
            let code = format!("{head}{operation} {operand}").to_ascii_lowercase();
            for piece in code.split(" :") {
                let words: Vec<_> = piece
                    .split(|c| !is_word_char(c) && c != ':')
                    .filter(|word| !word.is_empty())
                    .collect();
                match words
                    .iter()
                    .position(|word| word.eq_ignore_ascii_case(name))
                {
                    Some(0) if words.len() == 1 => place = place.or(Some((file, line))),
                    Some(_) => return None,
                    None => {}
                }
            }
        }
        place
    }

    /// The operand of an `org` that no label or data of the main file comes before.
    pub fn leading_org(&self) -> Option<&str> {
        let mut statements = self.statements(0).map(|(_, statement)| statement);
        let first = statements.find(|s| s.is(&["org"]) || s.is_data() || s.label().is_some())?;
        first.is(&["org"]).then_some(first.operand)
    }

    /// An error in a file, at a line if it has one.
    pub fn message(&self, file: usize, line: Option<u32>, cause: &str) -> Message {
        let file = &self.files[file];
        let index = line.and_then(|line| (line as usize).checked_sub(1));
        let excerpt = index.and_then(|index| file.text.content.lines().nth(index));
        let excerpt = excerpt.unwrap_or_default();
        let refusal = line.and_then(|line| file.refusals.get(&line));
        let cause = match (refusal, processor::hint(self.syntax, excerpt, cause)) {
            (Some(refusal), _) => refusal.cause.clone(),
            (None, Some(hint)) => format!("{} ({hint})", cause.trim_end_matches('.')),
            (None, None) => cause.to_owned(),
        };
        Message {
            file: file.path.clone(),
            line,
            excerpt: excerpt.trim().to_owned(),
            cause,
        }
    }

    pub fn sources(&self) -> Vec<SourceFile> {
        let source = |file: &File| SourceFile {
            path: file.path.clone(),
            text: file.text.content.clone(),
        };
        self.files.iter().map(source).collect()
    }

    pub fn into_paths(self) -> Vec<PathBuf> {
        let files = self.files.into_iter().map(|file| file.path);
        files.chain(self.binaries).chain(self.absent).collect()
    }
}

fn folder_of(path: &Path) -> PathBuf {
    path.parent().unwrap_or(Path::new("")).to_owned()
}

/// Splits an operand into a file name, quoted or not, and what follows it.
fn split_file_name(operand: &str) -> (&str, &str) {
    let quoted = |quote| operand.strip_prefix(quote)?.split_once(quote);
    let bare = || operand.split_at(operand.find([',', ' ', '\t']).unwrap_or(operand.len()));
    quoted('"').or_else(|| quoted('\'')).unwrap_or_else(bare)
}
