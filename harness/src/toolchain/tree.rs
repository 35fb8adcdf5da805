//! A source file and all that it includes, decoded once for whichever assembler runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::statement::Statement;
use super::{Error, Message, Source};
use crate::Cpu;
use crate::image::SourceFile;
use crate::text::Text;

pub(super) struct Tree {
    pub cpu: Cpu,
    /// The main file first.
    pub files: Vec<File>,
    pub binaries: Vec<PathBuf>,
    /// Where includes are sought after the including file's own folder.
    pub search_path: Vec<PathBuf>,
    /// Includes that were not found. They may be conditional, or the assembler's own.
    absent: Vec<PathBuf>,
}

pub(super) struct File {
    pub path: PathBuf,
    pub text: Text,
    /// By line number.
    pub includes: BTreeMap<u32, Include>,
}

pub(super) enum Include {
    /// An index into the files.
    Source(usize),
    /// An index into the binaries, and the arguments after the name.
    Binary(usize, String),
}

impl Tree {
    pub fn load(source: &Source) -> Result<Self, Error> {
        let mut tree = Self {
            cpu: source.cpu,
            files: Vec::new(),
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
        let mut next = 0;
        while next < tree.files.len() {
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
        for (line, number) in content.lines().zip(1..) {
            let statement = Statement::parse(self.cpu, line);
            if !statement.is(&["include", "incbin", "incdir"]) {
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
            let include = if statement.is(&["incbin"]) {
                self.binaries.push(path);
                Include::Binary(self.binaries.len() - 1, rest.to_owned())
            } else {
                let real = path.canonicalize().ok();
                let is_same = |file: &File| file.path.canonicalize().ok() == real;
                Include::Source(match self.files.iter().position(is_same) {
                    Some(known) => known,
                    None => self.add(path.clone(), Text::read(&path))?,
                })
            };
            self.files[index].includes.insert(number, include);
        }
        Ok(())
    }

    pub fn statements(&self, file: usize) -> impl Iterator<Item = (u32, Statement<'_>)> {
        let lines = self.files[file].text.content.lines();
        (1..).zip(lines.map(|line| Statement::parse(self.cpu, line)))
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
