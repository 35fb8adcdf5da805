//! Says where and how two runs of bytes differ.

use crate::Error;
use crate::harness::image::Image;
use crate::harness::machine::Machine;
use crate::text::grouped;

const ROW_BYTES: usize = 16;
const MOST_ROWS: usize = 3;

/// How the native decoder's output differs from what was packed.
pub(super) fn native(original: &[u8], decoded: &[u8]) -> Option<String> {
    if original.len() != decoded.len() {
        let (found, expected) = (grouped(decoded.len()), grouped(original.len()));
        return Some(format!(
            "the native decoder gives {found} bytes, and the input has {expected}"
        ));
    }
    let offset = first_difference(original, decoded)?;
    let diff = hex_diff(0, original, decoded);
    Some(format!(
        "the native decoder's output differs from the input at byte {offset}{diff}"
    ))
}

/// How the memory at `start` differs from `expected`, and which instruction is to blame.
pub(super) fn emulated(
    what: &str,
    machine: &Machine,
    start: u32,
    expected: &[u8],
    image: &Image,
) -> Result<Option<String>, Error> {
    let found = machine.read(start, expected.len())?;
    let Some(offset) = first_difference(expected, &found) else {
        return Ok(None);
    };
    let address = start + offset as u32;
    let wrong = expected.iter().zip(&found).filter(|(a, b)| a != b).count();
    let writer = match machine.last_writer(address) {
        Some(instruction) => format!("written by {}", instruction.describe(Some(image))),
        None => "no instruction wrote it".into(),
    };
    Ok(Some(format!(
        "{what} is wrong at ${address:04x} (byte {offset}; {} of {} differ)\n  {writer}{}",
        grouped(wrong),
        grouped(expected.len()),
        hex_diff(start, expected, &found),
    )))
}

fn first_difference(expected: &[u8], found: &[u8]) -> Option<usize> {
    expected.iter().zip(found).position(|(a, b)| a != b)
}

/// The first rows that differ, each line after a newline.
fn hex_diff(start: u32, expected: &[u8], found: &[u8]) -> String {
    let hex = |row: &[u8]| {
        row.iter()
            .map(|byte| format!(" {byte:02x}"))
            .collect::<String>()
    };
    let rows = expected
        .chunks(ROW_BYTES)
        .zip(found.chunks(ROW_BYTES))
        .enumerate();
    let wrong_rows = rows
        .filter(|(_, (expected, found))| expected != found)
        .take(MOST_ROWS);
    wrong_rows
        .map(|(index, (expected, found))| {
            let address = format!("${:04x}", start as usize + index * ROW_BYTES);
            let indent = " ".repeat(address.len());
            let marks: String = expected.iter().zip(found).map(|(a, b)| if a == b { "   " } else { " ^^" }).collect();
            let (expected, found, marks) = (hex(expected), hex(found), marks.trim_end());
            format!("\n  {address}  expected{expected}\n  {indent}  found   {found}\n  {indent}          {marks}")
        })
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_diff_marks_the_wrong_bytes_of_the_wrong_rows() {
        let original: Vec<u8> = (0..20).collect();
        let mut decoded = original.clone();
        assert_eq!(super::native(&original, &decoded), None);
        decoded[17] = 0xff;
        let expected = "\
the native decoder's output differs from the input at byte 17
  $0010  expected 10 11 12 13
         found    10 ff 12 13
                     ^^";
        assert_eq!(super::native(&original, &decoded).unwrap(), expected);
    }
}
