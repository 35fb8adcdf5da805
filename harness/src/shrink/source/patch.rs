//! A source file with its edits, byte for byte, and the patch that gives it.

use std::path::{Component, Path, PathBuf};

use super::Line;
use crate::text::Text;

/// The file `original` with `lines` in place of its own. Each keeps its own line end, and a new
/// one takes that of the line before it.
pub fn edited_bytes(original: &[u8], lines: &[Line]) -> Option<Vec<u8>> {
    Text::rewrite(original, |old| {
        let ends = line_ends(old);
        let usual = ends
            .iter()
            .rev()
            .find(|end| !end.is_empty())
            .unwrap_or(&"\n");
        let (mut new, mut end) = (String::new(), "");
        for (line, text) in lines
            .iter()
            .filter_map(|line| Some((line, line.text.as_ref()?)))
        {
            new.extend([end, text]);
            let own = ends
                .get(line.number as usize - 1)
                .filter(|own| !own.is_empty());
            end = own.unwrap_or(usual);
        }
        if ends.last() != Some(&"") {
            new.push_str(end);
        }
        new
    })
}

/// The end of each line. The last may have none.
fn line_ends(mut text: &str) -> Vec<&str> {
    let mut ends = Vec::new();
    while !text.is_empty() {
        let rest = text.trim_start_matches(|c| c != '\r' && c != '\n');
        let len = if rest.starts_with("\r\n") {
            2
        } else {
            rest.len().min(1)
        };
        ends.push(&rest[..len]);
        text = &rest[len..];
    }
    ends
}

/// A unified diff. To `patch` and `git apply`, a line is whatever ends in a line feed.
pub fn unified_diff(name: &str, old: &[u8], new: &[u8]) -> Vec<u8> {
    let [old, new] = [old, new].map(|bytes| {
        bytes
            .split_inclusive(|&byte| byte == b'\n')
            .collect::<Vec<_>>()
    });
    // The tab tells both tools where a name with spaces ends.
    let tab = if name.contains(' ') { "\t" } else { "" };
    let mut patch = format!("--- a/{name}{tab}\n+++ b/{name}{tab}\n").into_bytes();
    let steps = similar::capture_diff_slices(similar::Algorithm::Myers, &old, &new);
    for hunk in similar::group_diff_ops(steps, 3) {
        patch.extend(format!("{}\n", similar::udiff::UnifiedHunkHeader::new(&hunk)).bytes());
        for change in hunk.iter().flat_map(|step| step.iter_changes(&old, &new)) {
            patch.extend(
                change
                    .tag()
                    .to_string()
                    .bytes()
                    .chain(change.value().iter().copied()),
            );
            if !change.value().ends_with(b"\n") {
                patch.extend(b"\n\\ No newline at end of file\n");
            }
        }
    }
    patch
}

/// The real place of a file, so that it has no `..`, and no link, which `git apply` refuses.
fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The folder that a patch of these files applies in, if that is not the current one. It is the
/// nearest above that holds them all.
pub fn root<'a>(paths: impl Iterator<Item = &'a Path>) -> Option<PathBuf> {
    let (here, paths) = (real(Path::new(".")), paths.map(real).collect::<Vec<_>>());
    let mut folders = here.ancestors().chain(paths.first()?.ancestors().skip(1));
    let root = folders.find(|folder| paths.iter().all(|path| path.starts_with(folder)))?;
    (root != here).then(|| root.to_owned())
}

/// A file's name in a patch that applies in `root`.
pub fn name(path: &Path, root: Option<&Path>) -> String {
    let (path, root) = (real(path), real(root.unwrap_or(Path::new("."))));
    let parts = path.strip_prefix(root).unwrap_or(&path).components();
    let names = parts.filter(|part| matches!(part, Component::Normal(_)));
    names
        .map(|part| part.as_os_str().to_string_lossy())
        .collect::<Vec<_>>()
        .join("/")
}
