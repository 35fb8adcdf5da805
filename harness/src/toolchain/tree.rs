//! A source file and all that it includes, decoded once for whichever assembler runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Error, Message, Source};
use crate::Cpu;
use crate::image::SourceFile;
use crate::syntax::{Statement, Syntax};
use crate::text::Text;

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
            cpu: source.syntax.cpu(),
            syntax: source.syntax,
            files: Vec::new(),
            roots: 0,
            libraries: Vec::new(),
            binaries: Vec::new(),
            search_path: vec![folder_of(&source.path)],
            absent: Vec::new(),
        };
        tree.search_path.extend_from_slice(&source.include_dirs);
        let text = match &source.text {
            Some(text) => Text::decode(text.as_bytes()).map_err(std::io::Error::other),
            None => Text::read(&source.path),
        };
        tree.add(source.path.clone(), text)?;
        for path in &source.companions {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            let is_assembled = ["o", "obj", "lib", "a"]
                .iter()
                .any(|known| extension == *known);
            if is_assembled && source.syntax == Syntax::Ca65 {
                tree.libraries.push(path.clone());
            } else {
                tree.add(path.clone(), Text::read(path))?;
            }
        }
        tree.roots = tree.files.len();
        let mut next = 0;
        while next < tree.files.len() {
            let file = &mut tree.files[next];
            if let Some((_, text)) = source.edited.iter().find(|(path, _)| *path == file.path) {
                file.text.content.clone_from(text);
            }
            tree.follow_includes(next)?;
            next += 1;
        }
        Ok(tree)
    }

    fn add(&mut self, path: PathBuf, text: std::io::Result<Text>) -> Result<usize, Error> {
        self.files.push(File {
            text: text.map_err(Error::file(&path))?,
            path,
            includes: BTreeMap::new(),
        });
        Ok(self.files.len() - 1)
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
                    None => self.add(path.clone(), Text::read(&path))?,
                })
            };
            self.files[index]
                .includes
                .insert(number, (include, rest.to_owned()));
        }
        Ok(())
    }

    pub fn statements(&self, file: usize) -> impl Iterator<Item = (u32, Statement<'_>)> {
        let lines = self.files[file].text.content.lines();
        (1..).zip(lines.map(|line| Statement::parse(self.syntax, line)))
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
        Message {
            file: file.path.clone(),
            line,
            excerpt: excerpt.unwrap_or_default().trim().to_owned(),
            cause: cause.to_owned(),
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
