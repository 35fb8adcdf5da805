//! The debug file that `ld65 --dbgfile` writes: one record a line, of `key=value` fields.

use std::collections::BTreeMap;

use super::{DebugInfo, ListedFile, Row};
use crate::AddressRange;
use crate::image::{ImageError, Symbol};
use crate::text::{parse_number, parse_wide_number};

const KIND: &str = "ld65 debug file";
/// Scopes nest no deeper in a sound file; in a damaged one they may form a ring.
const MAX_SCOPE_DEPTH: usize = 64;

/// The records, by kind and id.
pub(crate) struct DebugFile<'a> {
    records: BTreeMap<(&'a str, u32), Record<'a>>,
}

pub(crate) struct Record<'a> {
    line: usize,
    fields: Vec<(&'a str, &'a str)>,
}

/// The bytes of one use of a source line.
pub(crate) struct Span {
    pub range: AddressRange,
    pub file: u32,
    pub line: u32,
}

impl Span {
    /// Of the spans that start together, the last is the innermost: the instruction itself.
    pub fn innermost(mut spans: Vec<Self>) -> Vec<Self> {
        spans.reverse();
        spans.dedup_by_key(|span| span.range.first());
        spans.reverse();
        spans
    }
}

impl<'a> Record<'a> {
    fn parse(line: usize, fields: &'a str) -> Self {
        let mut is_quoted = false;
        let is_separator = |c: char| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        };
        let fields = fields.split(is_separator).filter_map(|f| f.split_once('='));
        let fields = fields.map(|(key, value)| (key, value.trim_matches('"')));
        let fields = fields.collect();
        Self { line, fields }
    }

    fn error(&self, cause: String) -> ImageError {
        ImageError::at_line(KIND, self.line, cause)
    }

    pub fn get(&self, key: &str) -> Option<&'a str> {
        let field = self.fields.iter().find(|field| field.0 == key);
        field.map(|field| field.1)
    }

    pub fn text(&self, key: &str) -> Result<&'a str, ImageError> {
        let missing = || self.error(format!("`{key}` is missing"));
        self.get(key).ok_or_else(missing)
    }

    pub fn number(&self, key: &str) -> Result<u32, ImageError> {
        let text = self.text(key)?;
        // A negative constant is written with all the bits of the linker's `long`.
        let number = parse_wide_number(text).map(|wide| wide as u32);
        number.ok_or_else(|| self.error(format!("`{key}={text}` is not a number")))
    }
}

impl<'a> DebugFile<'a> {
    pub fn parse(text: &'a str) -> Result<Self, ImageError> {
        let mut records = BTreeMap::new();
        let mut counts = None;
        for (line, number) in text.lines().zip(1..).filter(|l| !l.0.trim().is_empty()) {
            let (kind, fields) = line.trim().split_once('\t').unwrap_or((line, ""));
            let record = Record::parse(number, fields);
            match kind {
                "version" if record.number("major")? != 2 => {
                    return Err(record.error("only version 2 is known".to_owned()));
                }
                "version" => {}
                "info" => counts = Some(record),
                _ => drop(records.insert((kind, record.number("id")?), record)),
            }
        }
        let file = Self { records };
        let Some(counts) = counts else {
            return Err(ImageError::at_line(KIND, 2, "`info` is missing"));
        };
        let (claimed, found) = (counts.number("sym")?, file.all("sym").count());
        if claimed as usize > found {
            return Err(counts.error(format!("it claims {claimed} symbols and holds {found}")));
        }
        Ok(file)
    }

    /// The records of one kind, with their ids.
    pub fn all(&self, kind: &'a str) -> impl Iterator<Item = (u32, &Record<'a>)> {
        let of_kind = self.records.range((kind, 0)..=(kind, u32::MAX));
        of_kind.map(|(key, record)| (key.1, record))
    }

    /// The records of `kind` that the list in `from`'s field `key` names.
    fn linked(
        &self,
        from: &Record,
        key: &str,
        kind: &'a str,
    ) -> Result<Vec<&Record<'a>>, ImageError> {
        let find = |id: &str| {
            let record = parse_number(id).and_then(|id| self.records.get(&(kind, id)));
            record.ok_or_else(|| from.error(format!("there is no {kind} {id}")))
        };
        let ids = from.get(key).into_iter().flat_map(|list| list.split('+'));
        ids.map(find).collect()
    }

    pub fn symbols(&self) -> Result<Vec<Symbol>, ImageError> {
        let defined = self.all("sym").filter(|sym| sym.1.get("val").is_some());
        let symbol = |(_, record): (u32, &Record<'a>)| {
            let (name, value) = (self.full_name(record)?, record.number("val")?);
            Ok(Symbol::new(name, value, record.get("type") == Some("lab")))
        };
        defined.map(symbol).collect()
    }

    fn full_name(&self, symbol: &Record<'a>) -> Result<String, ImageError> {
        let mut name = symbol.text("name")?.to_owned();
        let owner = self.linked(symbol, "parent", "sym")?.pop();
        if let Some(owner) = owner {
            name.insert_str(0, owner.text("name")?);
        }
        let mut scope = self.linked(owner.unwrap_or(symbol), "scope", "scope")?;
        for _ in 0..MAX_SCOPE_DEPTH {
            let Some(inner) = scope.pop() else {
                return Ok(name);
            };
            scope = self.linked(inner, "parent", "scope")?;
            if !scope.is_empty() {
                name = format!("{}::{name}", inner.text("name")?);
            }
        }
        Err(symbol.error("its scopes form a ring".to_owned()))
    }

    /// Each label that follows an `.org`, as its file, line and value.
    pub fn fixed_labels(&self) -> Result<Vec<(u32, u32, u32)>, ImageError> {
        let mut labels = Vec::new();
        for (_, symbol) in self.all("sym") {
            if symbol.get("type") == Some("lab") && symbol.get("seg").is_none() {
                for line in self.linked(symbol, "def", "line")? {
                    let value = symbol.number("val")?;
                    labels.push((line.number("file")?, line.number("line")?, value));
                }
            }
        }
        labels.sort_unstable();
        Ok(labels)
    }

    /// All that it tells of a binary.
    pub(super) fn info(&self) -> Result<DebugInfo, ImageError> {
        let mut info = DebugInfo {
            symbols: self.symbols()?,
            ..DebugInfo::default()
        };
        let mut indices = BTreeMap::new();
        for (id, file) in self.all("file") {
            indices.insert(id, info.files.len());
            info.files.push(ListedFile {
                name: file.text("name")?.to_owned(),
                size: file.number("size").ok().map(u64::from),
                lines: BTreeMap::new(),
            });
        }
        for (_, segment) in self
            .all("seg")
            .filter(|(_, segment)| segment.get("oname").is_none())
        {
            let range =
                AddressRange::with_len(segment.number("start")?, segment.number("size")? as usize);
            info.reserved
                .extend(range.filter(|range| range.last() <= 0xffff));
        }
        let spans = Span::innermost(self.spans()?);
        // After an `.org`, the labels say where the code is meant to be, and the spans do not.
        let mut shifts = self
            .fixed_labels()?
            .into_iter()
            .filter_map(|(file, line, value)| {
                let after = spans
                    .iter()
                    .filter(|span| span.file == file && span.line >= line);
                let first = after.min_by_key(|span| span.line)?;
                Some(value.wrapping_sub(first.range.first()))
            });
        info.possible_shift = shifts.next_back().unwrap_or(0);
        info.rows.extend(spans.iter().filter_map(|span| {
            let file = *indices.get(&span.file)?;
            Some(Row::of_range(file, span.line, span.range))
        }));
        Ok(info)
    }

    /// Every line's bytes, by address. A macro's call covers the lines of its body, and comes first.
    pub fn spans(&self) -> Result<Vec<Span>, ImageError> {
        let mut spans = Vec::new();
        for (_, line) in self.all("line") {
            let depth = line.get("count").and_then(parse_number).unwrap_or(0);
            for span in self.linked(line, "span", "span")? {
                for segment in self.linked(span, "seg", "seg")? {
                    let first = segment.number("start")?.wrapping_add(span.number("start")?);
                    let size = span.number("size")? as usize;
                    if let Some(range) = AddressRange::with_len(first, size) {
                        let (file, line) = (line.number("file")?, line.number("line")?);
                        spans.push((depth, Span { range, file, line }));
                    }
                }
            }
        }
        spans.sort_by_key(|(depth, span)| (span.range.first(), !span.range.last(), *depth));
        Ok(spans.into_iter().map(|(_, span)| span).collect())
    }
}
