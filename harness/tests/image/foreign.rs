//! Files that hold no program are named, and programs that merely begin like them are not.

use crunchlab_harness::Cpu;
use crunchlab_harness::image::FileKind;
use proptest::prelude::*;
use test_support::data::noise;

/// A part of each name, the first bytes, and the size of the file, which is otherwise noise.
#[rustfmt::skip]
const FOREIGN: &[(&str, &[u8], usize)] = &[
    ("(.tap)", b"C64-TAPE-RAW\x01\0\0\0", 300),
    ("(.g64)", b"GCR-1541\0\x54", 300),
    ("ROM of a C64 cartridge", b"\x09\x80\x09\x80\xc3\xc2\xcd80", 8192),
    ("(.nes)", b"NES\x1a\x01\0", 16_400),
    ("(.atr)", b"\x96\x02\x80\x16\x80\0", 92_176),
    ("(.st)", b"\x60\x38Loader\x01\x02\x03\0\x02\x02\x01\0\x02\x70\0\xa0\x05", 737_280),
    ("(.adf)", b"DOS\x01", 901_120),
    ("boot block", b"DOS\0\x12\x34\x56\x78\0\0\x03\x70", 60),
    ("Amiga object", b"\0\0\x03\xe7\0\0\0\x01", 100),
    ("object file of ca65", b"Uzna\x11\0", 100),
    ("ZIP", b"PK\x03\x04\x14\0\0\0\x08\0", 100),
    ("gzip", b"\x1f\x8b\x08\x08\x01\x02\x03\x04\0\x03", 100),
    ("LHA", b"\x22\x9c-lh5-", 100),
    ("PNG", b"\x89PNG\r\n\x1a\n", 100),
    ("IFF", b"FORM\0\0\0\x5cILBM", 100),
    ("BMP", b"BM\x64\0\0\0", 100),
    ("DOS program", b"MZ\x64\0\x01\0", 100),
    ("Pack-Ice", b"ICE!\0\0\0\x64", 100),
    ("text", b"\tlda #0\r\n\trts\r\n\x1a", 16),
    ("text", b"; gr\xfc\xdfe from a Latin-1 editor\n", 30),
    ("text", b"\xff\xfe \0r\0t\0s\0\n\0", 12),
];

fn file(start: &[u8], size: usize) -> Vec<u8> {
    [start, &noise(1, size - start.len())].concat()
}

#[test]
fn each_is_named_for_any_processor() {
    let module = [&noise(2, 1080)[..], b"M.K."].concat();
    for &(name, start, size) in FOREIGN.iter().chain(&[("(.mod)", &module[..], 3000)]) {
        for cpu in [Cpu::Mos6502, Cpu::M68000] {
            let found = FileKind::foreign(&file(start, size), cpu);
            assert!(
                found.is_some_and(|found| found.contains(name)),
                "{name}: {found:?}"
            );
        }
    }
}

#[test]
fn code_that_only_begins_alike_is_not() {
    let (lda_rts, routines) = (b"\xa9\x2a\x60", [&b"p\nr NqNu"[..], b"   ` AB`"]);
    let longer: [&[u8]; 6] = [
        b"PSID",
        b"DOS\0",
        b"FORM",
        b"NES\x1a",
        b"\x1f\x8b\x08",
        b"PK\x03\x04",
    ];
    let load_addresses = FOREIGN.iter().map(|(_, start, _)| &start[..2]);
    let programs = load_addresses
        .chain(longer)
        .map(|start| [start, lda_rts].concat());
    for program in programs.chain(routines.map(Vec::from)) {
        assert_eq!(FileKind::of(&program), None, "{program:x?}");
        assert_eq!(
            FileKind::foreign(&program, Cpu::Mos6502),
            None,
            "{program:x?}"
        );
    }
    for address in 0..=u16::MAX {
        let prg = [&address.to_le_bytes()[..], &noise(address.into(), 40)].concat();
        assert_eq!(FileKind::foreign(&prg, Cpu::Mos6502), None, "{prg:x?}");
    }
}

proptest! {
    #![proptest_config(test_support::seeded(300))]

    #[test]
    fn a_header_may_be_damaged_and_cut_anywhere(
        (_, start, _) in prop::sample::select(FOREIGN),
        (at, byte, cut) in (0..70_usize, any::<u8>(), 0..70_usize),
    ) {
        let mut file = file(start, 70);
        file[at] = byte;
        let name = FileKind::foreign(&file[..cut], Cpu::Mos6502);
        prop_assert_eq!(FileKind::Prg.c64_program(&file[..cut], None).is_err(), name.is_some());
    }
}
