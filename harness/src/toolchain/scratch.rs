//! A scratch folder with clean copies of the sources, for an outside assembler.
//!
//! The copies are plain bytes with plain names and the same line numbers, so that no encoding,
//! space or leading dash reaches a tool that would trip on it.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::tree::{Include, Tree};
use super::{Assembler, Error, Message, Source};
use crate::image::debug::{DebugInfo, sources};
use crate::image::{Image, SourceFile, Symbol, successors};
use crate::process::{self, Finished, Limits};
use crate::syntax::{Statement, Syntax};
use crate::text::{Text, read_file};

/// The name of a file of ours that includes the sources.
pub(super) const WRAPPER: &str = "main.s";

pub(super) struct Scratch<'a> {
    folder: tempfile::TempDir,
    source: &'a Source,
    tree: &'a Tree,
    assembler: Assembler,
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
    pub fn new(source: &'a Source, tree: &'a Tree, assembler: Assembler) -> Result<Self, Error> {
        let folder = tempfile::tempdir().map_err(Error::file(std::env::temp_dir()))?;
        let scratch = Self {
            folder,
            source,
            tree,
            assembler,
        };
        scratch.copy_sources(|_, _, line| line)?;
        for (index, path) in tree.binaries.iter().enumerate() {
            let bytes = read_file(path).map_err(Error::file(path))?;
            scratch.write(&format!("staged-{index}.bin"), bytes)?;
        }
        Ok(scratch)
    }

    /// Writes the copies of the sources. `rewrite` gets each line, after its file and number.
    pub fn copy_sources(
        &self,
        rewrite: impl Fn(usize, u32, String) -> String,
    ) -> Result<(), Error> {
        for (index, file) in self.tree.files.iter().enumerate() {
            let mut copy = String::new();
            for (number, line) in file.lines() {
                let staged = file.includes.get(&number).map(|(include, rest)| {
                    let name = match include {
                        Include::Source(file) => copy_name(*file),
                        Include::Binary(file) => format!("staged-{file}.bin"),
                    };
                    let Statement {
                        head, operation, ..
                    } = Statement::parse(self.tree.syntax, line);
                    format!("{head}{operation} \"{name}\"{rest}")
                });
                copy += &rewrite(index, number, staged.unwrap_or_else(|| line.to_owned()));
                copy.push('\n');
            }
            self.write(&copy_name(index), file.text.encode_alike(&copy))?;
        }
        Ok(())
    }

    /// Writes `WRAPPER`, the file that a published routine expects to be included from: `opening`,
    /// the defines, and a line that starts with `include` for each source.
    pub fn write_wrapper(&self, opening: &str, include: &str) -> Result<(), Error> {
        let mut text = opening.to_owned();
        for (name, value) in &self.source.defines {
            text += &format!("{name} = {value}\n");
        }
        self.write(WRAPPER, text + &self.includes(include))
    }

    /// A line for each source, which starts with `directive`.
    pub fn includes(&self, directive: &str) -> String {
        let line = |file| format!(" {directive} \"{}\"\n", copy_name(file));
        (0..self.tree.roots).map(line).collect()
    }

    /// The choice of processor, the words of `fixed`, the search path as `-I` options, and the
    /// user's own arguments.
    pub fn arguments(&self, fixed: &str) -> Vec<OsString> {
        let Tree { cpu, syntax, .. } = *self.tree;
        let processor = cpu.description().assembler_arguments(syntax);
        let words = processor.unwrap_or_default().split_whitespace();
        let words = words.chain(fixed.split_whitespace());
        let mut arguments: Vec<_> = words.map(OsString::from).collect();
        for folder in self.search_path() {
            match syntax {
                Syntax::Vasm | Syntax::Dasm => {
                    arguments.push(OsString::from_iter(["-I".as_ref(), folder.as_os_str()]));
                }
                _ => arguments.extend(["-I".into(), folder.into()]),
            }
        }
        arguments.extend(self.source.arguments.iter().map(OsString::from));
        arguments
    }

    /// Reads an output that is a row of blocks, each an address and a length, in the order that
    /// `address_first` says, and then its bytes.
    pub fn read_blocks(&self, name: &str, address_first: bool) -> Result<Image, Error> {
        let (file, mut image) = (self.read(name)?, Image::default());
        let mut rest = &file[..];
        while let Some((&[a, b, c, d], after)) = rest.split_first_chunk() {
            let [first, second] = [[a, b], [c, d]].map(u16::from_le_bytes);
            let (address, len) = match address_first {
                true => (first, second),
                false => (second, first),
            };
            let cut_short = || self.blame(format!("wrote a {name} that is cut short"));
            let (bytes, later) = after.split_at_checked(len.into()).ok_or_else(cut_short)?;
            image.overlay(address.into(), bytes);
            rest = later;
        }
        Ok(image)
    }

    /// Adds to `image` what the tool's label file and listing tell of it.
    pub fn describe(&self, mut image: Image, files: [&str; 2]) -> Result<Image, Error> {
        let folders: Vec<_> = self.search_path().collect();
        let find = |name: &str| match Text::read(&self.folder().join(name)) {
            Ok(copy) => SourceFile {
                path: name.into(),
                text: copy.content,
            },
            Err(_) => sources::find(name, &folders),
        };
        for name in files {
            let info = DebugInfo::read(&self.read(name)?);
            let info = info.map_err(|error| self.blame(format!("wrote a {error}")))?;
            image = info.attach(image, find);
        }
        image.doubts.clear();
        self.restore_sources(&mut image);
        // A constant may have the value of an address in the program.
        let statements = self
            .tree
            .all_statements()
            .map(|(_, _, statement)| statement);
        let constants: HashSet<_> = statements
            .filter(Statement::is_assignment)
            .map(|s| s.name())
            .collect();
        for symbol in &mut image.symbols {
            symbol.is_label &= !constants.contains(symbol.name.as_str());
        }
        Ok(image)
    }

    /// ACME and 64tass take an instruction that they do not know, such as `phx`, for a label.
    pub fn refuse_instructions_as_labels(&self, image: &Image) -> Result<(), Error> {
        for name in image.symbols().iter().map(Symbol::own_name) {
            if let Some(processor) = successors::with_mnemonic(name)
                && let Some((file, line)) = self.tree.unused_bare_label(name)
            {
                let mut message = self.tree.message(file, Some(line), "");
                message.cause = format!(
                    "`{name}` is an instruction of the {processor}, which {} takes for a label here",
                    self.assembler
                );
                return Err(self.rejection(vec![message], ""));
            }
        }
        Ok(())
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
        let path = self.folder().join(name);
        fs::write(&path, bytes).map_err(Error::file(path))
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>, Error> {
        let bytes = read_file(&self.folder().join(name));
        bytes.map_err(|cause| self.blame(format!("gave no usable {name}: {cause}")))
    }

    /// A fault of the tool that writes the outputs.
    pub fn blame(&self, cause: String) -> Error {
        match self.assembler {
            Assembler::Ca65 => Error::tool("ld65")(cause),
            assembler => Error::tool(assembler.name())(cause),
        }
    }

    /// The folders for includes whose names only the assembler can work out.
    pub fn search_path(&self) -> impl Iterator<Item = PathBuf> {
        let folders = self.tree.search_path.iter();
        folders.filter_map(|folder| std::path::absolute(Path::new(".").join(folder)).ok())
    }

    pub fn run(&self, program: &Path, arguments: &[OsString]) -> Result<Finished, String> {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.folder());
        let limits = Limits {
            folder: Some(self.folder()),
            ..Limits::time(self.source.timeout)
        };
        process::run(command, Stdio::null(), limits)
    }

    /// An error at a place that a tool named.
    pub fn message(&self, name: &str, line: u32, cause: &str) -> Message {
        match self.index_of(Path::new(name)) {
            Some(file) => self.tree.message(file, Some(line), cause),
            None if name == WRAPPER => self.tree.message(0, None, cause),
            None => Message {
                file: name.into(),
                line: Some(line),
                excerpt: String::new(),
                cause: cause.to_owned(),
            },
        }
    }

    /// The error for a run that failed, with all its output if no message could be placed.
    pub fn rejection(&self, mut messages: Vec<Message>, all: &str) -> Error {
        if messages.is_empty() {
            messages.push(self.tree.message(0, None, all.trim()));
        }
        Error::Rejected {
            assembler: self.assembler,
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
