//! How a format supplies the core and the stream of a self-extractor for the 6502.
//!
//! What fits in memory decides how a program is best packed, so a format asks a [`Framer`] to place
//! each thing that it tries.

use super::{Core, Preloaded, Tables};
use crate::harness::image::Image;
use crate::lz::Source;
use crate::{Error, Format, Profile};

/// One format's self-extractors.
pub(crate) trait Cores: Sync {
    /// The program packed in each way that may win. They include all that a cheaper profile or a
    /// shorter time would start from, so that asking for more cannot give a larger file.
    fn offers(&self, framer: &dyn Framer) -> Result<Offers, Error>;
}

/// A program on its machine, as a format sees it.
pub(crate) trait Framer: Sync {
    fn profile(&self) -> Profile;
    /// The cycles that a core may take, if the user has limited the time.
    fn allowed_cycles(&self) -> Option<u64>;
    /// Whether other formats compete.
    fn has_rivals(&self) -> bool;
    /// Tells the user that so many more thousandths of a search are done.
    fn progress(&self, thousandths: u64);
    /// The setups in which the program lends ever more of its memory to the tables, each with about
    /// the bytes that this costs.
    fn loans(&self) -> Vec<(Setup, usize)>;
    /// The bytes to pack.
    fn source(&self, setup: Setup) -> Source;
    /// For each of `tables`: about the bytes that the frame spends on making room for them, if it
    /// can, beside a core that is `growth` bytes larger than the one in `payload`.
    fn room(
        &self,
        setup: Setup,
        payload: &Payload,
        growth: usize,
        tables: &[Tables],
    ) -> Result<Vec<Option<usize>>, Error>;
    /// Finds the layout with the smallest file, or else fails with [`Error::DoesNotFit`].
    fn place(&self, setup: Setup, payload: Payload) -> Result<Offer, Error>;

    /// Whether the time allowed is at least `cycles`.
    fn has_time_for(&self, cycles: u64) -> bool {
        self.allowed_cycles()
            .is_none_or(|allowed| allowed >= cycles)
    }
}

/// What a format can choose about the frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Setup {
    /// Which loan to take, counting from 1. With 0 it takes none.
    pub loan: usize,
    /// Whether to do without the smallest boot code, which fills far more memory than it must.
    pub needs_quick_boot: bool,
}

/// A depacker, and the stream for it.
pub(crate) struct Payload {
    pub format: Format,
    pub core: Core,
    pub stream: Preloaded,
    pub recipe: Box<dyn Recipe>,
}

/// A payload with a place for everything.
pub(crate) struct Offer {
    pub setup: Setup,
    pub payload: Payload,
    /// Which of the framer's layouts it has, and whether that has the smallest boot code.
    pub layout: usize,
    pub has_slow_boot: bool,
    /// The file up to the stream.
    pub image: Image,
    pub file_bytes: usize,
}

/// Offers, and the reasons for which others failed.
pub(crate) type Offers = Vec<Result<Offer, Error>>;

/// How a payload was packed, from which others follow.
pub(crate) trait Recipe: Send + Sync {
    /// The model that was chosen, for people.
    fn model(&self) -> Option<String> {
        None
    }

    /// The cycles to aim at with a stream of this size, if the user has set no limit.
    fn usual_cycles(&self, _stream_bytes: usize) -> u64 {
        u64::MAX
    }

    /// What is worth packing with more care, now that the smallest file of any format is known.
    fn smaller(&self, _framer: &dyn Framer, _offer: &Offer, _least_bytes: usize) -> Offers {
        Vec::new()
    }

    /// What to try next, if `offer` takes `excess` cycles too long.
    fn quicker(&self, _framer: &dyn Framer, _offer: &Offer, _excess: u64) -> Offers {
        Vec::new()
    }
}
