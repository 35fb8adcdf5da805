//! Commodore program files: a load address, then the bytes.

use super::{Image, ImageError};

const KIND: &str = ".prg file";

impl Image {
    /// Reads a C64 .prg file. Its [`entry`](Self::entry) is that of its
    /// [`sys_call`](Self::sys_call), if it has one.
    pub fn from_prg(file: &[u8]) -> Result<Self, ImageError> {
        let [low, high, body @ ..] = file else {
            let cause = "it ends inside its load address";
            return Err(ImageError::at_byte(KIND, file.len(), cause));
        };
        let address = usize::from(u16::from_le_bytes([*low, *high]));
        if body.is_empty() {
            let cause = "nothing follows the load address";
            return Err(ImageError::at_byte(KIND, 2, cause));
        }
        if address + body.len() > 0x1_0000 {
            let cause = format!(
                "its {} bytes load at ${address:04x} and run past $ffff, to ${:x}",
                body.len(),
                address + body.len() - 1
            );
            return Err(ImageError::at_byte(KIND, 2 + 0x1_0000 - address, cause));
        }
        let mut image = Self::raw(address as u32, body);
        image.entry = image.sys_call().map(|call| call.address.into());
        Ok(image)
    }
}
