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
    let found: Vec<_> = found.into_iter().map(Some).collect();
    let wrong = wrong_offsets(&found, expected);
    Ok(wrong.first().map(|&first| {
        let (count, size) = (wrong.len(), found.len());
        let summary = format!("{count} of {size} bytes differ");
        show(machine, address, (&found, expected), first, &summary, image)
    }))
}

/// Like [`describe`], for a run that ended early: only the bytes that it has written count.
pub(crate) fn describe_so_far(
    machine: &Machine,
    address: u32,
    expected: &[u8],
    image: Option<&Image>,
) -> Option<String> {
    let found = machine.read(address, expected.len()).ok()?.into_iter();
    let if_written = |(byte, at)| machine.was_written(at).then_some(byte);
    let found: Vec<_> = found.zip(address..).map(if_written).collect();
    let wrong = wrong_offsets(&found, expected);
    let is_backward = matches!(found[..], [None, .., Some(_)]);
    let first = if is_backward {
        wrong.last()
    } else {
        wrong.first()
    };
    let (count, written) = (wrong.len(), found.iter().flatten().count());
    let summary = format!("{count} of the {written} bytes written so far differ");
    Some(show(
        machine,
        address,
        (&found, expected),
        *first?,
        &summary,
        image,
    ))
}

fn wrong_offsets(found: &[Option<u8>], expected: &[u8]) -> Vec<usize> {
    let is_wrong = |&at: &usize| found[at].is_some_and(|byte| byte != expected[at]);
    (0..found.len()).filter(is_wrong).collect()
}

/// The row around offset `first`, and who wrote there.
fn show(
    machine: &Machine,
    address: u32,
    (found, expected): (&[Option<u8>], &[u8]),
    first: usize,
    summary: &str,
    image: Option<&Image>,
) -> String {
    let wrong_address = address + first as u32;
    let start = first - first % ROW;
    let row = start..found.len().min(start + ROW);
    let cells = |cell: &dyn Fn(usize) -> String| row.clone().map(cell).collect::<String>();
    let marks = cells(&|at| match found[at] {
        Some(byte) if byte != expected[at] => " ^^".into(),
        _ => "   ".into(),
    });
    let row_address = format!("${:04x}", address + start as u32);
    let mut lines = vec![
        format!("wrong byte at ${wrong_address:04x} (offset {first}); {summary}"),
        format!(
            "  expected {row_address}{}",
            cells(&|at| format!(" {:02x}", expected[at]))
        ),
        format!(
            "  found    {row_address}{}",
            cells(&|at| found[at].map_or(" ..".into(), |byte| format!(" {byte:02x}")))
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
    lines.join("\n")
}
