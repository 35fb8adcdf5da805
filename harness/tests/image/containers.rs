//! Files that hold 6502 programs: .p00, .t64, .d64, .sid and .xex.

use crunchlab_harness::image::{FileKind, Image, SidTune, XexProgram};
use proptest::prelude::*;
use test_support::data::{BASIC_CASES, disk_with, noise};

const P00: &[u8] = include_bytes!("../../../tests/files/containers/hello.p00");
const T64: &[u8] = include_bytes!("../../../tests/files/containers/hello.t64");
const XEX: &[u8] =
    b"\xff\xff\x00\x10\x02\x10\xa9\x05\x60\xff\xff\x01\x10\x01\x10\x07\xe0\x02\xe1\x02\x02\x10";
const SID: &[u8] = include_bytes!("../../../tests/files/cases/sid/tune.sid");
const DIRECTORY: usize = 358 * 256;

fn program(file: &[u8], name: Option<&str>) -> Result<Vec<u8>, String> {
    FileKind::of(file).unwrap().c64_program(file, name)
}

#[test]
fn each_container_gives_its_program() {
    let hello = &P00[26..];
    assert_eq!(program(P00, None).unwrap(), hello);
    assert_eq!(program(T64, Some("Hello")).unwrap(), hello);
    let mut wrong_end = T64.to_vec();
    wrong_end[68..70].copy_from_slice(&[0xc6, 0xc3]);
    assert_eq!(program(&wrong_end, None).unwrap(), hello);

    // Sizes around a sector's 254 bytes, and more entries than a sector holds.
    let files: Vec<_> = (250..260)
        .map(|size| (format!("F{size}"), noise(size, size as usize)))
        .collect();
    let disk = disk_with(&Vec::from_iter(
        files.iter().map(|(name, prg)| (&name[..], &prg[..])),
    ));
    assert_eq!(program(&disk, None).unwrap(), files[0].1);
    for (name, prg) in &files {
        assert_eq!(&program(&disk, Some(name)).unwrap(), prg);
    }
}

#[test]
fn damage_is_named() {
    let disk = disk_with(&[("A", &[7; 600])]);
    let linked_to = |link: [u8; 2]| [&disk[..256], &link, &disk[258..]].concat();
    for (file, cause) in [
        (&P00[..20], "ends inside its header"),
        (&T64[..80], "ends inside its directory"),
        (&T64[..96], "byte 96: the tape ends before the program"),
        (&linked_to([1, 0]), "form a ring"),
        (
            &linked_to([1, 21]),
            "track 1 sector 21: the disk has no such sector",
        ),
        (&disk_with(&[]), "holds no program"),
        (b"C64 CARTRIDGE   ", "it is a C64 cartridge"),
    ] {
        let error = program(file, None).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    let error = Image::from_xex(&XEX[..8]).unwrap_err().to_string();
    assert!(error.contains("byte 2: it ends inside a block"), "{error}");
}

#[test]
fn later_blocks_of_an_xex_overwrite_earlier_ones_and_runad_is_the_entry() {
    let image = Image::from_xex(XEX).unwrap();
    assert_eq!(
        (image.origin(), image.bytes(), image.entry()),
        (0x1000, vec![0xa9, 7, 0x60], Some(0x1002))
    );
}

#[test]
fn only_the_last_program_of_a_tape_keeps_its_own_end() {
    let tape = |ends: [u16; 2], padding: usize| {
        let mut file = T64[..64].to_vec();
        file[34] = 2;
        // The directory is not in the order of the data.
        for ((name, offset), end) in [(b'B', 138), (b'A', 128)].into_iter().zip(ends) {
            let [low, high] = end.to_le_bytes();
            file.extend([
                1, 0x82, 0, 0x10, low, high, 0, 0, offset, 0, 0, 0, 0, 0, 0, 0, name,
            ]);
            file.extend([b' '; 15]);
        }
        file.resize(128 + 10 + 20 + padding, 7);
        ["a", "b"].map(|name| program(&file, Some(name)).unwrap().len() - 2)
    };
    for ends in [[0x1014, 0x100a], [0x1016, 0x1001], [0, 0x2000], [0x1000, 0]] {
        assert_eq!(tape(ends, 0), [10, 20], "{ends:x?}");
    }
    assert_eq!(tape([0x1014, 0x100a], 50), [10, 20]);
}

#[test]
fn a_tune_loads_where_its_header_or_its_data_says() {
    let changed = |at: usize, bytes: &[u8]| [&SID[..at], bytes, &SID[at + bytes.len()..]].concat();
    let code = &SID[0x7e..];
    let in_header = [&changed(8, &[0xc0, 0, 0, 0, 0, 0])[..0x7c], code].concat();
    let version_1 = [&changed(4, &[0, 1, 0, 0x76])[..0x76], &SID[0x7c..]].concat();
    for (file, origin, play) in [
        (SID.to_vec(), 0x1000, Some(0x1003)),
        (changed(0, b"RSID\0\x04"), 0x1000, Some(0x1003)),
        (version_1, 0x1000, Some(0x1003)),
        (in_header, 0xc000, None),
    ] {
        let tune = SidTune::parse(&file).unwrap();
        assert_eq!(
            (tune.image.origin(), tune.init, tune.play),
            (origin.into(), origin, play)
        );
        assert_eq!(
            program(&file, None).unwrap(),
            [&origin.to_le_bytes(), code].concat()
        );
    }
    for (file, cause) in [
        (SID[..0x7e].to_vec(), "ends before its tune begins"),
        (SID[..20].to_vec(), "ends before its tune begins"),
        (changed(6, &[0, 0x20]), "begins in its header"),
        (changed(0x7c, &[0xf0, 0xff]), "run past $ffff"),
        (changed(0x77, &[1]), "unsupported .sid file"),
    ] {
        let error = program(&file, None).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn any_block_that_completes_initad_has_a_routine() {
    let wide = b"\xff\xff\xdf\x02\xe4\x02\x00\x00\x30\x00\x20\x00";
    let halves = b"\xe2\x02\xe2\x02\x34\xe3\x02\xe3\x02\x12\x00\x10\x00\x10\x60";
    let program = XexProgram::parse(&[&wide[..], halves].concat()).unwrap();
    let inits: Vec<_> = program.blocks.iter().map(|block| block.init).collect();
    assert_eq!(inits, [Some(0x2000), None, Some(0x1234), None]);
    assert_eq!(program.image().entry(), Some(0x3000));
}

#[test]
fn basic_is_told_by_its_content() {
    for (name, file) in BASIC_CASES {
        assert_eq!(FileKind::of(file), Some(FileKind::Prg), "{name}");
    }
    let is_basic = |seed| Image::raw(0x801, noise(seed, 400)).starts_with_basic();
    assert!((0..1000).filter(|&seed| is_basic(seed)).count() <= 3);
}

proptest! {
    #![proptest_config(test_support::seeded(500))]

    #[test]
    fn damaged_containers_give_an_error_or_a_program(
        changes in prop::collection::vec((0..100_usize, any::<u8>()), 1..6),
        cut in 0..600_usize,
    ) {
        let disk = disk_with(&[("A", &P00[26..]), ("B", &[1; 700])]);
        for (sound, start) in [(P00, 0), (T64, 0), (XEX, 0), (SID, 0), (&disk, 0), (&disk, DIRECTORY)] {
            let mut file = sound.to_vec();
            for &(at, byte) in &changes {
                file[(start + at) % sound.len()] = byte;
            }
            if sound.len() < DIRECTORY {
                file.truncate(cut);
            }
            let prg = FileKind::of(&file).and_then(|kind| kind.c64_program(&file, None).ok());
            let images = [Image::from_xex(&file), Image::from_prg(&prg.unwrap_or_default())];
            for image in images.into_iter().flatten() {
                prop_assert!(image.origin() as usize + image.relinked().bytes().len() <= 0x1_0000);
            }
        }
    }
}
