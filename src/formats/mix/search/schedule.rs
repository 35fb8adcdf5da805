//! Where the search starts, and how long it goes on.

use crate::Profile;
use crate::formats::frame6502::Shape;
use crate::formats::mix::context::{Context, Operand, Operation};
use crate::formats::mix::model::{Guess, Model};
use crate::formats::mix::scope::{Known, OpcodeRule};

/// The floor that the search reckons with. What is left of the cycles may raise it at the end.
pub(super) const SEARCH_FLOOR: u8 = 8;

/// How a profile spends its time.
pub(super) struct Schedule {
    /// For each generation, how many drafts survive into it.
    pub(super) survivors: &'static [usize],
    /// Survivors are copied until there are at least this many.
    pub(super) drafts: usize,
    /// Weights looked up by each draft in each generation.
    pub(super) anneal_work: u64,
    /// Arrivals of a generation's parse, and of the last ones.
    pub(super) arrivals: [usize; 2],
    pub(super) last_parses: u64,
    /// Packets in a stretch, and tries for each stretch, for every sweep.
    pub(super) sweeps: &'static [(usize, u64)],
}

impl Schedule {
    pub(super) fn generations(&self) -> u64 {
        self.survivors.len() as u64
    }

    /// For fitting a finished model to another time, which starts near its end.
    pub(super) fn of_refit(profile: Profile) -> Self {
        let balanced = Self::of(Profile::Balanced);
        match profile {
            Profile::Optimal => Self {
                survivors: &[7, 2, 2, 2, 2],
                anneal_work: 60_000_000,
                sweeps: &[(150, 4), (50, 4), (15, 4)],
                ..balanced
            },
            _ => Self {
                survivors: &[2, 2],
                sweeps: &[(100, 2)],
                ..balanced
            },
        }
    }

    pub(super) fn of(profile: Profile) -> Self {
        match profile {
            Profile::Instant => Self {
                survivors: &[],
                drafts: 0,
                anneal_work: 0,
                arrivals: [1, 2],
                last_parses: 1,
                sweeps: &[],
            },
            Profile::Balanced => Self {
                survivors: &[6, 4, 2, 2, 2, 1, 1, 1],
                drafts: 2,
                anneal_work: 43_000_000,
                arrivals: [2, 8],
                last_parses: 2,
                sweeps: &[(150, 2), (50, 2)],
            },
            Profile::Optimal => Self {
                survivors: &[6, 6, 6, 3, 3, 3, 3, 3, 3, 2, 2, 2],
                drafts: 6,
                anneal_work: 110_000_000,
                arrivals: [4, 32],
                last_parses: 6,
                sweeps: &[(300, 8), (120, 8), (60, 8), (30, 6), (15, 6), (8, 4)],
            },
        }
    }
}

/// Where the drafts start: a model for each kind of data. The keys are chosen as those of
/// [`Model::standard`] are, and the search changes them for each input.
pub(super) fn seeds(shape: Shape, has_gaps: bool) -> Vec<Model> {
    let standard = Model {
        floor: SEARCH_FLOOR,
        long_matches: false,
        ..Model::standard(shape)
    };
    let plain = Model {
        floor: SEARCH_FLOOR,
        long_matches: false,
        ..Model::plain(shape)
    };
    let keyed = |known, key| Context::of(known).then(Operation::Xor, Operand::Constant(key));
    let with = |more: &[Context]| Model {
        literal: [&standard.literal, more].concat(),
        number: vec![Context::of(Known::FIELD), Context::of(Known::NUMBER)],
        rate: 5,
        ..standard.clone()
    };
    let guessing = |known| Model {
        guess: Some(Guess {
            value: Context::of(known),
            page: 0x2a,
            key: 0x35,
        }),
        ..with(&[Context::of(Known::back(1)).shifted_right(2)])
    };
    let code = Model {
        opcode_rule: OpcodeRule(OpcodeRule::JSR | OpcodeRule::IMMEDIATE),
        ..with(&[
            keyed(Known::OPERANDS_LEFT, 0x74),
            Context::of(Known::OPCODE),
        ])
    };
    let tables = with(&[Context::of(Known::back(3)), Context::of(Known::back(4))]);
    let near = guessing(if has_gaps {
        Known::back(2)
    } else {
        Known::MATCH_BYTE
    });
    let all = [
        with(&[Context::of(Known::SLOT)]),
        code,
        near,
        plain,
        tables,
        guessing(Known::back(1)),
    ];
    all.into_iter().filter(Model::is_valid).collect()
}
