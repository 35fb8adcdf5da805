//! What assemblers write beside a binary: label files, listings and debug files.
//!
//! Each is recognised by its content and read into a [`DebugInfo`], which `attach` then fits to
//! the binary.

mod attach;
mod kick;
mod labels;
pub(crate) mod ld65;
mod listing;
pub(crate) mod sources;
mod unnumbered;

use std::collections::BTreeMap;

use super::{ImageError, Symbol};
use crate::AddressRange;
use crate::syntax::Syntax;
use crate::text::Text;

/// Reads the symbols, by value, of a label file, a listing or a debug file. The manual's page on
/// assemblers lists the kinds.
pub fn read_labels(file: &[u8]) -> Result<Vec<Symbol>, ImageError> {
    let info = DebugInfo::read(file)?;
    let mut symbols = info.labels_in_rows();
    symbols.retain(|label| !info.symbols.iter().any(|own| own.is_same_as(label)));
    symbols.extend(info.symbols);
    symbols.extend(info.section_symbols.into_iter().map(|(_, symbol)| symbol));
    symbols.sort_by_key(|symbol| symbol.value);
    Ok(symbols)
}

#[derive(Default)]
pub(crate) struct DebugInfo {
    symbols: Vec<Symbol>,
    /// Symbols that count from the start of a section, with its number.
    section_symbols: Vec<(usize, Symbol)>,
    files: Vec<ListedFile>,
    /// In the order of assembly.
    rows: Vec<Row>,
    reserved: Vec<AddressRange>,
    /// How to read the labels off the rows' text, where no table of symbols has them.
    row_syntax: Option<Syntax>,
    /// Added to each address if the rows would otherwise miss the binary.
    possible_shift: u32,
    /// The errors that a listing shows: file, line and cause.
    errors: Vec<(usize, u32, String)>,
}

/// A source file, as far as the debug file tells of it.
#[derive(Default)]
struct ListedFile {
    name: String,
    /// The lines that it repeats word for word.
    lines: BTreeMap<u32, String>,
    size: Option<u64>,
}

/// One use of a source line.
#[derive(Clone, Default)]
struct Row {
    file: usize,
    /// 0 if only `text` can tell.
    line: u32,
    text: String,
    /// The section that `address` counts from, if it is not absolute.
    section: Option<usize>,
    /// Where its bytes load.
    address: u32,
    runs: Runs,
    /// Its first bytes, as far as they are shown.
    bytes: Vec<u8>,
    extent: Extent,
}

impl Row {
    /// One that shows no bytes yet.
    fn new(file: usize, line: u32, text: &str, address: u32) -> Self {
        Self {
            file,
            line,
            text: text.to_owned(),
            address,
            ..Self::default()
        }
    }

    /// One of which only the place is known.
    fn of_range(file: usize, line: u32, range: AddressRange) -> Self {
        Self {
            extent: Extent::Bytes(range.size()),
            ..Self::new(file, line, "", range.first())
        }
    }
}

#[derive(Clone, Default, PartialEq)]
enum Runs {
    #[default]
    WhereItLoads,
    At(u32),
    /// In a block that loads at `start` and runs at the value of an expression.
    InBlock {
        start: u32,
        target: String,
    },
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Extent {
    /// As many bytes as are shown.
    #[default]
    Shown,
    Bytes(usize),
    /// More than are shown, up to the next row.
    Cut,
    /// It claims memory, and loads nothing.
    Reserved,
}

impl DebugInfo {
    pub fn read(file: &[u8]) -> Result<Self, ImageError> {
        let text =
            Text::decode(file).map_err(|cause| ImageError::at_byte("label file", 0, cause))?;
        let text = &text.content;
        if text.starts_with("version\t") {
            ld65::DebugFile::parse(text)?.info()
        } else if text.contains("<C64debugger") {
            kick::read(text)
        } else if let Some(info) = listing::read(text) {
            Ok(info)
        } else {
            Ok(Self {
                symbols: labels::read(text)?,
                ..Self::default()
            })
        }
    }

    /// The names of its source files.
    pub fn file_names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.name.as_str())
    }

    /// Each error's file, line and cause.
    pub fn errors(&self) -> impl Iterator<Item = (&str, u32, &str)> {
        let errors = self.errors.iter();
        errors.map(|(file, line, cause)| (&*self.files[*file].name, *line, &**cause))
    }

    /// The index of the file with this name.
    fn file(&mut self, name: &str) -> usize {
        let known = self.files.iter().position(|file| file.name == name);
        known.unwrap_or_else(|| {
            let name = name.to_owned();
            self.files.push(ListedFile {
                name,
                ..ListedFile::default()
            });
            self.files.len() - 1
        })
    }
}

fn hex(digits: &str) -> Option<u32> {
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    u32::from_str_radix(digits, 16).ok().filter(|_| is_plain)
}
