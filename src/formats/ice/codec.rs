//! The format as the commands see it.

use super::container::{self, PROGRAM_MAGIC};
use super::decode::{self, Decoded, decode};
use super::picture::SCREEN_BYTES;
use super::{MAX_RAW_BYTES, ORIGINAL_GAP, depacker, encode};
use crate::formats::{Codec, Depackers, Description, Packet};
use crate::harness::Cpu;
use crate::{Error, PackOptions, Packed};

pub(crate) struct Ice;

/// What the header or footer of a damaged file claims. Only a whole stream settles the dialect.
fn describe_frame(packed: &Packed, description: &mut Description) {
    if let Ok([frame, ..]) = container::candidates(packed.bytes()).as_deref() {
        description.fact("magic", frame.magic_text());
        description.fact("stated_raw_bytes", frame.raw_bytes);
    }
}

impl Codec for Ice {
    fn max_raw_bytes(&self, _cpu: Option<Cpu>) -> usize {
        MAX_RAW_BYTES
    }

    fn recognise(&self, _file_name: &str, bytes: &[u8]) -> bool {
        // A program that merely carries packed data is a plain file.
        let holds_data = |decoded: Decoded| !decoded.raw.starts_with(&PROGRAM_MAGIC);
        container::is_framed(bytes)
            || container::is_headerless_program(bytes)
            || container::program_payload(bytes).is_some() && !decode(bytes).is_ok_and(holds_data)
    }

    fn pack(&self, raw: &[u8], options: &PackOptions) -> Result<Vec<Vec<u8>>, Error> {
        Ok(vec![encode::pack(raw, options)?])
    }

    fn unpack(&self, packed: &Packed) -> Result<Vec<u8>, Error> {
        Ok(decode(packed.bytes())?.raw)
    }

    fn describe(&self, packed: &Packed, description: &mut Description) -> Result<(), Error> {
        let Decoded {
            container,
            picture_bytes,
            margin,
            ..
        } = decode(packed.bytes()).inspect_err(|_| describe_frame(packed, description))?;
        description.fact("dialect", container.dialect.to_string());
        description.fact("magic", container.magic_text());
        description.fact("picture", picture_bytes.is_some());
        description.fact("picture_bytes", picture_bytes);
        description.fact("in_place_margin", margin);
        let after = packed.size() - container.extent.end;
        if container.is_in_program() {
            let loader_end = container
                .magic
                .map_or(container.stream.start, |_| container.extent.start);
            description.fact("program_loader_bytes", loader_end);
        } else if after > 0 {
            description.fact("padding_bytes", after);
        }
        if margin > ORIGINAL_GAP {
            description.warnings.push(format!(
                "the in-place margin of {margin} bytes is above the {ORIGINAL_GAP} that the \
                 original in-place depackers leave, so they would corrupt this file. Generate one \
                 with `crunchlab stub --format ice --in-place --gap {margin}`."
            ));
        }
        if picture_bytes.is_some_and(|bytes| bytes != SCREEN_BYTES) {
            description.warnings.push(format!(
                "of the original depackers only 2.34 reads a picture of other than {SCREEN_BYTES} bytes."
            ));
        }
        Ok(())
    }

    fn packets(&self, packed: &Packed) -> Result<Vec<Packet>, Error> {
        decode::packets(packed.bytes())
    }

    fn in_place_margin(&self, packed: &Packed) -> Result<Option<usize>, Error> {
        Ok(Some(decode(packed.bytes())?.margin))
    }

    fn depackers(&self) -> &'static [&'static dyn Depackers] {
        &[&depacker::M68000]
    }
}
