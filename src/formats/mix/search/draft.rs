//! A model with its packets, and the stream that they make.

use crate::formats::frame6502::Preloaded;
use crate::formats::mix::encode::{Encoder, Input, Noted};
use crate::formats::mix::expense::{CYCLES_PER_FLOOR, Census};
use crate::formats::mix::model::{FLOORS, Model};
use crate::lz::Packet;

/// Past this floor a stream hardly shrinks.
const HIGHEST_FLOOR: u8 = 24;

/// A model and a parse.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(in crate::formats::mix) model: Model,
    pub(in crate::formats::mix) packets: Vec<Packet>,
    pub(super) tolls: [i32; 2],
    /// Stream, code and any fine for slowness.
    pub(super) score: u64,
}

impl Draft {
    pub(in crate::formats::mix) fn note(&self, input: &Input) -> Noted {
        Encoder::new(&self.model, input).note(&self.packets)
    }

    /// Takes the floor with the shortest stream that is quick enough, and the lowest of equals.
    pub(super) fn choose_floor(&mut self, input: &Input, max_cycles: Option<u64>) {
        let (noted, census) = (self.note(input), Census::of(&self.packets));
        let rank = |&floor: &u8| {
            let bits = noted.code(floor).bits.len() as u64;
            let cycles = Model {
                floor,
                ..self.model.clone()
            }
            .cycles(census, bits);
            (
                max_cycles.map_or(0, |limit| cycles.saturating_sub(limit)),
                bits / 8,
            )
        };
        self.model.floor = (*FLOORS.start()..=HIGHEST_FLOOR)
            .min_by_key(rank)
            .unwrap_or(HIGHEST_FLOOR);
    }

    /// The same with the floor up to its own that has the shortest stream, and the lowest of equals.
    /// So a lower floor never comes out smaller.
    pub(crate) fn with_best_floor(&self, input: &Input) -> Self {
        let (noted, mut draft) = (self.note(input), self.clone());
        let floors = *FLOORS.start()..=self.model.floor;
        let best = floors.min_by_key(|&floor| noted.stream_bytes(floor));
        draft.model.floor = best.unwrap_or(self.model.floor);
        draft
    }

    /// An estimate of the cycles to depack.
    pub(crate) fn cycles(&self, input: &Input) -> u64 {
        let bytes = self.note(input).stream_bytes(self.model.floor);
        self.model
            .cycles(Census::of(&self.packets), 8 * bytes as u64)
    }

    /// The same with a lower floor, which saves `cycles` or a little less: it skips no floor that
    /// would do. None at the lowest.
    pub(crate) fn quicker(&self, cycles: u64) -> Option<Self> {
        let most_per_step = CYCLES_PER_FLOOR * Census::of(&self.packets).decisions() * 5 / 4;
        let steps = cycles.div_ceil(most_per_step);
        let floor = u64::from(self.model.floor)
            .saturating_sub(steps)
            .max((*FLOORS.start()).into()) as u8;
        (floor < self.model.floor).then(|| Self {
            model: Model {
                floor,
                ..self.model.clone()
            },
            ..self.clone()
        })
    }

    /// The stream for a self-extractor.
    pub(crate) fn preloaded(&self, input: &Input) -> Preloaded {
        self.note(input).preloaded(self.model.floor, &self.packets)
    }
}
