//! Source lines from DWARF line tables.

use std::path::PathBuf;

use gimli::{BigEndian, Dwarf, EndianSlice};

use super::{Image, LineSpan, SourceFile};
use crate::AddressRange;

/// Adds to `image` the lines, and the names of their files. `section` finds a section by name.
pub(super) fn read_lines<'a>(
    image: &mut Image,
    section: impl Fn(&str) -> &'a [u8],
) -> gimli::Result<()> {
    let dwarf =
        Dwarf::load(|id| gimli::Result::Ok(EndianSlice::new(section(id.name()), BigEndian)))?;
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let Some(program) = unit.line_program.clone() else {
            continue;
        };
        let mut rows = program.rows();
        // A row's bytes end where the next row begins.
        let mut open: Option<(u32, usize, u32)> = None;
        while let Some((table, row)) = rows.next_row()? {
            let address = row.address() as u32;
            if let Some((first, file, number)) = open.take() {
                let range = AddressRange::with_len(first, address.saturating_sub(first) as usize);
                image.spans.extend(range.map(|range| LineSpan {
                    range,
                    file,
                    number,
                    is_code: true,
                }));
            }
            if let (false, Some(file), Some(line)) =
                (row.end_sequence(), row.file(table), row.line())
            {
                let directory = file.directory(table).filter(|_| file.directory_index() > 0);
                let mut path = PathBuf::new();
                for part in directory.into_iter().chain([file.path_name()]) {
                    path.push(&*dwarf.attr_string(&unit, part)?.to_string_lossy());
                }
                open = Some((address, source_index(image, path), line.get() as u32));
            }
        }
    }
    Ok(())
}

fn source_index(image: &mut Image, path: PathBuf) -> usize {
    let known = image.sources.iter().position(|file| file.path == path);
    known.unwrap_or_else(|| {
        let text = String::new();
        image.sources.push(SourceFile { path, text });
        image.sources.len() - 1
    })
}
