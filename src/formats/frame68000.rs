//! How a format supplies the decoder and the stream of a self-extractor for the 68000.
//!
//! The stream decodes to the payload: the frame's second stage, and then the program's contents.

use super::packet::Packet;
use crate::{Error, Format, Profile};

/// The fewest zeros between the stream and the payload. The stream may end in them.
pub(crate) const GAP_BYTES: usize = 6;

/// One format's self-extractors.
pub(crate) trait Cores: Sync {
    /// What `profile` adds to the offers of the cheaper ones.
    fn offers(&self, framer: &dyn Framer, profile: Profile) -> Result<Vec<Offer>, Error>;
}

/// A program on its machine, as a format sees it.
pub(crate) trait Framer: Sync {
    /// The bytes to pack, of even length.
    fn contents(&self) -> &[u8];
    /// The code that goes before them. It may be empty.
    fn second_stage(&self, needs: &Needs) -> Result<Vec<u8>, Error>;
    fn clock_hz(&self) -> u64;
    /// The user's limit on the whole run. An offer may still take longer.
    fn max_cycles(&self) -> Option<u64>;
    /// The register for a decoder to write to as it goes, if that is wanted.
    fn flash(&self) -> Option<&'static str>;
    /// Whether the loader leaves d6 zero for the decoder.
    fn clears_d6(&self) -> bool;
    /// The largest table that fits with ease beside a payload of this size.
    fn table_room(&self, payload_bytes: usize) -> usize;
    /// The size of the file that `offer` would make.
    fn file_bytes(&self, offer: &Offer) -> Result<usize, Error>;
}

/// What the second stage must know of a decoder.
#[derive(Clone, Default)]
pub(crate) struct Needs {
    /// The zeroed memory that it needs, right after the payload.
    pub table_bytes: usize,
    /// A second pass, if the payload holds the contents in a shortened form. It takes that form from
    /// a0 to a3, writes the contents over the table from a1 on, and may change d0, a0, a3 and a4.
    pub expander: Option<String>,
}

/// A stream, with its decoder.
#[derive(Clone)]
pub(crate) struct Offer {
    pub format: Format,
    pub needs: Needs,
    /// The source, in two parts. The first falls out at its end; the second follows a few
    /// instructions later. The first may call into the second with `bsr.s`.
    ///
    /// It is given a0 = the stream, a1 = the payload and a2 = the payload's end, all even. Zeros fill
    /// [`GAP_BYTES`] after the stream, its lead before the payload, and the table at a2. It must
    /// leave a1 at the end, keep a2 and a6, and use at most 120 bytes of stack.
    pub decoder: [String; 2],
    /// The zeros that it needs before the payload.
    pub lead_bytes: usize,
    pub payload_bytes: usize,
    pub stream: Vec<u8>,
    /// Of the second stage and the contents, as one.
    pub packets: Vec<Packet>,
    /// The model that was chosen, for people.
    pub model: Option<String>,
    /// Elapsed cycles that the decoder never reaches.
    pub cycle_limit: u64,
}
