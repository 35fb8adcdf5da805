//! Self-extracting programs.
//!
//! All are made in the same steps. A machine *plans* where the program goes and how it starts. Each
//! format *packs* it, and the machine *frames* each stream as a file. The smallest file is *checked*
//! by running it, and *chosen* unless it takes too long.

pub mod c64;
mod check;
pub mod m68000;
mod pipeline;
pub mod tos;

pub(crate) use check::{Built, moved};
pub(crate) use pipeline::{Plan, smallest_in_time};

use crate::Format;

/// The formats that make a self-extractor for some machine.
pub(crate) fn formats() -> impl Iterator<Item = Format> {
    Format::all().filter(|&format| {
        let codec = format.codec();
        codec.cores_6502().is_some() || codec.cores_68000().is_some() || format == tos::FORMAT
    })
}
