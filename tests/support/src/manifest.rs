//! Reads the corpus's tables, for the external tests and the benchmarks.

use std::collections::HashMap;
use std::path::Path;
use std::{fs, io};

/// The lines of a folder's MANIFEST.tsv.
pub fn rows(folder: &Path) -> io::Result<Vec<HashMap<String, String>>> {
    table(&folder.join("MANIFEST.tsv"))
}

/// Each line, by column name.
pub fn table(path: &Path) -> io::Result<Vec<HashMap<String, String>>> {
    let text = fs::read_to_string(path)?;
    let mut lines = text.lines().map(|line| line.split('\t').map(String::from));
    let columns: Vec<_> = lines.next().into_iter().flatten().collect();
    Ok(lines
        .map(|cells| columns.iter().cloned().zip(cells).collect())
        .collect())
}
