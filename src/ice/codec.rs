//! The format as the commands see it.

use crate::codec::{Codec, Description, Packet};
use crate::harness::Cpu;
use crate::{Error, PackOptions, Packed, StubOptions};

pub(crate) struct Ice;

fn missing<T>() -> Result<T, Error> {
    Err(Error::Unsupported("ice is not written yet".into()))
}

impl Codec for Ice {
    fn cpu(&self) -> Cpu {
        Cpu::M68000
    }

    fn max_raw_bytes(&self) -> usize {
        0
    }

    fn recognise(&self, _file_name: &str, _bytes: &[u8]) -> bool {
        false
    }

    fn pack(&self, _raw: &[u8], _options: &PackOptions) -> Result<Vec<Vec<u8>>, Error> {
        missing()
    }

    fn unpack(&self, _packed: &Packed) -> Result<Vec<u8>, Error> {
        missing()
    }

    fn describe(&self, _packed: &Packed, _description: &mut Description) -> Result<(), Error> {
        missing()
    }

    fn packets(&self, _packed: &Packed) -> Result<Vec<Packet>, Error> {
        missing()
    }

    fn variants(&self) -> Vec<StubOptions> {
        Vec::new()
    }
}
