//! Finds the source files that a debug file names, which it may have known on another computer.

use std::path::{Path, PathBuf};

use crate::image::SourceFile;
use crate::text::Text;

/// The file, with no text if it is not found. Where `name` does not lead to it, ever shorter ends
/// of that path are tried in each of `folders`.
pub(crate) fn find(name: &str, folders: &[impl AsRef<Path>]) -> SourceFile {
    let is_step = |part: &&str| !part.is_empty() && *part != "." && !part.ends_with(':');
    let parts: Vec<_> = name.split(['/', '\\']).filter(is_step).collect();
    let ends = (0..parts.len()).map(|skipped| PathBuf::from_iter(&parts[skipped..]));
    let nearby = ends.flat_map(|end| folders.iter().map(move |folder| folder.as_ref().join(&end)));
    let as_named = Some(PathBuf::from(name)).filter(|path| path.is_absolute());
    let candidates = as_named.into_iter().chain(nearby);
    let found = candidates.filter(|path| path.is_file()).find_map(|path| {
        let text = Text::read(&path).ok()?.content;
        Some(SourceFile { path, text })
    });
    found.unwrap_or_else(|| SourceFile::named(name))
}
