//! The file names of a set: `1!name` to `5!name`.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use super::disk::PARTS;
use crate::Error;

/// The part's number, and the name after its `!`.
pub(super) fn split(file_name: &str) -> Option<(usize, &str)> {
    let (number, name) = file_name.split_once('!')?;
    let number = (1..=PARTS.len()).find(|part| part.to_string() == number)?;
    Some((number, name))
}

/// All five names for `DIR/name`, or for a path that is one of them already.
pub(super) fn to_write(path: &Path) -> Result<Vec<PathBuf>, Error> {
    let is_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    let name = path.file_name().filter(|_| !is_folder).ok_or_else(|| {
        Error::Unsupported("a set needs a name: DIR/name gives DIR/1!name and the rest".into())
    })?;
    let bare = name.to_str().and_then(split).map(|(_, name)| name.as_ref());
    let part = |number| {
        let mut part = OsString::from(format!("{number}!"));
        part.push(bare.unwrap_or(name));
        path.with_file_name(part)
    };
    Ok((1..=PARTS.len()).map(part).collect())
}

/// The four or five files of the set that `path` is one of.
pub(super) fn to_read(path: &Path) -> Result<Vec<PathBuf>, Error> {
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    let (own_number, name) = split(&file_name).ok_or_else(|| {
        Error::Unsupported("the files of a ZipCode set must be named 1!name to 4!name".into())
    })?;
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    let siblings: Vec<_> = fs::read_dir(folder.unwrap_or(Path::new(".")))
        .map_err(|error| Error::Unsupported(format!("cannot list its folder: {error}")))?
        .filter_map(|entry| Some(entry.ok()?.file_name()))
        .collect();
    let mut paths = Vec::new();
    for number in 1..=PARTS.len() {
        if number == own_number {
            paths.push(path.to_owned());
        } else if let Some(sibling) = closest(&siblings, number, name)? {
            paths.push(path.with_file_name(sibling));
        } else if number < PARTS.len() {
            return Err(Error::Unsupported(format!(
                "part {number} of its set is missing: there is no {number}!{name} beside it"
            )));
        }
    }
    Ok(paths)
}

/// The file that is part `number` of set `name`. Copying between systems changes letter case and
/// extensions, so those may differ, unless that makes it a part of another set.
fn closest<'a>(
    siblings: &'a [OsString],
    number: usize,
    name: &str,
) -> Result<Option<&'a OsString>, Error> {
    let is_in_other_set = |other: &str| {
        let has = |number| siblings.contains(&format!("{number}!{other}").into());
        (1..PARTS.len()).all(has)
    };
    let rank = |sibling: &OsString| {
        let sibling = sibling.to_string_lossy();
        let (_, other) = split(&sibling).filter(|part| part.0 == number)?;
        if other == name {
            return Some(0);
        }
        let (lower, other_lower) = (name.to_lowercase(), other.to_lowercase());
        let alike = [
            other_lower == lower,
            stem(&other_lower) == lower || other_lower == stem(&lower),
            stem(&other_lower) == stem(&lower),
        ];
        let rank = alike.iter().position(|&alike| alike)? + 1;
        (!is_in_other_set(other)).then_some(rank)
    };
    let mut ranked: Vec<_> = siblings
        .iter()
        .filter_map(|sibling| Some((rank(sibling)?, sibling)))
        .collect();
    ranked.sort();
    match ranked[..] {
        [(rank, first), (next_rank, second), ..] if rank == next_rank => {
            Err(Error::Unsupported(format!(
                "part {number} of its set could be {} or {}: rename one",
                first.display(),
                second.display()
            )))
        }
        _ => Ok(ranked.first().map(|&(_, sibling)| sibling)),
    }
}

fn stem(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}
