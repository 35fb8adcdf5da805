//! Compares a machine's memory with what it should hold.

use crate::image::Image;
use crate::machine::{Machine, MachineError};

const ROW: usize = 16;

/// `None` if the memory from `address` on equals `expected`. Otherwise the first wrong address, a
/// hex diff, and the instruction that wrote there; `image` adds its label and source line.
pub fn describe(
    machine: &Machine,
    address: u32,
    expected: &[u8],
    image: Option<&Image>,
) -> Result<Option<String>, MachineError> {
    let found = machine.read(address, expected.len())?;
    let mut wrong = (0..found.len()).filter(|&at| found[at] != expected[at]);
    let Some(first) = wrong.next() else {
        return Ok(None);
    };
    let wrong_address = address + first as u32;
    let start = first - first % ROW;
    let row = start..found.len().min(start + ROW);
    let cells = |cell: &dyn Fn(usize) -> String| row.clone().map(cell).collect::<String>();
    let marks = cells(&|at| {
        if found[at] == expected[at] {
            "   "
        } else {
            " ^^"
        }
        .to_owned()
    });
    let row_address = format!("${:04x}", address + start as u32);
    let mut lines = vec![
        format!(
            "wrong byte at ${wrong_address:04x} (offset {first}); {} of {} bytes differ",
            1 + wrong.count(),
            found.len()
        ),
        format!(
            "  expected {row_address}{}",
            cells(&|at| format!(" {:02x}", expected[at]))
        ),
        format!(
            "  found    {row_address}{}",
            cells(&|at| format!(" {:02x}", found[at]))
        ),
        format!("{}{}", " ".repeat(11 + row_address.len()), marks.trim_end()),
    ];
    match machine.last_writer(wrong_address) {
        None => lines.push("  no instruction wrote it".to_owned()),
        Some(writer) => {
            lines.push(format!("  written at {}", writer.describe(image)));
            let line = image.and_then(|image| image.line_at(writer.address));
            lines.extend(
                line.map(|line| format!("  {:>5} | {}", line.number, line.text.trim_end())),
            );
        }
    }
    Ok(Some(lines.join("\n")))
}
