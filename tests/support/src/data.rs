//! Inputs: the samples, and seeded data.

use fastrand::Rng;

pub const C64_INTRO: &[u8] = include_bytes!("../../../samples/intro-c64.prg");
pub const TEXT: &[u8] = include_bytes!("../../../samples/text.txt");
pub const NOISE: &[u8] = include_bytes!("../../../samples/noise.bin");
pub const BITMAP: &[u8] = include_bytes!("../../../samples/bitmap.bin");

/// The formats that pack any bytes into one file.
pub const FILE_FORMATS: [&str; 3] = ["apv2", "mix", "ice"];

/// A 35-track D64 with sectors of each kind: text, runs and blank.
pub fn disk() -> Vec<u8> {
    let mut disk = [TEXT, include_bytes!("../../../samples/runs.bin")].concat();
    disk.resize(174_848, 0);
    disk
}

pub fn noise(seed: u64, bytes: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    (0..bytes).map(|_| rng.u8(..)).collect()
}

/// Noise of few or many symbols, runs, periodic stretches, and copies from near and far.
pub fn mixture(seed: u64, bytes: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let top_symbol = [1, 3, 15, 255][rng.usize(..4)];
    let mut data = vec![rng.u8(..)];
    while data.len() < bytes {
        let longest = [4, 12, 40, 300, 2500][rng.usize(..5)];
        let farthest = [0, 1, 4, 40, 700, 5600][rng.usize(..6)].min(data.len());
        let distance = rng.usize(farthest.min(1)..=farthest);
        for _ in 0..rng.usize(1..=longest) {
            data.push(match distance {
                0 => rng.u8(..=top_symbol),
                _ => data[data.len() - distance],
            });
        }
    }
    data.truncate(bytes);
    data
}

/// Like code: a few kinds of 4-byte record with random fields, on which contexts do better than LZ.
pub fn records(seed: u64, bytes: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let record = |_| {
        let kind = rng.u8(..6);
        [
            37 * kind + rng.u8(..2),
            8 * rng.u8(..4) + kind,
            41 * kind,
            32 * kind + rng.u8(..8),
        ]
    };
    (0..bytes).flat_map(record).take(bytes).collect()
}

/// Scraps of text, and now and then a byte that follows from nothing.
pub fn scraps(bytes: usize, seed: u64) -> Vec<u8> {
    let mut random = Rng::with_seed(seed);
    let mut data = Vec::new();
    while data.len() < bytes {
        data.extend(&TEXT[random.u32(..300) as usize..][..random.u32(1..400) as usize]);
        data.push(random.u8(..));
    }
    data.truncate(bytes);
    data
}

macro_rules! programs {
    ($($folder:literal / $name:literal),*) => {
        [$(($name, include_bytes!(concat!("../../files/", $folder, "/", $name, ".prg")))),*]
    };
}

/// C64 programs, by name, whose start depends on what LOAD and RUN really do.
pub const BASIC_CASES: [(&str, &[u8]); 9] = programs![
    "basic-start" / "dataloader",
    "basic-start" / "exponent",
    "basic-start" / "gosub",
    "basic-start" / "ifthen",
    "basic-start" / "paren",
    "basic-start" / "poke",
    "basic-start" / "product",
    "relink" / "link",
    "relink" / "stale"
];

/// The sectors before track 18, which holds the directory. Each of those tracks has 21.
const DATA_SECTORS: usize = 17 * 21;

/// A D64 image of these programs, by their names in upper case.
pub fn disk_with(programs: &[(&str, &[u8])]) -> Vec<u8> {
    let mut sectors = vec![[0_u8; 256]; 683];
    let link = |index: usize| [(index / 21 + 1) as u8, (index % 21) as u8];
    sectors[DATA_SECTORS][..3].copy_from_slice(&[18, 1, b'A']);
    let mut free = 0;
    for (index, (name, prg)) in programs.iter().enumerate() {
        let directory = &mut sectors[DATA_SECTORS + 1 + index / 8];
        if index % 8 == 0 {
            let has_more = index + 8 < programs.len();
            directory[..2].copy_from_slice(&if has_more {
                [18, (2 + index / 8) as u8]
            } else {
                [0, 255]
            });
        }
        let entry = &mut directory[index % 8 * 32..];
        entry[2] = 0x82;
        entry[3..5].copy_from_slice(&link(free));
        entry[5..21].fill(0xa0);
        entry[5..][..name.len()].copy_from_slice(name.as_bytes());
        let mut pieces = prg.chunks(254).peekable();
        while let Some(piece) = pieces.next() {
            let next = pieces
                .peek()
                .map_or([0, piece.len() as u8 + 1], |_| link(free + 1));
            sectors[free][..2 + piece.len()].copy_from_slice(&[&next, piece].concat());
            free += 1;
        }
    }
    assert!(free <= DATA_SECTORS);
    sectors.concat()
}
