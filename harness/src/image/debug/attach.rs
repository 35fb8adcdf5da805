//! Fits a debug file to its binary.

use std::collections::BTreeMap;
use std::path::Path;

use super::labels::{count_names, symbol, with_locals};
use super::{DebugInfo, Extent, ListedFile, Row, Runs, sources, unnumbered};
use crate::AddressRange;
use crate::image::{ADDRESS_SPACE, Image, ImageError, LineSpan, SourceFile, Symbol};
use crate::syntax::{Statement, Syntax, is_word_char, looks_like_data};
use crate::text::parse_number;

/// A line number past this is damage, and must not make us write that many blank lines.
const MAX_LINES: u32 = 1 << 20;

impl Image {
    /// The same program with what a label file, a listing or a debug file tells of it: symbols,
    /// source lines and reserved memory. The sources that it names are sought in `folders`.
    pub fn with_debug_file(self, file: &[u8], folders: &[&Path]) -> Result<Self, ImageError> {
        let info = DebugInfo::read(file)?;
        Ok(info.attach(self, |name| sources::find(name, folders)))
    }

    /// Reads the text of the sources that a program file gives only by name.
    #[must_use]
    pub fn find_sources(mut self, folders: &[&Path]) -> Self {
        for source in self.sources.iter_mut().filter(|s| s.text.is_empty()) {
            *source = sources::find(&source.path.to_string_lossy(), folders);
        }
        self.indexed()
    }

    fn add_symbols(&mut self, symbols: impl IntoIterator<Item = Symbol>) {
        let uses = count_names(&self.symbols);
        let mut known: BTreeMap<u32, Vec<Symbol>> = BTreeMap::new();
        for symbol in self.symbols.drain(..).chain(symbols) {
            let alike = known.entry(symbol.value).or_default();
            match alike.iter_mut().find(|other| other.is_same_as(&symbol)) {
                // One file may have the scopes that tell another's symbols apart.
                Some(other) if uses.get(&other.name) > Some(&1) => *other = symbol,
                Some(_) => {}
                None => alike.push(symbol),
            }
        }
        self.symbols = known.into_values().flatten().collect();
    }

    fn value_of(&self, term: &str) -> Option<u32> {
        parse_number(term).or_else(|| self.symbol(term))
    }

    /// Label files do not tell constants from labels. A label lies in the program, and not in the
    /// middle of an instruction, where code that modifies itself has its variables.
    fn tell_constants_from_labels(&mut self) {
        let is_place = |value: u32| match self.line_at(value) {
            Some(line) => !line.is_code || line.range.first() == value,
            None => {
                self.bytes_from(value).is_some() || self.reserved.iter().any(|r| r.contains(value))
            }
        };
        let verdicts: Vec<_> = self
            .symbols
            .iter()
            .map(|symbol| is_place(symbol.value))
            .collect();
        for (symbol, is_place) in self.symbols.iter_mut().zip(verdicts) {
            symbol.is_label &= is_place;
        }
    }
}

impl DebugInfo {
    /// `find` gives the source file that the debug file knows by a name.
    pub fn attach(mut self, mut image: Image, find: impl Fn(&str) -> SourceFile) -> Image {
        let had_symbols = !image.symbols.is_empty();
        self.place_sections(&image);
        image.add_symbols(std::mem::take(&mut self.symbols));
        if self.rows.is_empty() {
            return image.indexed();
        }
        self.place_blocks(&image);
        // A label file knows the scopes, which the rows do not show.
        let labels = self.labels_in_rows().into_iter();
        image.add_symbols(labels.filter(|label| !had_symbols || label.is_local()));

        let found = self
            .files
            .iter()
            .map(|listed| listed.source(find(&listed.name), &mut image));
        image.sources = found.collect();
        unnumbered::number(&mut self.rows, &image.sources);
        self.rows
            .retain(|row| row.extent != Extent::Shown || !row.bytes.is_empty());
        self.add_lines(&mut image);
        self.doubt(&mut image);
        let mut image = image.indexed();
        image.tell_constants_from_labels();
        image
    }

    /// Gives each section the address at which most of its rows' first words are found.
    fn place_sections(&mut self, image: &Image) {
        let mut sections: BTreeMap<usize, Vec<&Row>> = BTreeMap::new();
        for row in &self.rows {
            if let Some(section) = row.section {
                let rows = sections.entry(section).or_default();
                rows.extend((row.bytes.len() >= 2).then_some(row));
            }
        }
        let mut unused_space = image.reserved.iter().map(|range| range.first());
        let mut base_of = |rows: &[&Row]| {
            let Some(first) = rows.first() else {
                return unused_space.next();
            };
            let holds = |base: u32, row: &Row| {
                let bytes = image.bytes_from(base.wrapping_add(row.address));
                bytes.is_some_and(|bytes| bytes.starts_with(&row.bytes[..2]))
            };
            let places = image
                .segments
                .iter()
                .flat_map(|s| s.address..s.address + s.bytes.len() as u32);
            let bases = places
                .map(|place| place.wrapping_sub(first.address))
                .rev()
                .chain([0]);
            let score = |&base: &u32| rows.iter().take(256).filter(|row| holds(base, row)).count();
            bases.filter(|&base| holds(base, first)).max_by_key(score)
        };
        let bases: BTreeMap<_, _> = sections
            .iter()
            .filter_map(|(&section, rows)| Some((section, base_of(rows)?)))
            .collect();
        for (section, mut symbol) in self.section_symbols.drain(..) {
            if let Some(base) = bases.get(&section) {
                symbol.value = symbol.value.wrapping_add(*base);
                self.symbols.push(symbol);
            }
        }
        let fits = |shift: u32| {
            let inside = |row: &&Row| image.bytes_from(row.address.wrapping_add(shift)).is_some();
            self.rows.iter().filter(inside).count()
        };
        let shift = Some(self.possible_shift).filter(|&shift| fits(shift) > fits(0));
        self.rows.retain_mut(|row| {
            let base = row
                .section
                .map_or(Some(shift.unwrap_or(0)), |s| bases.get(&s).copied());
            row.address = row.address.wrapping_add(base.unwrap_or(0));
            base.is_some() && row.address < ADDRESS_SPACE
        });
    }

    /// A block runs where its expression says, if that is simple, or else where its first label is.
    fn place_blocks(&mut self, image: &Image) {
        let syntax = self.row_syntax.unwrap_or(Syntax::Dasm);
        for block in self.rows.chunk_by_mut(|a, b| a.runs == b.runs) {
            let Runs::InBlock { start, target } = block[0].runs.clone() else {
                continue;
            };
            let by_label = || {
                block.iter().find_map(|row| {
                    let label = Statement::parse(syntax, &row.text).label()?;
                    Some(image.symbol(label)?.wrapping_sub(row.address))
                })
            };
            let distance = image.value_of(&target).map(|run| run.wrapping_sub(start));
            let distance = distance.or_else(by_label).unwrap_or(0);
            block
                .iter_mut()
                .for_each(|row| row.runs = Runs::At(row.address.wrapping_add(distance)));
        }
    }

    pub(super) fn labels_in_rows(&self) -> Vec<Symbol> {
        let labels = self.rows.iter().filter_map(|row| {
            let name = Statement::parse(self.row_syntax?, &row.text).label()?;
            name.starts_with(is_word_char)
                .then(|| symbol(name, row.run_address()))
        });
        let marks: &[char] = match self.row_syntax {
            Some(Syntax::Tass64) => &['_'],
            _ => &['.', '@'],
        };
        let (locals, globals) = labels.partition(|label| label.name.starts_with(marks));
        with_locals(globals, locals)
    }

    fn add_lines(&self, image: &mut Image) {
        image.spans.clear();
        image.reserved.extend(&self.reserved);
        let texts: Vec<Vec<_>> = image
            .sources
            .iter()
            .map(|s| s.text.lines().collect())
            .collect();
        let (mut spans, mut reserved) = (Vec::new(), Vec::new());
        for (index, row) in self.rows.iter().enumerate() {
            let next = self.rows.get(index + 1).map(|next| next.address);
            let to_next = next
                .and_then(|next| next.checked_sub(row.address))
                .map(|n| n as usize);
            let loaded = image.bytes_from(row.address).map_or(0, <[u8]>::len);
            let size = match row.extent {
                Extent::Shown => row.bytes.len(),
                Extent::Bytes(size) => size,
                Extent::Cut => to_next
                    .filter(|&size| size > 0)
                    .unwrap_or(loaded)
                    .min(loaded),
                Extent::Reserved => self.reserved_size(row, image).or(to_next).unwrap_or(0),
            };
            let range = AddressRange::with_len(row.run_address(), size);
            let Some(range) = range.filter(|range| range.last() < ADDRESS_SPACE) else {
                continue;
            };
            let written = texts[row.file].get((row.line as usize).wrapping_sub(1));
            let text = match written {
                Some(text) if row.text.is_empty() => text,
                _ => row.text.as_str(),
            };
            let is_code = row.extent != Extent::Reserved && !looks_like_data(text);
            // Space that loads nothing is BSS, and moved code needs room where it runs.
            if loaded == 0 && !is_code || range.first() != row.address {
                reserved.push(range);
            }
            let (file, number) = (row.file, row.line);
            spans.extend((number > 0).then_some(LineSpan {
                range,
                file,
                number,
                is_code,
            }));
        }
        image.spans = spans;
        image.reserve(reserved);
    }

    /// The size of `ds 4`, `.fill count` or `.word ?, ?`.
    fn reserved_size(&self, row: &Row, image: &Image) -> Option<usize> {
        let statement = Statement::parse(self.row_syntax?, &row.text);
        let operation = statement.operation.to_ascii_lowercase();
        let unit = match operation.rsplit('.').next()? {
            "w" | "word" | "addr" | "sint" => 2,
            "l" | "dword" => 4,
            _ => 1,
        };
        let mut operands = statement.operand.split(',');
        let count = match statement.is(&["ds", "fill", "skip"]) {
            true => image.value_of(operands.next()?.trim())? as usize,
            false => operands.count(),
        };
        statement.is_data().then_some(count * unit)
    }

    fn doubt(&self, image: &mut Image) {
        let differs = |row: &&Row| {
            // What follows an opcode in a section may have been relocated.
            let len = row.section.map_or(usize::MAX, |_| 2);
            let certain = &row.bytes[..len.min(row.bytes.len())];
            let found = image.bytes_from(row.address);
            !looks_like_data(&row.text) && found.is_some_and(|found| !found.starts_with(certain))
        };
        let is_loaded = |row: &Row| image.bytes_from(row.address).is_some();
        let doubt = match self.rows.iter().find(differs) {
            Some(Row { address, .. }) => {
                format!("has other bytes at ${address:04x} than the binary")
            }
            None if self.rows.iter().any(is_loaded) => return,
            None => "has no line at an address of the binary".to_owned(),
        };
        let doubt = format!("the listing {doubt}: are they from one build?");
        image.doubts.push(doubt);
    }
}

impl Row {
    fn run_address(&self) -> u32 {
        match self.runs {
            Runs::At(address) => address,
            _ => self.address,
        }
    }
}

impl ListedFile {
    /// The source as it was `found`, or else as far as the listing repeats it.
    fn source(&self, mut found: SourceFile, image: &mut Image) -> SourceFile {
        if found.text.is_empty() {
            let last = self
                .lines
                .range(..MAX_LINES)
                .next_back()
                .map_or(0, |(&number, _)| number);
            let line = |number| self.lines.get(&number).map_or("", String::as_str);
            found.text = (1..=last).flat_map(|number| [line(number), "\n"]).collect();
            return found;
        }
        // Listings cut long lines short, and may have another encoding.
        let gist = |text: &str| {
            text.chars()
                .filter(char::is_ascii_graphic)
                .take(40)
                .collect::<String>()
        };
        let now: Vec<_> = found.text.lines().collect();
        let has_changed = |(&number, then): (&u32, &String)| {
            gist(now.get((number as usize).wrapping_sub(1)).unwrap_or(&"")) != gist(then)
        };
        // A checkout may have changed the line ends.
        let has_other_size = |size: u64| {
            let on_disk = found.path.metadata().map_or(size, |file| file.len());
            ![0, found.text.matches('\n').count() as u64].contains(&on_disk.abs_diff(size))
        };
        if self.lines.iter().any(has_changed) || self.size.is_some_and(has_other_size) {
            let path = found.path.display();
            image.doubts.push(format!(
                "{path} has changed since the binary was built; `build` would build it first"
            ));
        }
        found
    }
}
