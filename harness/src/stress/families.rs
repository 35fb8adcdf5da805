//! The inputs that are tried in any case: each kind of packet at each small size, and at the
//! sizes where a counter or a field fills up.

use fastrand::Rng;

use super::recipe::{Filling, Piece, Recipe};

/// Every size up to here is tried. Formats count from up to some 20, and then add a byte's worth.
pub(super) const EVERY_SIZE: usize = 300;

type Family = fn(usize, &mut Rng) -> Vec<Piece>;

const FAMILIES: [Family; 7] = [literals, distances, matches, noise, run, ending, period];
const DISTANCES: usize = 1;
/// The families by their index, with those first that fill a count or a length alone.
pub(super) const LARGEST_FIRST: [usize; 7] = [2, 0, 4, 3, 5, 6, DISTANCES];

/// Literals between two matches.
fn literals(size: usize, rng: &mut Rng) -> Vec<Piece> {
    vec![
        Piece::noise(3, rng),
        Piece::copy(3, 9),
        Piece::noise(size, rng),
        Piece::copy(size.min(7), 9),
        Piece::noise(2, rng),
    ]
}

/// Matches of several lengths from this far back, and then some from a little nearer and further.
fn distances(size: usize, rng: &mut Rng) -> Vec<Piece> {
    let nearby: &[isize] = if size > EVERY_SIZE {
        &[-1, 1, -2, 2, -128, -129, -256, 256]
    } else {
        &[]
    };
    let mut pieces = vec![Piece::noise(
        size + nearby.iter().fold(0, |most, &step| step.max(most)) as usize,
        rng,
    )];
    for len in [2, 3, 4, 12] {
        // A match in between keeps this distance from being a repeated one.
        pieces.extend([
            Piece::copy(size, len),
            Piece::noise(2, rng),
            Piece::copy(1, 4),
        ]);
    }
    for &step in nearby {
        pieces.extend([
            Piece::copy(size.saturating_add_signed(step), 8),
            Piece::noise(1, rng),
        ]);
    }
    pieces
}

/// A match at a new distance, and one at the same again.
fn matches(size: usize, rng: &mut Rng) -> Vec<Piece> {
    let distance = rng.usize(5..40);
    let again = if size > 5000 { 3 } else { size };
    vec![
        Piece::noise(distance, rng),
        Piece::copy(distance, size),
        Piece::noise(distance, rng),
        Piece::copy(distance, again),
        Piece::noise(1, rng),
    ]
}

fn noise(size: usize, rng: &mut Rng) -> Vec<Piece> {
    vec![Piece::noise(size, rng)]
}

fn run(size: usize, rng: &mut Rng) -> Vec<Piece> {
    vec![Piece::run(telling_byte(rng), size)]
}

/// A match at each end, where a stream begins and ends whichever way it is read.
fn ending(size: usize, rng: &mut Rng) -> Vec<Piece> {
    vec![
        Piece::run(telling_byte(rng), size.min(EVERY_SIZE) + 1),
        Piece::noise(2, rng),
        Piece::copy(2, size),
    ]
}

fn period(size: usize, rng: &mut Rng) -> Vec<Piece> {
    vec![
        Piece::noise(size, rng),
        Piece::copy(size, size + rng.usize(1..=size.min(EVERY_SIZE))),
    ]
}

fn telling_byte(rng: &mut Rng) -> u8 {
    let any = rng.u8(..);
    [0, 0xff, 0x80, any][rng.usize(..4)]
}

/// The families' members of up to `largest` bytes, the most telling last. `thresholds` are more
/// sizes to try.
pub(super) fn all(largest: usize, thresholds: &[usize], rng: &mut Rng) -> Vec<Recipe> {
    let powers = (2..24).map(|bits| 1_usize << bits).map(|size| (size, 0));
    let pages = [3, 5, 6].map(|pages| (pages * 256, 2));
    let around = powers.chain(pages).flat_map(|(size, rank)| {
        [1, 0, -1, 2, 3, -2, 4, -3, 5]
            .into_iter()
            .zip(0..)
            .map(move |(step, order)| (size.saturating_add_signed(step), rank + order / 3))
    });
    // A length is compared before its least value is added, so the steps lean upward.
    let named = thresholds.iter().flat_map(|&size| {
        (-1..=4).map(move |step| {
            (
                size.saturating_add_signed(step),
                if step == 0 { 1 } else { 5 },
            )
        })
    });
    let mut sizes: Vec<_> = around
        .chain(named)
        .chain((1..=EVERY_SIZE).map(|size| (size, 3 * i32::from(size > 4))))
        .collect();
    sizes.sort_unstable();
    sizes.dedup_by_key(|(size, _)| *size);
    let mut members = Vec::new();
    for (size, rank) in sizes.into_iter().filter(|&(size, _)| size <= largest) {
        for (index, family) in FAMILIES.iter().enumerate() {
            // Most thresholds are distances, and one such input tries the neighbours too.
            let is_urgent = index == DISTANCES && thresholds.contains(&size);
            // A slow packer gets through only a few large inputs, so the richest families lead.
            let order = (
                if is_urgent { 0 } else { rank },
                if size > 5000 { index } else { 0 },
                size.is_power_of_two(),
                rng.u32(..),
            );
            members.push((order, Recipe(family(size, rng))));
        }
    }
    members.retain(|(_, recipe)| recipe.len() <= largest);
    members.sort_by_key(|&(order, _)| std::cmp::Reverse(order));
    members.into_iter().map(|(_, recipe)| recipe).collect()
}

/// The largest member of a family that has no more than `len` bytes, filled up to that.
pub(super) fn largest(family: usize, len: usize, rng: &mut Rng) -> Recipe {
    let mut size = len;
    loop {
        let mut recipe = Recipe(FAMILIES[family](size, rng));
        // No member grows by more than two bytes for each of `size`.
        match recipe.len().saturating_sub(len).div_ceil(2) {
            excess if (1..size).contains(&excess) => size -= excess,
            _ => {
                recipe.resize(len, rng);
                return recipe;
            }
        }
    }
}

/// A length or a distance of up to `most`: a small one, one near a boundary, or any.
pub(super) fn telling_size(most: usize, rng: &mut Rng) -> usize {
    let bits = rng.u32(..=most.max(1).ilog2());
    let size = match rng.u8(..8) {
        0 | 1 => rng.usize(1..=8),
        2 => rng.usize(1..=40),
        3 | 4 => (1_usize << bits).saturating_add_signed(rng.isize(-3..=4)),
        5 => (rng.usize(..=most) & !0xff).saturating_add_signed(rng.isize(-2..=20)),
        _ => rng.usize(1 << bits..2 << bits),
    };
    size.clamp(1, most.max(1))
}

/// Any piece of up to `most` bytes, to follow `before` others.
pub(super) fn any_piece(most: usize, before: usize, rng: &mut Rng) -> Piece {
    let seed = rng.u64(..);
    let filling = match rng.u8(..16) {
        0..5 => Filling::Noise { seed },
        5 => Filling::Few {
            seed,
            values: [2, 3, 4, 16, 64][rng.usize(..5)],
        },
        6 if rng.bool() => Filling::Skewed { seed },
        6 => Filling::Ramp {
            first: telling_byte(rng),
            step: [1, 1, 255, 2, 17][rng.usize(..5)],
        },
        7 | 8 => Filling::Run(telling_byte(rng)),
        _ if before == 0 => Filling::Noise { seed },
        _ => Filling::Copy {
            distance: telling_size(before, rng),
        },
    };
    Piece {
        filling,
        len: telling_size(most, rng),
    }
}

/// Pieces of every kind, `len` bytes in all. Each mixture has its own longest piece.
pub(super) fn mixture(len: usize, rng: &mut Rng) -> Recipe {
    let longest = [4, 20, 300, len][rng.usize(..4)].max(len / 200);
    let (mut pieces, mut filled) = (Vec::<Piece>::new(), 0);
    while filled < len {
        let mut piece = any_piece(longest.min(len - filled), filled, rng);
        if let [
            ..,
            Piece {
                filling: earlier @ Filling::Copy { .. },
                ..
            },
            _,
        ] = &pieces[..]
            && rng.u8(..4) == 0
        {
            piece.filling = earlier.clone();
        }
        filled += piece.len;
        pieces.push(piece);
    }
    Recipe(pieces)
}
