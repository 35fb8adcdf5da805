//! Program files and label files.

use crunchlab_harness::AddressRange;
use crunchlab_harness::image::{Image, TosProgram, read_labels};
use proptest::prelude::*;

/// files/syntax-68000.s, from `vasmm68k_mot -Felf -dwarf=3 -no-opt`.
const ELF: &[u8] = include_bytes!("../files/syntax-68000.o");
/// From `ld65 --dbgfile`.
const DEBUG_FILE: &[u8] = include_bytes!("../files/scopes.dbg");

fn tos(text: &[u8], bss: u32, tail: &[u8]) -> Vec<u8> {
    let sizes = [text.len() as u32, 0, bss, 0, 0, 0].map(u32::to_be_bytes);
    [&[0x60, 0x1a], sizes.as_flattened(), &[0, 0], text, tail].concat()
}

#[test]
fn the_sys_address_is_read_as_basic_would() {
    let entry = |lines: &[&[u8]]| {
        let lines = lines
            .iter()
            .map(|text| [&[1, 8, 10, 0], *text, &[0]].concat());
        let file = [vec![1, 8], lines.flatten().collect(), vec![0, 0]].concat();
        Image::from_prg(&file).unwrap().entry()
    };
    assert_eq!(entry(&[b"\x9e2061"]), Some(2061));
    assert_eq!(entry(&[b"\x9e (20 64):\x8f HI"]), Some(2064));
    assert_eq!(entry(&[b"\x8f\x9e1", b" :\x9e3"]), Some(3));
    assert_eq!(entry(&[b"\x9e(2070) 4K"]), Some(2070));
    assert_eq!(entry(&[b"\x9e2070 ELITE"]), Some(2070));
    for uncertain in [
        &b"\x9e23E2"[..],
        b"\x9e2.5E3",
        b"\x9e23000E\xab1",
        b"\x9e(2070",
        b"\x9e(2)\xac4096",
        b"\x971,2:\x9e2304",
        b"\x8bA\xa7\x9e2304",
    ] {
        assert_eq!(entry(&[uncertain, b"\x9e2400"]), None, "{uncertain:x?}");
    }
    assert_eq!(entry(&[b"\x9e2048\xaa13"]), None);
    assert_eq!(entry(&[b"\x9e65536"]), None);
    assert_eq!(Image::from_prg(&[0, 0xc0, 0x60]).unwrap().entry(), None);
}

#[test]
fn damage_is_named_with_its_place() {
    let prg = |file: &[u8]| Image::from_prg(file).unwrap_err().to_string();
    assert!(prg(&[1]).contains("byte 1: it ends inside its load address"));
    assert!(prg(&[0xff, 0xff, 1, 2]).contains("byte 3: its 2 bytes load at $ffff"));
    let program = |file: &[u8]| TosProgram::parse(file).unwrap_err().to_string();
    assert!(program(&tos(&[0; 8], 0, &[])[..30]).contains("byte 2: the header claims 8 bytes"));
    assert!(program(&tos(&[0; 8], u32::MAX, &[])).contains("byte 10: "));
    assert!(program(&tos(&[0; 8], 0, &[0, 0, 0, 6, 0])).contains("byte 36: the relocation"));
    let labels = |file: &[u8]| read_labels(file).unwrap_err().to_string();
    assert!(labels(b"al 0801 .a\nal zz .b").contains("line 2: "));
    assert!(labels(&DEBUG_FILE[..DEBUG_FILE.len() / 2]).contains("ld65 debug file at line"));
    let elf = Image::from_elf(ELF, 0xff_fff0).unwrap_err().to_string();
    assert!(elf.contains("section `CODE`: it runs past"), "{elf}");
}

#[test]
fn a_tos_program_is_relocated() {
    let mut text = vec![0; 600];
    (text[5], text[517]) = (0x10, 0x20);
    let program = TosProgram::parse(&tos(&text, 8, &[0, 0, 0, 2, 1, 1, 4, 0, 0x1a])).unwrap();
    assert_eq!(program.relocations, [2, 514]);
    let image = program.image(0x1_0000);
    assert_eq!(image.bytes()[2..6], [0, 1, 0, 0x10]);
    assert_eq!(image.bytes()[514..518], [0, 1, 0, 0x20]);
    assert_eq!(
        image.reserved(),
        AddressRange::with_len(0x1_0258, 8).as_slice()
    );
    assert_eq!(
        TosProgram::parse(&tos(&text, 0, &[])).unwrap().relocations,
        [0u32; 0]
    );
}

#[test]
fn the_end_of_the_file_closes_a_relocation_table() {
    let relocations = |table| {
        TosProgram::parse(&tos(&[0; 12], 0, table))
            .unwrap()
            .relocations
    };
    assert_eq!(relocations(&[0, 0, 0, 2]), [2]);
    assert_eq!(relocations(&[0, 0, 0, 2, 6]), [2, 8]);
}

#[test]
fn an_elf_object_is_placed_and_relocated() {
    let image = Image::from_elf(ELF, 0x2_0000).unwrap();
    let long = |name| {
        let at = (image.symbol(name).unwrap() - image.origin()) as usize;
        u32::from_be_bytes(image.bytes()[at..at + 4].try_into().unwrap())
    };
    assert_eq!(long("table"), 0x2_0000);
    assert_eq!(long("pointer"), image.reserved()[0].first());
    assert_eq!(
        image.line_at(0x2_0002).unwrap().to_string(),
        "syntax-68000.s:10"
    );
}

#[test]
fn an_elf_executable_loads_where_it_says() {
    let mut file = b"\x7fELF\x01\x02\x01\0\0\0\0\0\0\0\0\0\0\x02\0\x04".to_vec();
    file.extend(
        [1, 0x3002, 52, 0, 0, 52 << 16 | 32, 1 << 16, 0]
            .map(u32::to_be_bytes)
            .concat(),
    );
    file.extend(
        [1, 84, 0x3000, 0x3000, 4, 10, 7, 2]
            .map(u32::to_be_bytes)
            .concat(),
    );
    file.extend([0x4e, 0x71, 0x4e, 0x75]);
    let image = Image::from_elf(&file, 0x1_0000).unwrap();
    assert_eq!(
        (image.origin(), image.size(), image.entry()),
        (0x3000, 4, Some(0x3002))
    );
    assert_eq!(
        image.reserved(),
        AddressRange::with_len(0x3004, 6).as_slice()
    );
}

#[test]
fn label_files_of_every_kind_are_read() {
    let read = |file: &[u8]| {
        let symbols = read_labels(file).unwrap().into_iter();
        symbols
            .map(|s| format!("{} {:x}", s.name, s.value))
            .collect::<Vec<_>>()
    };
    let expected = ["main 801", "data 900"];
    assert_eq!(
        read(b"al C:900 .data\r\nbreak 801\r\nal 000801 .main\r\n"),
        expected
    );
    assert_eq!(read(b"\tmain\t= $801\t; ?\n\n.label data=$900\n"), expected);
    let scoped = [
        "minus ffffffff",
        "copy 1000",
        "copy::again 1001",
        "copy::again@wait 1002",
    ];
    assert_eq!(read(DEBUG_FILE), [&scoped[1..], &scoped[..1]].concat());
}

proptest! {
    #![proptest_config(test_support::seeded(2000))]

    #[test]
    fn damaged_files_give_an_error_or_fit_in_memory(
        flips in prop::collection::vec((any::<prop::sample::Index>(), 0..8u8), 1..4),
        cut: Option<prop::sample::Index>,
    ) {
        let damage = |sound: &[u8]| {
            let mut file = sound.to_vec();
            for (at, bit) in &flips {
                file[at.index(sound.len())] ^= 1 << bit;
            }
            file.truncate(cut.map_or(usize::MAX, |cut| cut.index(sound.len())));
            file
        };
        let program = tos(&[0; 16], 4, &[0, 0, 0, 2, 4, 0]);
        let images = [
            Image::from_elf(&damage(ELF), 0x1000),
            Image::from_prg(&damage(b"\x01\x08\x0b\x08\x0a\0\x9e2061\0\0\0\x60")),
            TosProgram::parse(&damage(&program)).map(|program| program.image(0)),
        ];
        for image in images.into_iter().flatten() {
            prop_assert!(image.origin() as usize + image.bytes().len() <= 1 << 24);
            prop_assert!(image.lines().all(|line| line.text.is_empty()));
        }
        if let Err(error) = read_labels(&damage(DEBUG_FILE)) {
            prop_assert!(error.to_string().starts_with("damaged "));
        }
    }
}
