//! The file that Kick Assembler's `-debugdump` writes: lists of comma-separated values in XML.

use std::collections::BTreeMap;

use super::labels::{count_names, symbol, with_locals};
use super::{DebugInfo, Row};
use crate::AddressRange;
use crate::image::ImageError;
use crate::text::parse_number;

/// It is read by lines, since the paths in it are not escaped as XML would have them.
pub(super) fn read(text: &str) -> Result<DebugInfo, ImageError> {
    let fail = |number, cause| ImageError::at_line("Kick Assembler debug file", number, cause);
    let mut info = DebugInfo::default();
    let (mut element, mut files, mut labels) = ("", BTreeMap::new(), Vec::new());
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        if let Some(tag) = line.strip_prefix('<') {
            element = tag.split([' ', '>']).next().unwrap_or_default();
            continue;
        }
        let fields: Vec<_> = line.split(',').collect();
        let field = |index: usize| {
            let value = fields.get(index).and_then(|field| parse_number(field));
            value.ok_or_else(|| fail(number, "a number is missing"))
        };
        match (element, &fields[..]) {
            (_, [""]) => {}
            ("Sources", [_, path @ ..]) => _ = files.insert(field(0)?, info.file(&path.join(","))),
            ("Block", _) => {
                let range = AddressRange::new(field(0)?, field(1)?);
                let range = range.ok_or_else(|| fail(number, "its range runs backward"))?;
                let file = files.get(&field(2)?);
                let file = *file.ok_or_else(|| fail(number, "its file is not listed"))?;
                info.rows.push(Row::of_range(file, field(3)?, range));
            }
            ("Labels", [_, _, name, ..]) => labels.push(symbol(*name, field(1)?)),
            _ => {}
        }
    }
    if element != "/C64debugger" {
        return Err(fail(text.lines().count(), "it is cut short"));
    }
    // It leaves the scopes out. A name that occurs twice must be in one.
    let uses = count_names(&labels);
    let (globals, locals) = labels.into_iter().partition(|label| uses[&label.name] == 1);
    info.symbols = with_locals(globals, locals);
    Ok(info)
}
