//! Reads corpus/c64, for the external tests and the benchmarks.

use std::collections::HashMap;
use std::error::Error;
use std::fs;
use std::path::Path;

use crunchlab::Profile;
use crunchlab::harness::image::Image;
use crunchlab::sfx::c64::{Entry, Options};

use crate::manifest::{rows, table};

pub struct Program {
    pub name: String,
    pub is_4k: bool,
    pub image: Image,
    entry: u16,
    /// Each peer's row.
    peers: HashMap<String, HashMap<String, String>>,
}

impl Program {
    pub fn options(&self, profile: Profile, bare: bool) -> Options {
        let mut options = Options::default();
        (options.entry, options.profile, options.bare) =
            (Some(Entry::Address(self.entry)), profile, bare);
        options
    }

    pub fn peer(&self, name: &str, column: &str) -> usize {
        self.peers[name][column]
            .parse()
            .expect("PEERS.tsv has a number here")
    }
}

pub fn programs(folder: &Path) -> Result<Vec<Program>, Box<dyn Error>> {
    let peers = table(&folder.join("PEERS.tsv"))?;
    let program = |row: HashMap<String, String>| {
        let own = peers.iter().filter(|peer| peer["file"] == row["file"]);
        Ok(Program {
            name: row["file"].clone(),
            is_4k: row["class"] == "4k",
            image: Image::from_prg(&fs::read(folder.join(&row["file"]))?)?,
            entry: u16::from_str_radix(&row["entry"][1..], 16)?,
            peers: own
                .map(|peer| (peer["peer"].clone(), peer.clone()))
                .collect(),
        })
    };
    rows(folder)?.into_iter().map(program).collect()
}
