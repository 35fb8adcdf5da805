//! A scratch folder with clean copies of the sources, for an outside assembler.
//!
//! The copies are plain bytes with plain names and the same line numbers, so that no encoding,
//! space or leading dash reaches a tool that would trip on it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use super::statement::Statement;
use super::tree::{Include, Tree};
use super::{Assembler, Error, Message};
use crate::image::{Image, SourceFile};
use crate::process::{self, Finished};
use crate::text::{Text, read_file};

pub(super) struct Scratch<'a> {
    folder: tempfile::TempDir,
    tree: &'a Tree,
}

/// The name of a source's copy.
pub(super) fn copy_name(file: usize) -> String {
    format!("staged-{file}.s")
}

/// The source that a copy stands for.
pub(super) fn copy_index(name: &Path) -> Option<usize> {
    let name = name.file_name()?.to_str()?.strip_prefix("staged-")?;
    name.strip_suffix(".s")?.parse().ok()
}

impl<'a> Scratch<'a> {
    pub fn new(tree: &'a Tree) -> Result<Self, Error> {
        let folder = tempfile::tempdir().map_err(Error::file(std::env::temp_dir()))?;
        let scratch = Self { folder, tree };
        for (index, file) in tree.files.iter().enumerate() {
            let mut copy = String::new();
            for (line, number) in file.text.content.lines().zip(1..) {
                let operand = file.includes.get(&number).map(|include| match include {
                    Include::Source(file) => format!("\"{}\"", copy_name(*file)),
                    Include::Binary(file, rest) => format!("\"staged-{file}.bin\"{rest}"),
                });
                match operand {
                    Some(operand) => {
                        let statement = Statement::parse(tree.cpu, line);
                        copy.extend([statement.head, statement.operation, " ", &operand]);
                    }
                    None => copy.push_str(line),
                }
                copy.push('\n');
            }
            scratch.write(&copy_name(index), file.text.encode_alike(&copy))?;
        }
        for (index, path) in tree.binaries.iter().enumerate() {
            let bytes = read_file(path).map_err(Error::file(path))?;
            scratch.write(&format!("staged-{index}.bin"), bytes)?;
        }
        Ok(scratch)
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
        let path = self.folder().join(name);
        fs::write(&path, bytes).map_err(Error::file(path))
    }

    pub fn read(&self, tool: &'static str, name: &str) -> Result<Vec<u8>, Error> {
        let bytes = read_file(&self.folder().join(name));
        bytes.map_err(|cause| Error::tool(tool)(format!("gave no usable {name}: {cause}")))
    }

    /// The folders for includes whose names only the assembler can work out.
    pub fn search_path(&self) -> impl Iterator<Item = PathBuf> {
        let folders = self.tree.search_path.iter();
        folders.filter_map(|folder| std::path::absolute(Path::new(".").join(folder)).ok())
    }

    pub fn run(
        &self,
        program: &Path,
        arguments: &[OsString],
        limit: Duration,
    ) -> Result<Finished, String> {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.folder());
        process::run(&mut command, Stdio::null(), limit)
    }

    /// An error at a place that a tool named.
    pub fn message(&self, name: &str, line: u32, cause: &str) -> Message {
        match self.index_of(Path::new(name)) {
            Some(file) => self.tree.message(file, Some(line), cause),
            None => Message {
                file: name.into(),
                line: Some(line),
                excerpt: String::new(),
                cause: cause.to_owned(),
            },
        }
    }

    /// The error for a run that failed, with all its output if no message could be placed.
    pub fn rejection(&self, assembler: Assembler, mut messages: Vec<Message>, all: &str) -> Error {
        if messages.is_empty() {
            messages.push(self.tree.message(0, None, all.trim()));
        }
        Error::Rejected {
            assembler,
            messages,
        }
    }

    fn index_of(&self, name: &Path) -> Option<usize> {
        copy_index(name).filter(|&index| index < self.tree.files.len())
    }

    /// Points the image's lines at the real sources, instead of the names that the tool knew.
    pub fn restore_sources(&self, image: &mut Image) {
        let named = std::mem::replace(&mut image.sources, self.tree.sources());
        let mut restore = |file: SourceFile| {
            self.index_of(&file.path).or_else(|| {
                // Only a file from the search path has an absolute name; the rest are ours.
                let text = Text::read(&file.path)
                    .ok()
                    .filter(|_| file.path.is_absolute())?;
                let text = text.content;
                image.sources.push(SourceFile { text, ..file });
                Some(image.sources.len() - 1)
            })
        };
        let indices: Vec<_> = named.into_iter().map(&mut restore).collect();
        image.spans.retain_mut(|span| {
            let index = indices.get(span.file).copied().flatten();
            index.map(|index| span.file = index).is_some()
        });
    }
}
