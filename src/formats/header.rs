//! Reading the header of a packed file.

use crate::{Error, Format};

pub(super) struct Reader<'a> {
    format: Format,
    file: &'a [u8],
    pub offset: usize,
}

impl<'a> Reader<'a> {
    /// Starts after `magic`, which must be there.
    pub fn new(format: Format, file: &'a [u8], magic: &[u8; 4]) -> Result<Self, Error> {
        let mut reader = Self {
            format,
            file,
            offset: 0,
        };
        if &reader.bytes()? != magic {
            let cause = format!("it does not start with `{}`", magic.escape_ascii());
            return Err(format.damaged(0, cause));
        }
        Ok(reader)
    }

    pub fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let cut_short = || {
            self.format
                .damaged(self.file.len(), "the file ends inside its header")
        };
        let bytes = self.file[self.offset..]
            .first_chunk()
            .ok_or_else(cut_short)?;
        self.offset += N;
        Ok(*bytes)
    }

    /// A size from 1 to `limit`, in the byte order of `number`.
    pub fn size(&mut self, number: fn([u8; 4]) -> u32, limit: usize) -> Result<usize, Error> {
        let size = number(self.bytes()?) as usize;
        if !(1..=limit).contains(&size) {
            let cause = format!("its size is given as {size}, and must be 1 to {limit}");
            return Err(self.format.damaged(self.offset - 4, cause));
        }
        Ok(size)
    }
}
