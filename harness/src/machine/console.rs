//! What programs print.

use super::Machine;
use crate::system::Computer;

impl Machine {
    /// What a program has printed, without the control codes that would drive a terminal.
    pub fn console_text(&self) -> String {
        if let Computer::C64(_) = self.system {
            return petscii_text(self.console());
        }
        let shown = |byte: u8| match byte {
            b'\r' => None,
            b' '..=b'~' | b'\n' | b'\t' => Some(byte.into()),
            _ => Some(char::REPLACEMENT_CHARACTER),
        };
        self.console().iter().copied().filter_map(shown).collect()
    }

    /// What a program has printed through TOS or the C64's CHROUT, in that machine's character set.
    pub fn console(&self) -> &[u8] {
        match &self.system {
            Computer::M68000(system) => &system.services.console,
            Computer::C64(system) => &system.board.console,
            _ => &[],
        }
    }
}

/// The text of what CHROUT was given. The C64 starts in upper case, and colours and cursor keys
/// are left out.
fn petscii_text(bytes: &[u8]) -> String {
    let mut has_lower_case = false;
    let shown = |&byte: &u8| {
        match byte {
            0x0e => has_lower_case = true,
            0x8e => has_lower_case = false,
            _ => {}
        }
        Some(match byte {
            0x0d | 0x8d => '\n',
            0x00..0x20 | 0x80..0xa0 => return None,
            b'A'..=b'Z' if has_lower_case => byte.to_ascii_lowercase().into(),
            0x61..=0x7a | 0xc1..=0xda if has_lower_case => (byte & 0x1f | 0x40).into(),
            0x5c => '£',
            0x5e => '↑',
            0x5f => '←',
            0xa0 => ' ',
            b' '..=b']' => byte.into(),
            _ => char::REPLACEMENT_CHARACTER,
        })
    };
    bytes.iter().filter_map(shown).collect()
}
