//! An input as the pieces that it is made of. A piece tends to become one packet of a packer's
//! stream, so changing a piece changes one length or one distance there.

use std::sync::Arc;

use fastrand::Rng;

#[derive(Clone, Debug)]
pub(super) enum Filling {
    /// Bytes that give a packer nothing to match: no pair comes twice while that can be avoided.
    Noise {
        seed: u64,
    },
    /// Random bytes from so many values.
    Few {
        seed: u64,
        values: u8,
    },
    /// Each value is half as likely as the one before, which makes for long prefix codes.
    Skewed {
        seed: u64,
    },
    Run(u8),
    /// Rising by `step`. An odd one gives every value, and leaves none free for an escape code.
    Ramp {
        first: u8,
        step: u8,
    },
    /// What came `distance` bytes before, or as far back as there is.
    Copy {
        distance: usize,
    },
    /// From `start` on, in a file of the user's, which repeats if it must.
    Sample {
        file: Arc<[u8]>,
        start: usize,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub filling: Filling,
    pub len: usize,
}

impl Piece {
    pub fn noise(len: usize, rng: &mut Rng) -> Self {
        Self {
            filling: Filling::Noise { seed: rng.u64(..) },
            len,
        }
    }

    pub fn copy(distance: usize, len: usize) -> Self {
        Self {
            filling: Filling::Copy { distance },
            len,
        }
    }

    pub fn run(byte: u8, len: usize) -> Self {
        Self {
            filling: Filling::Run(byte),
            len,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Recipe(pub Vec<Piece>);

impl Recipe {
    pub fn of_file(file: &[u8]) -> Self {
        Self(vec![Piece {
            filling: Filling::Sample {
                file: file.into(),
                start: 0,
            },
            len: file.len(),
        }])
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|piece| piece.len).sum()
    }

    /// Makes two pieces of one, the first `at` bytes long.
    pub fn split(&mut self, index: usize, at: usize) {
        let mut second = self.0[index].clone();
        (self.0[index].len, second.len) = (at, second.len - at);
        match &mut second.filling {
            Filling::Sample { start, .. } => *start += at,
            Filling::Ramp { first, step } => {
                *first = first.wrapping_add(step.wrapping_mul(at as u8))
            }
            _ => {}
        }
        self.0.insert(index + 1, second);
    }

    /// Cuts it short, or fills it up at one end.
    pub fn resize(&mut self, len: usize, rng: &mut Rng) {
        let mut left = len;
        for piece in &mut self.0 {
            piece.len = piece.len.min(left);
            left -= piece.len;
        }
        let filler = if rng.bool() {
            Piece::noise(left, rng)
        } else {
            Piece::run(rng.u8(..), left)
        };
        self.0
            .insert(if rng.bool() { 0 } else { self.0.len() }, filler);
        self.0.retain(|piece| piece.len > 0);
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.len());
        let (mut pairs, mut last_distance) = (Pairs::default(), 1);
        for &Piece { ref filling, len } in &self.0 {
            let start = bytes.len();
            match *filling {
                Filling::Noise { seed } => add_noise(
                    &mut bytes,
                    len,
                    Rng::with_seed(seed),
                    &mut pairs,
                    last_distance,
                ),
                Filling::Few { seed, values } => {
                    let mut rng = Rng::with_seed(seed);
                    bytes.extend(
                        (0..len).map(|_| rng.u8(..values.max(1)).wrapping_mul(seed as u8 | 1)),
                    );
                }
                Filling::Skewed { seed } => {
                    let mut rng = Rng::with_seed(seed);
                    bytes.extend((0..len).map(|_| rng.u32(..).trailing_zeros() as u8 ^ seed as u8));
                }
                Filling::Run(byte) => bytes.resize(start + len, byte),
                Filling::Ramp { first, step } => {
                    bytes.extend((0..len).map(|at| first.wrapping_add(step.wrapping_mul(at as u8))))
                }
                Filling::Copy { .. } if start == 0 => bytes.resize(len, 0),
                Filling::Copy { distance } => {
                    last_distance = distance.clamp(1, start);
                    (start..start + len).for_each(|at| bytes.push(bytes[at - last_distance]));
                }
                Filling::Sample { ref file, start } => {
                    bytes.extend(file.iter().cycle().skip(start % file.len()).take(len))
                }
            }
            bytes[start.saturating_sub(1)..]
                .windows(2)
                .for_each(|pair| pairs.insert(pair[0], pair[1]));
        }
        bytes
    }
}

/// A bit for each pair of bytes.
struct Pairs([[u64; 4]; 256]);

impl Default for Pairs {
    fn default() -> Self {
        Self([[0; 4]; 256])
    }
}

impl Pairs {
    fn insert(&mut self, first: u8, second: u8) {
        self.0[usize::from(first)][usize::from(second / 64)] |= 1 << (second % 64);
    }

    fn contains(&self, first: u8, second: u8) -> bool {
        self.0[usize::from(first)][usize::from(second / 64)] >> (second % 64) & 1 != 0
    }
}

/// Some formats can match a single byte at the last distance, or at 1, so those are avoided too.
fn add_noise(
    bytes: &mut Vec<u8>,
    len: usize,
    mut rng: Rng,
    pairs: &mut Pairs,
    last_distance: usize,
) {
    for _ in 0..len {
        let back = |distance| bytes.len().checked_sub(distance).map(|at| bytes[at]);
        let (before, matched) = (back(1), back(last_distance));
        let first = rng.u8(..);
        let is_new = |&byte: &u8| {
            ![before, matched].contains(&Some(byte))
                && !before.is_some_and(|before| pairs.contains(before, byte))
        };
        let byte = (0..16)
            .map(|step| first.wrapping_add(step))
            .find(is_new)
            .unwrap_or(first);
        before
            .into_iter()
            .for_each(|before| pairs.insert(before, byte));
        bytes.push(byte);
    }
}
