//! Which line gave which bytes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Line, LineId, Sources};
use crate::AddressRange;
use crate::image::Image;
use crate::syntax::Syntax;
use crate::text::parse_number;

/// The addresses of the lines in one image.
pub struct Addresses<'a> {
    sources: &'a Sources,
    /// A line in a macro has several uses.
    uses: FxHashMap<LineId, Vec<AddressRange>>,
    lines: BTreeMap<u32, LineId>,
}

impl<'a> Addresses<'a> {
    pub fn new(image: &Image, sources: &'a Sources) -> Self {
        let mut addresses = Self {
            sources,
            uses: FxHashMap::default(),
            lines: BTreeMap::new(),
        };
        let files: Vec<_> = image
            .sources()
            .iter()
            .map(|source| sources.file(&source.path).unwrap_or_default())
            .collect();
        for span in &image.spans {
            if let Some(line) = files[span.file].get((span.number as usize).wrapping_sub(1)) {
                addresses.uses.entry(line.id).or_default().push(span.range);
                addresses.lines.insert(span.range.first(), line.id);
            }
        }
        // vasm gives lines only for code.
        for line in sources
            .data_lines()
            .filter(|_| sources.syntax == Syntax::Vasm)
        {
            if let Some(range) = room(image, sources, line).filter(|_| !addresses.has(line.id)) {
                addresses.uses.insert(line.id, vec![range]);
                addresses.lines.insert(range.first(), line.id);
            }
        }
        addresses
    }

    pub fn has(&self, line: LineId) -> bool {
        self.uses.contains_key(&line)
    }

    pub fn uses(&self, line: LineId) -> &[AddressRange] {
        self.uses.get(&line).map_or(&[], Vec::as_slice)
    }

    pub fn only_use(&self, line: LineId) -> Option<AddressRange> {
        match self.uses.get(&line)?[..] {
            [range] => Some(range),
            _ => None,
        }
    }

    /// The line, which of its uses, and the offset in that.
    fn place_of(&self, address: u32) -> Option<(LineId, usize, u32)> {
        let (&first, &line) = self.lines.range(..=address).next_back()?;
        let nth = self.uses[&line]
            .iter()
            .position(|range| range.first() == first && range.contains(address))?;
        Some((line, nth, address - first))
    }

    pub fn line_at(&self, address: u32) -> Option<LineId> {
        Some(self.place_of(address)?.0)
    }

    /// Where a label on this line would point.
    pub fn at_or_after(&self, line: LineId) -> Option<u32> {
        let (file, index) = self.sources.find(line);
        self.sources.files[file].1[index..]
            .iter()
            .find_map(|line| Some(self.uses.get(&line.id)?[0].first()))
    }

    /// Where the byte that was at `address` before an edit is now.
    pub fn follow(&self, before: &Self, address: u32) -> Option<u32> {
        let (line, nth, offset) = before.place_of(address)?;
        match self.uses.get(&line) {
            Some(uses) => Some(uses.get(nth)?.first() + offset),
            None => self.at_or_after(line),
        }
    }
}

/// The bytes of a labelled `dc` with one value, or `ds` with a plain count.
fn room(image: &Image, sources: &Sources, line: &Line) -> Option<AddressRange> {
    let statement = sources.statement(line);
    let (verb, size) = statement.operation.split_once('.')?;
    let size = 1
        << ["b", "w", "l"]
            .iter()
            .position(|own| own.eq_ignore_ascii_case(size))?;
    let count = match &*verb.to_ascii_lowercase() {
        "dc" if !statement.operand.contains([',', '"', '\'']) => 1,
        "ds" => parse_number(statement.operand.trim())? as usize,
        _ => return None,
    };
    let label = *sources.labels_at(line.id).first()?;
    let symbol = image.symbols().iter().find(|symbol| symbol.name == label)?;
    AddressRange::with_len(symbol.value, count.checked_mul(size)?)
}
