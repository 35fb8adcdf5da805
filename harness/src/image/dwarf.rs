//! Source lines from DWARF line tables.

use std::path::PathBuf;

use gimli::{BigEndian, Dwarf, EndianSlice, LineInstruction, LineRow, Unit};

use super::{Image, LineSpan, SourceFile};
use crate::{AddressRange, Cpu};

/// Adds to `image` the lines, and the names of their files. `section` finds a section by name.
/// Each line of the source took `line_stride` lines in what the assembler read.
pub(super) fn read_lines<'a>(
    image: &mut Image,
    section: impl Fn(&str) -> &'a [u8],
    line_stride: u32,
) -> gimli::Result<()> {
    let dwarf =
        Dwarf::load(|id| gimli::Result::Ok(EndianSlice::new(section(id.name()), BigEndian)))?;
    let mut headers = dwarf.units();
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let Some(mut program) = unit.line_program.clone() else {
            continue;
        };
        let is_vasm = producer(&dwarf, &unit).is_some_and(|name| name.starts_with(b"vasm"));
        let table = &program.header().clone();
        let (mut row, mut instructions) = (LineRow::new(table), table.instructions());
        // A row's bytes end where the next row begins.
        let mut open: Option<(u32, usize, u32)> = None;
        while let Some(mut instruction) = instructions.next_instruction(table)? {
            if let LineInstruction::AdvanceLine(step) = &mut instruction {
                *step = mended(*step, row.line().map_or(0, |line| line.get()), line_stride);
            }
            if !row.execute(instruction, &mut program)? {
                continue;
            }
            let address = row.address() as u32;
            if let Some((first, file, number)) = open.take() {
                // vasm gives lines to instructions alone, so the one before a table would seem to hold it.
                let end = match image.instruction_at(Cpu::M68000, first) {
                    Some(instruction) if is_vasm => instruction.end().min(address),
                    _ => address,
                };
                let range = AddressRange::with_len(first, end.saturating_sub(first) as usize);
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
                let number = (line.get() as u32).div_ceil(line_stride);
                open = Some((address, source_index(image, path), number));
            }
            row.reset(table);
        }
    }
    Ok(())
}

type Bytes<'a> = EndianSlice<'a, BigEndian>;

fn producer<'a>(dwarf: &Dwarf<Bytes<'a>>, unit: &Unit<Bytes<'a>>) -> Option<Bytes<'a>> {
    let mut entries = unit.entries();
    let name = entries
        .next_dfs()
        .ok()??
        .attr_value(gimli::DW_AT_producer)?;
    dwarf.attr_string(unit, name).ok()
}

/// vasm 1.9 leaves out the last byte of a step that has its top bit set, so that 64 to 127 lines
/// forward read as 64 to 1 back. That shows if the step ends before line 1, or off the stride.
fn mended(step: i64, line: u64, stride: u32) -> i64 {
    let is_possible =
        |step: &i64| step % i64::from(stride) == 0 && line.checked_add_signed(*step) > Some(0);
    let forward = step.saturating_add(if step >= -64 { 1 << 7 } else { 1 << 14 });
    let readings = [step].into_iter().chain((step < 0).then_some(forward));
    readings.into_iter().find(is_possible).unwrap_or(step)
}

fn source_index(image: &mut Image, path: PathBuf) -> usize {
    let known = image.sources.iter().position(|file| file.path == path);
    known.unwrap_or_else(|| {
        let text = String::new();
        image.sources.push(SourceFile { path, text });
        image.sources.len() - 1
    })
}
