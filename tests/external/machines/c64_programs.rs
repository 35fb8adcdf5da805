//! Other people's code on the `c64` machine.

use std::fs;
use std::path::Path;

use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{Machine, MachineKind, Run, Stop};

use crate::needs::{self, Missing};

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

pub fn open_roms() -> Result<(), Missing> {
    let folder = Path::new("/usr/share/open-roms/C64");
    if !folder.is_dir() {
        return Err(Missing("Debian's open-roms".into()));
    }
    let mut machine = Machine::new(MachineKind::C64);
    machine.boot_roms(folder).unwrap();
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
