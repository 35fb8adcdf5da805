//! Atari 8-bit executables: $ffff, then blocks that each have a first and a last address.

use super::{Image, ImageError};

const KIND: &str = ".xex file";
const MARK: [u8; 2] = [0xff, 0xff];
/// DOS jumps through this vector once the file has loaded.
const RUNAD: u32 = 0x2e0;
/// DOS calls through this one after each block that sets it.
const INITAD: u32 = 0x2e2;

impl Image {
    /// Reads an Atari 8-bit executable. Its [`entry`](Self::entry) is its RUNAD, else its INITAD,
    /// else its first block. Those two vectors are no part of the image.
    pub fn from_xex(file: &[u8]) -> Result<Self, ImageError> {
        if !file.starts_with(&MARK) {
            return Err(ImageError::at_byte(KIND, 0, "it does not start with $ffff"));
        }
        let (mut image, mut rest, mut first_block) = (Self::default(), file, None);
        let mut vectors = [None; 4];
        while !rest.is_empty() {
            rest = rest.strip_prefix(&MARK).unwrap_or(rest);
            let fault = |cause: &str| ImageError::at_byte(KIND, file.len() - rest.len(), cause);
            let cut_short = || fault("it ends inside a block");
            let (&[a, b, c, d], after) = rest.split_first_chunk().ok_or_else(cut_short)?;
            let [first, last] = [[a, b], [c, d]].map(|word| u32::from(u16::from_le_bytes(word)));
            let len = last
                .checked_sub(first)
                .ok_or_else(|| fault("a block runs backward"))?
                + 1;
            let (bytes, later) = after.split_at_checked(len as usize).ok_or_else(cut_short)?;
            if first >= RUNAD && last < RUNAD + 4 {
                let slots = vectors[(first - RUNAD) as usize..].iter_mut();
                slots
                    .zip(bytes)
                    .for_each(|(slot, &byte)| *slot = Some(byte));
            } else {
                image.overlay(first, bytes);
                first_block.get_or_insert(first);
            }
            rest = later;
        }
        let vector = |address: u32| {
            let index = (address - RUNAD) as usize;
            Some(u32::from(u16::from_le_bytes([
                vectors[index]?,
                vectors[index + 1]?,
            ])))
        };
        image.entry = vector(RUNAD).or(vector(INITAD)).or(first_block);
        if let (Some(_), Some(init)) = (vector(RUNAD), vector(INITAD)) {
            image.doubts.push(format!(
                "its INITAD routine at ${init:04x} is not called while it loads"
            ));
        }
        Ok(image.indexed())
    }
}
