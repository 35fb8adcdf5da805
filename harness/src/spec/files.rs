//! The files that a test reads and writes.

use std::path::PathBuf;

use toml::Spanned;

use super::document::Document;
use super::keys::{Name, Test};
use super::{Error, finds};
use crate::image::debug::{DebugInfo, sources};
use crate::text::read_file;
use crate::toolchain::Source;

impl Test {
    /// The file that `save` names.
    pub fn saved(&self, document: &Document) -> Option<PathBuf> {
        Some(document.resolve(self.save.as_ref()?.get_ref()))
    }

    /// The files that `inputs` matches, each pattern's in order of name.
    pub fn input_paths(&self, document: &Document) -> Result<Vec<PathBuf>, Error> {
        let mut paths = Vec::new();
        for pattern in self.inputs.iter().flat_map(Spanned::get_ref) {
            for path in matching_files(document, pattern)? {
                if !paths.contains(&path) {
                    paths.push(path);
                }
            }
        }
        Ok(paths)
    }

    /// The binary, and the files that describe it.
    pub fn binaries(&self, document: &Document) -> Vec<PathBuf> {
        let named = [&self.binary, &self.labels, &self.listing]
            .into_iter()
            .flatten();
        named.map(|name| document.resolve(name.get_ref())).collect()
    }

    /// The folders in which the sources of a binary are sought.
    pub fn source_folders(&self, document: &Document) -> Vec<PathBuf> {
        let files = self.binaries(document).into_iter().rev();
        let beside = files.filter_map(|file| Some(file.parent()?.to_owned()));
        std::iter::once(document.folder().to_owned())
            .chain(beside)
            .collect()
    }

    /// The files that a run reads, as far as they can be told.
    pub fn files(&self, document: &Document) -> Vec<PathBuf> {
        let blocks = self.load.iter().chain(&self.expect);
        let names = blocks.flat_map(|block| &block.file);
        let mut files: Vec<_> = names.map(|name| document.resolve(name.get_ref())).collect();
        files.extend(self.binaries(document));
        files.extend(self.assembly(document).iter().flat_map(Source::files));
        let inputs = self.inputs.iter().flat_map(Spanned::get_ref);
        for pattern in inputs.chain(&self.watch) {
            let absent = |_| vec![document.resolve(pattern.get_ref())];
            files.extend(matching_files(document, pattern).unwrap_or_else(absent));
        }
        // A command's word may be no file's name, and a listing's source may be on another computer.
        let commands = self.packer.iter().chain(&self.build);
        let words = commands.flat_map(Spanned::get_ref);
        let maybe = words.map(|word| document.resolve(word));
        let maybe = maybe.chain(self.listed_sources(document));
        files.extend(maybe.filter(|path| path.is_file()));
        files.extend(finds::paths(document).filter(|_| self.inputs.is_some()));
        files
    }

    fn listed_sources(&self, document: &Document) -> Vec<PathBuf> {
        let folders = self.source_folders(document);
        let mut paths = Vec::new();
        for name in self.labels.iter().chain(&self.listing) {
            let file = read_file(&document.resolve(name.get_ref())).unwrap_or_default();
            let info = DebugInfo::read(&file).unwrap_or_default();
            for name in info.file_names() {
                paths.push(sources::find(name, &folders).path);
            }
        }
        paths
    }
}

fn matching_files(document: &Document, pattern: &Name) -> Result<Vec<PathBuf>, Error> {
    // Scene file names are full of brackets.
    let literal = document.resolve(pattern.get_ref());
    if literal.is_file() {
        return Ok(vec![literal]);
    }
    let folder = glob::Pattern::escape(&document.folder().to_string_lossy());
    let full = PathBuf::from(folder).join(pattern.get_ref());
    let options = glob::MatchOptions {
        case_sensitive: false,
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let found = glob::glob_with(&full.to_string_lossy(), options);
    let found = found.map_err(|error| document.error(pattern, error.msg))?;
    let files: Vec<_> = found.flatten().filter(|path| path.is_file()).collect();
    if files.is_empty() {
        let cause = format!("no file matches {}", literal.display());
        return Err(document.error(pattern, cause));
    }
    Ok(files)
}
