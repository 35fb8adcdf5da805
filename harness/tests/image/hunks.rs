//! Amiga executables.

use crunchlab_harness::image::HunkKind::{Bss, Code, Data};
use crunchlab_harness::image::HunkMemory::{Any, Chip, Fast};
use crunchlab_harness::image::{HunkProgram, Relocation};
use test_support::hunk_program::self_checking;

const FROM_VASM: &[u8] = include_bytes!("../../../tests/files/assemblers/vasm-2/t.hunk");

fn parse(longs: &[u32]) -> Result<HunkProgram, String> {
    let file: Vec<_> = longs.iter().flat_map(|long| long.to_be_bytes()).collect();
    HunkProgram::parse(&file).map_err(|error| error.to_string())
}

/// A hunk of 8 bytes, and then `blocks`.
fn one_hunk(blocks: &[u32]) -> Result<HunkProgram, String> {
    parse(&[&[0x3f3, 0, 1, 0, 0, 2, 0x3e9, 2, 0, 4], blocks].concat())
}

#[test]
fn hunks_are_placed_and_relocated() {
    let program = HunkProgram::parse(&self_checking()).unwrap();
    let kinds: Vec<_> = program
        .hunks
        .iter()
        .map(|hunk| (hunk.kind, hunk.memory))
        .collect();
    assert_eq!(kinds, [(Code, Any), (Data, Chip), (Bss, Any), (Bss, Chip)]);
    let image = program.placed(|index, _| 0x1_0000 * (4 - index as u32));
    assert_eq!(image.entry(), Some(0x4_0000));
    assert_eq!(image.segments()[0].bytes[..8], [0, 4, 0, 2, 0, 2, 0, 100]);
    assert_eq!(image.reserved().len(), 2);
}

#[test]
fn symbols_and_lines_are_read() {
    let image = HunkProgram::parse(FROM_VASM).unwrap().image(0x2000);
    assert_eq!(image.symbol("fill"), Some(0x2000));
    let lines: Vec<_> = image
        .lines()
        .map(|line| (line.number, line.range.size()))
        .collect();
    assert_eq!(lines, [(3, 2), (4, 2), (5, 4), (6, 2)]);
    assert_eq!(image.line_at(0x2005).unwrap().to_string(), "/demo/t.s:5");
}

#[test]
fn the_forms_that_packers_and_later_linkers_write_are_read() {
    for block in [0x3f7, 0x3fc] {
        let program = one_hunk(&[block, 0x2_0000, 0x4_0000, 0, 0x3f2]).unwrap();
        let offsets = [0, 4].map(|offset| Relocation { offset, target: 0 });
        assert_eq!(program.hunks[0].relocations, offsets);
        assert!(program.image(0).doubts()[0].contains("Kickstart 2.04"));
    }
    // Exec's flags for one hunk, a name, short blocks, no END between the hunks, and padding.
    let header = [0x3f3, 0, 2, 0, 1, 0xc000_0009, 0x1_0002, 0x8000_0001];
    let blocks = [0x3e8, 1, 0, 0x4000_03e9, 1, 0, 0x3ea, 0, 0x3f2, 0x1a1a_1a1a];
    let hunks = parse(&[&header[..], &blocks].concat()).unwrap().hunks;
    let shapes: Vec<_> = hunks
        .iter()
        .map(|hunk| (hunk.memory, hunk.size, hunk.bytes.len()))
        .collect();
    assert_eq!(shapes, [(Chip, 36, 4), (Fast, 4, 0)]);
}

#[test]
fn damage_is_named_with_its_place() {
    for (result, message) in [
        (one_hunk(&[]), "byte 40: it ends before hunk 1 of 1"),
        (
            one_hunk(&[0x3ec, 1, 1, 0]),
            "byte 48: a relocation names hunk 1",
        ),
        (
            one_hunk(&[0x3ec, 1, 0, 6]),
            "byte 52: the relocation at offset 6",
        ),
        (one_hunk(&[0x3ec, 9, 0, 0]), "ends inside relocations"),
        (one_hunk(&[0x3eb, 1]), "byte 40: the header counts only 1"),
        (one_hunk(&[0x3ef]), "block $3ef"),
        (one_hunk(&[0x3f2, 0x3f5]), "byte 44: it has overlays"),
        (
            parse(&[0x3f3, 0, 1, 0, 0, 0, 0x3e9, 1, 0]),
            "has 4 bytes, and the header gives it 0",
        ),
        (
            parse(&[0x3f3, 0, 1, 0, 0, 0x3fff_ffff]),
            "larger than 16 MiB",
        ),
        (parse(&[0x3f3, 0, 0, 0, u32::MAX]), "byte 8: "),
    ] {
        let error = result.unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_cut_file_is_an_error_and_a_flipped_bit_no_panic() {
    for file in [FROM_VASM, &self_checking()] {
        assert!((0..file.len()).all(|len| HunkProgram::parse(&file[..len]).is_err()));
        for bit in 0..8 * file.len() {
            let mut flipped = file.to_vec();
            flipped[bit / 8] ^= 1 << (bit % 8);
            if let Ok(program) = HunkProgram::parse(&flipped) {
                let image = program.image(0x1000);
                assert!(image.size() < file.len() && image.lines().count() <= 4);
            }
        }
    }
}
