//! The format as the commands see it.

use std::path::Path;

use super::codes::{MAX_SHORT_COUNT, Step, packets};
use super::decode::decode;
use super::depacker::{M68000, Mos6502};
use super::encode::Counts;
use super::{MAX_RAW_BYTES, cores, encode};
use crate::formats::{Codec, Depackers, Description, Packet, frame6502, frame68000};
use crate::harness::Cpu;
use crate::{Error, PackOptions, Packed, Profile};

pub(crate) struct Zx0;

impl Codec for Zx0 {
    fn max_raw_bytes(&self, _cpu: Option<Cpu>) -> usize {
        MAX_RAW_BYTES
    }

    fn recognise(&self, file_name: &str, _bytes: &[u8]) -> bool {
        let extension = Path::new(file_name).extension();
        extension.is_some_and(|extension| extension.eq_ignore_ascii_case("zx0"))
    }

    fn pack(&self, raw: &[u8], options: &PackOptions) -> Result<Vec<Vec<u8>>, Error> {
        Ok(vec![encode::pack(raw, options.profile, Counts::Short)])
    }

    /// A depacker must also read what other packers write.
    fn pack_like(&self, raw: &[u8], _example: &Packed) -> Option<Result<Vec<u8>, Error>> {
        Some(Ok(encode::pack(raw, Profile::Instant, Counts::Any)))
    }

    fn unpack(&self, packed: &Packed) -> Result<Vec<u8>, Error> {
        Ok(decode(packed.bytes())?.raw)
    }

    fn describe(&self, packed: &Packed, description: &mut Description) -> Result<(), Error> {
        let decoded = decode(packed.bytes())?;
        let (runs, matches): (Vec<Step>, Vec<Step>) = decoded
            .steps
            .iter()
            .partition(|step| matches!(step, Step::Literals(_)));
        description.fact("stream_bytes", decoded.stream_bytes);
        let literals: usize = runs.into_iter().map(Step::length).sum();
        description.fact("literals", literals);
        description.fact("matches", matches.len());
        description.fact("in_place_margin", decoded.margin);
        if decoded.stream_bytes < packed.size() {
            description.fact("padding_bytes", packed.size() - decoded.stream_bytes);
        }
        let longest = decoded.steps.iter().map(|step| step.length()).max();
        if let Some(count) = longest.filter(|&count| count > MAX_SHORT_COUNT) {
            description.warnings.push(format!(
                "it copies {count} bytes in one step, and a depacker with a 16-bit count, such as the usual one for the 68000, copies {MAX_SHORT_COUNT} at most. Ours read it."
            ));
        }
        Ok(())
    }

    fn packets(&self, packed: &Packed) -> Result<Vec<Packet>, Error> {
        Ok(packets(&decode(packed.bytes())?.steps))
    }

    fn in_place_margin(&self, packed: &Packed) -> Result<Option<usize>, Error> {
        Ok(Some(decode(packed.bytes())?.margin))
    }

    fn depackers(&self) -> &'static [&'static dyn Depackers] {
        &[&Mos6502, &M68000]
    }

    fn cores_6502(&self) -> Option<&'static dyn frame6502::cores::Cores> {
        Some(&cores::Mos6502)
    }

    fn cores_68000(&self) -> Option<&'static dyn frame68000::Cores> {
        Some(&cores::M68000)
    }
}
