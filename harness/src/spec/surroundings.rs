//! What varies between the runs of one input.

use serde::{Deserialize, Serialize};

/// A C64's frame, which is longer than the time between its timer's interrupts.
pub(crate) const MOST_DELAY: u32 = 63 * 312;

/// What a spec leaves open about a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Surroundings {
    /// Of the noise in memory and registers.
    pub seed: u32,
    /// The cycles that pass before the call.
    pub delay: u32,
    /// Wishes, which move by whole pages to where there is room.
    pub packed_at: Option<u32>,
    pub output_at: Option<u32>,
    /// Whether packed data that the spec lays over the output is moved clear of it.
    pub apart: bool,
}

impl Surroundings {
    /// The same with other wishes for the output and the packed data.
    pub fn at(self, [output_at, packed_at]: [Option<u32>; 2]) -> Self {
        Self {
            output_at,
            packed_at,
            ..self
        }
    }

    /// The same with the packed data clear of the output.
    pub fn separated(mut self) -> Self {
        self.apart = true;
        self
    }
}
