//! Reads a corpus folder's MANIFEST.tsv, for the external tests and the benchmarks.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io};

/// Each line, by column name.
pub fn rows(folder: &Path) -> io::Result<Vec<HashMap<String, String>>> {
    let text = fs::read_to_string(folder.join("MANIFEST.tsv"))?;
    let mut lines = text.lines().map(|line| line.split('\t').map(String::from));
    let columns: Vec<_> = lines.next().into_iter().flatten().collect();
    Ok(lines
        .map(|cells| columns.iter().cloned().zip(cells).collect())
        .collect())
}
