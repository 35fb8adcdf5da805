//! The public ZX0 depackers, with the figures that the corpus's README gives for them.

use std::error::Error;
use std::fs;
use std::path::Path;

use crunchlab::Packed;
use crunchlab::harness::machine::MachineKind;

/// The depackers for one machine.
pub struct Peers {
    pub machine: MachineKind,
    paths: &'static [&'static str],
    /// Each one's name, its bytes, and its cycles a byte on each file.
    pub depackers: &'static [(&'static str, usize, &'static [f64])],
}

pub const C64: Peers = Peers {
    machine: MachineKind::C64,
    paths: &["c64/h4k.prg", "c64/nine.prg"],
    depackers: &[
        ("zx02", 132, &[56.1, 51.6]),
        ("salvador", 196, &[51.9, 44.7]),
        ("Dali", 273, &[46.6, 41.3]),
    ],
};

pub const ST: Peers = Peers {
    machine: MachineKind::St,
    paths: &[
        "ice/music_tao_sid_snd.ice",
        "ice/picture_monster_pi1.ice",
        "ice/text_rip_st_doc.ice",
    ],
    depackers: &[("unzx0_68000", 88, &[67.4, 71.2, 96.5])],
};

pub const ALL: [Peers; 2] = [C64, ST];

impl Peers {
    /// The files that they were measured on, unpacked.
    pub fn files(&self, corpus: &Path) -> Result<Vec<Vec<u8>>, Box<dyn Error>> {
        let read = |path: &&str| {
            let bytes = fs::read(corpus.join(path))?;
            Ok(match Packed::recognise(&bytes) {
                Some(packed) => crunchlab::unpack(&packed)?,
                None => bytes,
            })
        };
        self.paths.iter().map(read).collect()
    }
}
