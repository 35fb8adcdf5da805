//! How each profile chooses packets.

use rayon::prelude::*;

use super::model::MAX_OFFSET;
use super::pricer::Pricer;
use crate::Profile;
use crate::lz::rabs::{BIT, PRICES};
use crate::lz::{Effort, Follower, Matches, Packet, Polisher, Source};

/// Packets in a stretch, and tries for each stretch, for every sweep of `optimal`.
const SWEEPS: [(usize, u64); 3] = [(200, 4), (60, 4), (20, 2)];
/// Twins, explorers and tolls. Parses go wrong in different places, so `optimal` makes several.
const WIDE_PARSES: [(usize, usize, [i32; 2]); 4] = [
    (16, 32, [0, 1]),
    (16, 16, [2, 0]),
    (8, 16, [3, 3]),
    (32, 8, [1, 2]),
];
/// Inputs up to this size get twice the arrivals.
const SMALL_BYTES: usize = 4096;

fn effort(arrivals: usize, ranks: u8, take_at_once: usize) -> Effort {
    Effort {
        arrivals,
        twins: arrivals.div_ceil(4),
        explorers: arrivals.div_ceil(4),
        thorough: arrivals / 8,
        ranks,
        take_at_once,
        tolls: [0, 0],
    }
}

/// The parses of a profile; the smallest wins.
fn efforts(profile: Profile, bytes: usize) -> Vec<Effort> {
    match profile {
        Profile::Instant => vec![effort(1, 1, 16)],
        Profile::Balanced => vec![effort(4, 4, 64)],
        Profile::Optimal => {
            let scale = if bytes <= SMALL_BYTES { 2 } else { 1 };
            let wide = |(twins, explorers, tolls): (usize, usize, [i32; 2])| Effort {
                twins: scale * twins,
                explorers: scale * explorers,
                tolls: tolls.map(|quarter_bits| quarter_bits * BIT as i32 / 4),
                ..effort(scale * 32, 32, usize::MAX)
            };
            WIDE_PARSES.map(wide).into()
        }
    }
}

pub(super) fn parse(source: &Source, profile: Profile) -> Vec<Packet> {
    let efforts = efforts(profile, source.len());
    let matches = Matches::find(source, MAX_OFFSET, efforts[0].ranks.into());
    let model = Pricer {
        bytes: source.bytes(),
        prices: &PRICES,
    };
    let parse = |effort| model.parse(&matches, effort);
    let parses: Vec<_> = efforts.into_par_iter().map(parse).collect();
    let price = |packets: &Vec<Packet>| model.price_of(packets);
    let mut packets = parses.into_iter().min_by_key(price).unwrap_or_default();
    if profile == Profile::Optimal {
        let polisher = Polisher {
            matches: &matches,
            model: &model,
            spacing: 1,
            effort: |random| Effort {
                thorough: 1,
                tolls: [(); 2].map(|()| random.i32(-(BIT as i32)..2 * BIT as i32)),
                ..effort(4, random.u8(2..=32), 255)
            },
            score: &|_, cost| cost,
        };
        for (stretch, tries) in SWEEPS {
            polisher.sweep(&mut packets, stretch, tries);
        }
    }
    packets
}
