//! Which line gave which bytes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{Line, LineId, Sources};
use crate::AddressRange;
use crate::image::Image;
use crate::syntax::Syntax;
use crate::text::parse_number;

/// An address in a form that outlasts edits.
#[derive(Clone)]
pub enum Anchor {
    /// A line, which of its uses, and an offset.
    Line(LineId, usize, u32),
    /// For bytes that have no line: a label, and an offset.
    Label(String, u32),
    /// Outside the program.
    Fixed(u32),
}

/// The addresses of the lines in one image.
pub struct Addresses<'a> {
    image: &'a Image,
    sources: &'a Sources,
    /// A line in a macro has several uses.
    uses: FxHashMap<LineId, Vec<AddressRange>>,
    /// By its first address, each use: the line, and which of its uses it is.
    lines: BTreeMap<u32, (LineId, usize)>,
}

impl<'a> Addresses<'a> {
    pub fn new(image: &'a Image, sources: &'a Sources) -> Self {
        let mut addresses = Self {
            image,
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
                addresses.add(line.id, span.range);
            }
        }
        // vasm gives lines only for code.
        for line in sources
            .data_lines()
            .filter(|_| sources.syntax == Syntax::Vasm)
        {
            if let Some(range) = room(image, sources, line).filter(|_| !addresses.has(line.id)) {
                addresses.add(line.id, range);
            }
        }
        addresses
    }

    fn add(&mut self, line: LineId, range: AddressRange) {
        let uses = self.uses.entry(line).or_default();
        self.lines.insert(range.first(), (line, uses.len()));
        uses.push(range);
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
        let (&first, &(line, nth)) = self.lines.range(..=address).next_back()?;
        self.uses[&line][nth]
            .contains(address)
            .then_some((line, nth, address - first))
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

    /// Whether an address lies in the program or its BSS, or at the end of either. A zero page variable does not.
    pub fn is_in_program(&self, address: u32) -> bool {
        self.part_at(address).is_some()
    }

    /// The segment or the block of BSS that holds an address, or ends just before it.
    pub fn part_at(&self, address: u32) -> Option<AddressRange> {
        let loaded = self
            .image
            .segments()
            .iter()
            .filter_map(|part| AddressRange::with_len(part.address, part.bytes.len()));
        let reserved = self
            .image
            .reserved()
            .iter()
            .copied()
            .filter(|range| range.first() > 0xff);
        let parts = loaded
            .chain(reserved)
            .filter(|range| (range.first()..=range.last() + 1).contains(&address));
        parts.max_by_key(|range| range.first())
    }

    pub fn anchor(&self, address: u32) -> Anchor {
        if let Some((line, nth, offset)) = self.place_of(address) {
            return Anchor::Line(line, nth, offset);
        }
        let label = self.part_at(address).and_then(|part| {
            let mut labels = self
                .image
                .symbols()
                .iter()
                .rev()
                .filter(|symbol| symbol.is_label);
            labels.find(|label| (part.first()..=address).contains(&label.value))
        });
        label.map_or(Anchor::Fixed(address), |label| {
            Anchor::Label(label.name.clone(), address - label.value)
        })
    }

    /// Where an anchor is now. It is `None` if its line has gone.
    pub fn resolve(&self, anchor: &Anchor) -> Option<u32> {
        match anchor {
            &Anchor::Line(line, nth, offset) => Some(self.uses(line).get(nth)?.first() + offset),
            Anchor::Label(name, offset) => Some(
                self.image
                    .symbols()
                    .iter()
                    .find(|symbol| symbol.name == *name)?
                    .value
                    + offset,
            ),
            &Anchor::Fixed(address) => Some(address),
        }
    }

    /// The position of the byte that was at `address` before an edit, if that was in the program.
    pub fn follow(&self, before: &Self, address: u32) -> Option<u32> {
        match before.anchor(address) {
            Anchor::Fixed(_) => None,
            anchor => self.position(&anchor),
        }
    }

    /// Where an anchor is now, or if its line has gone, the line that has taken its place.
    pub fn position(&self, anchor: &Anchor) -> Option<u32> {
        match *anchor {
            Anchor::Line(line, ..) if !self.has(line) => self.at_or_after(line),
            _ => self.resolve(anchor),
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
