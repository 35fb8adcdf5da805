//! The three ROMs: read from a folder, or a stand-in that only serves interrupts and CHROUT.

use std::fs::{File, Metadata};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use crate::machine::MachineError;

/// The ROMs at their own addresses.
#[derive(PartialEq, Eq)]
pub(super) struct Roms {
    bytes: Vec<Option<u8>>,
    pub is_stand_in: bool,
}

pub(super) const CHROUT: u16 = 0xffd2;
pub(super) const DEFAULT_IRQ_HANDLER: u16 = 0xea31;
/// Where the stand-in takes a program's own handler back.
pub(super) const IRQ_EXITS: [u16; 4] = [DEFAULT_IRQ_HANDLER, 0xea7e, 0xea81, 0xfebc];

const RESTORE_AND_RETURN: &[u8] = &[0x68, 0xa8, 0x68, 0xaa, 0x68, 0x40]; // pull Y, X and A; rti

/// The KERNAL's interrupt paths and CHROUT, at the addresses that programs count on.
#[rustfmt::skip]
const STAND_IN: [(u16, &[u8]); 11] = [
    (0xfffa, &[0x43, 0xfe]),
    (0xfffe, &[0x48, 0xff]),
    // The way to ($0314) takes the KERNAL's 29 cycles, and leaves X = SP and A = 0 as it does.
    (0xff48, &[
        0x48, 0x8a, 0x48, 0x98, 0x48, // push A, X and Y
        0xba,                         // tsx
        0xa9, 0x10,                   // lda #$10
        0x3d, 0x04, 0x01,             // and $0104,x: the B flag, as it was pushed
        0xf0, 0x03,                   // beq *+5
        0x6c, 0x16, 0x03,             // jmp ($0316)
        0x6c, 0x14, 0x03,             // jmp ($0314)
    ]),
    // It writes what the KERNAL writes while no key is pressed, so that a clash shows.
    (DEFAULT_IRQ_HANDLER, &[
        0xe6, 0xa2, 0xd0, 0x06,       // inc $a2, bne: the jiffy clock
        0xe6, 0xa1, 0xd0, 0x02,       // inc $a1, bne
        0xe6, 0xa0,                   // inc $a0
        0xa9, 0xff, 0x85, 0x91,       // lda #$ff, sta $91: the STOP key
        0xa9, 0x40, 0x85, 0xc5,       // lda #$40, sta $c5: the last key
        0x85, 0xcb,                   // sta $cb: this key
        0xa9, 0x00, 0x85, 0xc0,       // lda #0, sta $c0: the tape motor
        0x8d, 0x8d, 0x02,             // sta $028d: the shift keys
        0x8d, 0x8e, 0x02,             // sta $028e: the last shift keys
        0xa2, 0x17, 0xca, 0xd0, 0xfd, // ldx #23, dex, bne: the time that the rest would take
        0xea, 0x24, 0xa2,             // nop, bit $a2
        0x4c, 0x7e, 0xea,             // jmp $ea7e
    ]),
    (0xea7e, &[0xad, 0x0d, 0xdc]),    // lda $dc0d
    (0xea81, RESTORE_AND_RETURN),
    (0xfebc, RESTORE_AND_RETURN),
    (0xfe43, &[0x78, 0x6c, 0x18, 0x03]), // sei, jmp ($0318)
    (0xfe47, &[0x2c, 0x0d, 0xdd, 0x40]), // bit $dd0d, rti
    (CHROUT, &[0x6c, 0x26, 0x03]),       // jmp ($0326)
    (0xf1ca, &[0x18, 0x60]),             // clc, rts: no error
];

impl Roms {
    pub fn stand_in() -> Arc<Self> {
        static ROMS: LazyLock<Arc<Roms>> = LazyLock::new(|| {
            let mut bytes = vec![None; 0x1_0000];
            for (address, code) in STAND_IN {
                let places = bytes[usize::from(address)..].iter_mut();
                places
                    .zip(code)
                    .for_each(|(place, &byte)| *place = Some(byte));
            }
            Arc::new(Roms {
                bytes,
                is_stand_in: true,
            })
        });
        ROMS.clone()
    }

    /// Takes the first file, by name, that starts with `kernal`, `basic` or `char` and has that
    /// ROM's size. This fits the names of VICE and of Open ROMs.
    pub fn from_folder(folder: &Path) -> Result<Arc<Self>, MachineError> {
        let error = |path: &Path, cause: String| MachineError::Roms {
            path: path.into(),
            cause,
        };
        let entries =
            std::fs::read_dir(folder).map_err(|cause| error(folder, cause.to_string()))?;
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        paths.sort();

        let mut bytes = vec![0; 0x1_0000];
        for (name, address, size) in [
            ("kernal", 0xe000, 0x2000),
            ("basic", 0xa000, 0x2000),
            ("char", 0xd000, 0x1000),
        ] {
            let fits = |path: &&PathBuf| {
                let file_name = path.file_name().unwrap_or_default().to_string_lossy();
                let has_size = |file: Metadata| file.is_file() && file.len() == size as u64;
                file_name.to_lowercase().starts_with(name) && path.metadata().is_ok_and(has_size)
            };
            let missing = || error(folder, format!("has no file `{name}*` of {size} bytes"));
            let path = paths.iter().find(fits).ok_or_else(missing)?;
            File::open(path)
                .and_then(|mut file| file.read_exact(&mut bytes[address..][..size]))
                .map_err(|cause| error(path, cause.to_string()))?;
        }
        Ok(Arc::new(Self {
            bytes: bytes.into_iter().map(Some).collect(),
            is_stand_in: false,
        }))
    }

    /// `None` where the stand-in has nothing.
    pub fn byte(&self, address: u16) -> Option<u8> {
        self.bytes[usize::from(address)]
    }
}
