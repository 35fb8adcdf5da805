//! Other people's code on the `c64` machine.

use std::fs;
use std::path::Path;

use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{Extracted, Machine, MachineKind, Run, Stop};

use test_support::project::Project;

use crate::needs::{self, Missing};

const OPEN_ROMS: &str = "/usr/share/open-roms/C64";
/// 10 PRINT"HI" and 20 SYS2071, with links that LOAD must mend. There: lda #$21, jmp $ffd2.
const PRINT_AND_SYS: &[u8] =
    b"\x01\x08\x0b\x1c\x0a\0\x99\"HI\"\0\x15\x1c\x14\0\x9e2071\0\0\0\xa9\x21\x4c\xd2\xff";

pub fn self_extractors() -> Result<(), Missing> {
    let folder = needs::corpus("c64-sfx")?;
    let read = |name| Image::from_prg(&fs::read(folder.join(name)).unwrap()).unwrap();
    let manifest = fs::read_to_string(folder.join("MANIFEST.tsv")).unwrap();
    let rows: Vec<Vec<_>> = manifest
        .lines()
        .skip(1)
        .map(|row| row.split('\t').collect())
        .collect();
    assert_eq!(rows.len(), 5);
    for row in rows {
        let (packed, expected) = (read(row[0]), read(row[1]));
        let entry = u32::from_str_radix(&row[2][1..], 16).unwrap();
        for (kind, run) in [
            (MachineKind::C64, Run::new()),
            (MachineKind::C64Ntsc, Run::new().unwatched()),
        ] {
            let mut machine = Machine::new(kind);
            machine.load_prg(&packed, packed.entry().unwrap()).unwrap();
            let outcome = machine.run(run.until(entry)).unwrap();
            outcome.check(&packed).unwrap();
            assert_eq!(outcome.cycles.to_string(), row[3], "{}", row[0]);
            assert!(outcome.elapsed_cycles > outcome.cycles);
            assert!(
                machine.read(expected.origin(), expected.size()).unwrap() == expected.bytes(),
                "{}",
                row[0]
            );
        }
    }
    Ok(())
}

pub fn self_extractors_open() -> Result<(), Missing> {
    let folder = needs::corpus("c64-sfx")?;
    let read = |name: &str| Image::from_prg(&fs::read(folder.join(name)).unwrap()).unwrap();
    let rows = test_support::manifest::rows(&folder).unwrap();
    assert_eq!(rows.len(), 5);
    for row in rows {
        let program = Extracted::by_running(&read(&row["file"]), None).unwrap();
        let entry = format!("${:04x}", program.entry.unwrap());
        assert_eq!(
            (&entry, program.is_only_moved),
            (&row["entry"], false),
            "{}",
            row["file"]
        );
        assert_eq!(program.cycles.to_string(), row["cycles"]);
        assert!(
            program.image.segments() == read(&row["expected"]).segments(),
            "{}",
            row["file"]
        );
    }
    // Some plain programs move their own pieces into place, or write code.
    for program in test_support::c64_corpus::programs(&needs::corpus("c64")?).unwrap() {
        if program.image.starts_with_basic() {
            let inside = Extracted::by_running(&program.image, None);
            assert!(
                inside.ok().is_none_or(|it| it.is_only_moved),
                "{}",
                program.name
            );
        }
    }
    Ok(())
}

fn booted() -> Result<Machine, Missing> {
    let folder = Path::new(OPEN_ROMS);
    if !folder.is_dir() {
        return Err(Missing("Debian's open-roms".into()));
    }
    let mut machine = Machine::new(MachineKind::C64);
    machine.boot_roms(folder).unwrap();
    Ok(machine)
}

pub fn open_roms_run_basic() -> Result<(), Missing> {
    booted()?;
    let spec = format!(
        "[[test]]\nname = 'hi'\nmachine = 'c64'\nbinary = 'hi.prg'\nroms = '{OPEN_ROMS}'\n"
    );
    let project = Project::new(&[(
        "crunchlab.toml",
        &format!("{spec}expect_text = \"\\nHI\\n!\\nREADY.\""),
    )]);
    project.write("hi.prg", PRINT_AND_SYS);
    project.test(&[]).expect(0, &["1 passed"]);
    let ran = project.json(&format!("run hi.prg --roms {OPEN_ROMS}"));
    assert_eq!(ran["console"], "\nHI\n!\nREADY.\n");
    Ok(())
}

pub fn open_roms() -> Result<(), Missing> {
    let mut machine = booted()?;
    // Clears the screen and prints a Z through CHROUT.
    let program = Image::raw(
        0xc000,
        [0xa9, 0x93, 0x20, 0xd2, 0xff, 0xa9, b'Z', 0x4c, 0xd2, 0xff],
    );
    machine.load_prg(&program, 0xc000).unwrap();
    assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::ReturnedToBasic);
    assert_eq!(machine.read(0x400, 2).unwrap(), [26, b' ']);
    Ok(())
}
