//! The format as the commands see it.

use super::container::{HEADER_BYTES, MAGIC};
use super::decode::decode;
use super::{cores, depacker, encode};
use crate::formats::frame6502;
use crate::formats::{Codec, Depackers, Description, Packet};
use crate::harness::Cpu;
use crate::lz::MAX_RAW_BYTES;
use crate::{Error, PackOptions, Packed};

pub(crate) struct Apv2;

impl Codec for Apv2 {
    fn max_raw_bytes(&self, _cpu: Option<Cpu>) -> usize {
        MAX_RAW_BYTES
    }

    fn recognise(&self, _file_name: &str, bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    fn pack(&self, raw: &[u8], options: &PackOptions) -> Result<Vec<Vec<u8>>, Error> {
        Ok(vec![encode::pack(raw, options.profile)])
    }

    fn unpack(&self, packed: &Packed) -> Result<Vec<u8>, Error> {
        Ok(decode(packed.bytes())?.bytes)
    }

    fn describe(&self, packed: &Packed, description: &mut Description) -> Result<(), Error> {
        decode(packed.bytes())?.describe(packed.size(), HEADER_BYTES, description);
        Ok(())
    }

    fn packets(&self, packed: &Packed) -> Result<Vec<Packet>, Error> {
        Ok(decode(packed.bytes())?.packets)
    }

    fn in_place_margin(&self, packed: &Packed) -> Result<Option<usize>, Error> {
        Ok(Some(decode(packed.bytes())?.margin(packed.size())))
    }

    fn depackers(&self) -> &'static [&'static dyn Depackers] {
        &[&depacker::Mos6502]
    }

    fn cores_6502(&self) -> Option<&'static dyn frame6502::cores::Cores> {
        Some(&cores::Mos6502)
    }
}
