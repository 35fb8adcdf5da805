//! What a format provides. Commands, goldens and the report know formats only through [`Codec`].

use std::path::{Path, PathBuf};

use super::{Depackers, Description, Packet, frame6502, frame68000};
use crate::harness::Cpu;
use crate::{Error, PackOptions, Packed};

/// One format. Each has a line in `FORMATS`.
pub(crate) trait Codec: Sync {
    /// The largest unpacked size, when packing for `cpu` or else for the default one.
    fn max_raw_bytes(&self, cpu: Option<Cpu>) -> usize;

    /// Whether a file is in this format, damaged or not. `file_name` has no folder, and is empty
    /// where unknown. Plain data must not be claimed: `verify` would not pack it.
    fn recognise(&self, file_name: &str, bytes: &[u8]) -> bool;

    /// Whether `verify` should try this format on a plain file when none is named.
    fn suits(&self, raw: &[u8]) -> bool {
        raw.len() <= self.max_raw_bytes(None)
    }

    /// The existing files that belong with the recognised file at `path`, itself too, in order.
    fn paths_to_read(&self, path: &Path) -> Result<Vec<PathBuf>, Error> {
        Ok(vec![path.to_owned()])
    }

    /// Where the parts go for `-o path`: a name for each part that the format can have.
    fn paths_to_write(&self, path: &Path) -> Result<Vec<PathBuf>, Error> {
        Ok(vec![path.to_owned()])
    }

    /// The content of each file. `raw` is neither empty nor past [`Self::max_raw_bytes`].
    fn pack(&self, raw: &[u8], options: &PackOptions) -> Result<Vec<Vec<u8>>, Error>;

    /// `raw`, packed quickly as a test for the depacker of `example`, where [`Self::pack`] would not
    /// do: that depacker is fitted to one model, or other packers use more of the format than ours.
    fn pack_like(&self, _raw: &[u8], _example: &Packed) -> Option<Result<Vec<u8>, Error>> {
        None
    }

    /// The part of `raw` that unpacking gives back, where [`Self::pack`] drops what says nothing.
    fn payload<'a>(&self, raw: &'a [u8]) -> &'a [u8] {
        raw
    }

    /// The native decoder.
    fn unpack(&self, packed: &Packed) -> Result<Vec<u8>, Error>;

    /// Adds what `info` and `pack` tell besides format and sizes. On damage it adds what it can
    /// read, and then fails.
    fn describe(&self, packed: &Packed, description: &mut Description) -> Result<(), Error>;

    /// The stream's packets, in any order. Together they cover each unpacked byte once.
    fn packets(&self, packed: &Packed) -> Result<Vec<Packet>, Error>;

    /// The smallest [`StubOptions::gap`](crate::StubOptions::gap) that works, if the format can be depacked in place.
    fn in_place_margin(&self, _packed: &Packed) -> Result<Option<usize>, Error> {
        Ok(None)
    }

    /// The processor that a file is packed for, if only that one's depackers read it.
    fn packed_for(&self, _packed: &Packed) -> Option<Cpu> {
        None
    }

    /// Its depackers, for each processor that has any. The first are the default.
    fn depackers(&self) -> &'static [&'static dyn Depackers];

    /// Its self-extractors for the 6502, if it has any.
    fn cores_6502(&self) -> Option<&'static dyn frame6502::cores::Cores> {
        None
    }

    /// Its self-extractors for the 68000, if it has any.
    fn cores_68000(&self) -> Option<&'static dyn frame68000::Cores> {
        None
    }
}
