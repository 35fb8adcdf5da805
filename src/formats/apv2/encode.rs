//! The encoder: packets to a stream.

use super::container::Header;
use super::model::FLOOR;
use super::pricer::State;
use super::search::parse;
use crate::Profile;
use crate::formats::frame6502::Preloaded;
use crate::lz::rabs::{self, Coded, PRICES};
use crate::lz::{self, Packet, Source};

/// The packed file.
pub(super) fn pack(raw: &[u8], profile: Profile) -> Vec<u8> {
    let source = Source::whole(raw);
    let (coded, _) = code(&source, &parse(&source, profile));
    let header = Header {
        raw_bytes: raw.len(),
        state: coded.state,
    };
    [header.to_bytes(), rabs::to_bytes(&coded.bits)].concat()
}

/// The stream of a self-extractor.
pub(crate) fn preloaded(source: &Source, profile: Profile) -> Preloaded {
    let packets = parse(source, profile);
    let (coded, priced) = code(source, &packets);
    Preloaded::new(&coded, &packets, &priced, |decisions| {
        coded.needed[decisions]
    })
}

/// The stream, and for each packet its price and the number of decisions up to its end.
fn code(source: &Source, packets: &[Packet]) -> (Coded, Vec<(u32, usize)>) {
    let mut state = State::start();
    let (mut decisions, mut priced) = (Vec::new(), Vec::new());
    for (position, packet) in lz::positioned(packets) {
        let mut cost = 0;
        state.step(source.bytes()[position], packet, |decision| {
            cost += decision.cost(&PRICES);
            decisions.push(decision);
        });
        priced.push((cost, decisions.len()));
    }
    (rabs::encode(&decisions, FLOOR), priced)
}
