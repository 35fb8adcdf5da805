//! Small changes to an input that has made the depacker do something new.

use fastrand::Rng;

use super::families::{any_piece, telling_size};
use super::recipe::{Filling, Recipe};

/// `other` lends pieces. No length grows past `most`.
pub(super) fn mutated(recipe: &Recipe, other: &Recipe, most: usize, rng: &mut Rng) -> Recipe {
    let mut changed = recipe.clone();
    for _ in 0..1 << rng.u8(..3) {
        let count = changed.0.len();
        let index = rng.usize(..count);
        let before = changed.0[..index].iter().map(|piece| piece.len).sum();
        let piece = &mut changed.0[index];
        match (rng.u8(..10), &mut piece.filling) {
            (0 | 1, Filling::Copy { distance }) => *distance = nudged(*distance, before, rng),
            (0, Filling::Sample { file, start }) => *start = rng.usize(..file.len()),
            (0, Filling::Noise { seed } | Filling::Few { seed, .. } | Filling::Skewed { seed }) => {
                *seed = rng.u64(..)
            }
            (0, Filling::Run(byte)) => *byte = rng.u8(..),
            (0..=4, _) => piece.len = nudged(piece.len, most, rng),
            (5, _) => *piece = any_piece(piece.len * 2, before, rng),
            (6, _) => {
                let at = rng.usize(..piece.len);
                let len = telling_size(most.min(40), rng);
                changed.split(index, at);
                changed
                    .0
                    .insert(index + 1, any_piece(len, before + at, rng));
            }
            (7, _) => changed
                .0
                .insert(index, other.0[rng.usize(..other.0.len())].clone()),
            (8, _) => changed.0.truncate(index + 1),
            _ if count > 1 => _ = changed.0.remove(index),
            _ => changed.0.push(any_piece(most, before + 1, rng)),
        }
        changed.0.retain(|piece| piece.len > 0);
    }
    changed
}

fn nudged(size: usize, most: usize, rng: &mut Rng) -> usize {
    let changed = match rng.u8(..6) {
        0..3 => size.saturating_add_signed([-2, -1, 1, 2][rng.usize(..4)]),
        3 => size.saturating_add_signed([-256, 256, -128, 128][rng.usize(..4)]),
        4 => [size * 2, size / 2][rng.usize(..2)],
        _ => telling_size(most, rng),
    };
    changed.clamp(1, most.max(1))
}
