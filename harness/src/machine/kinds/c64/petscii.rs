//! The C64's character set.

/// The text of what CHROUT was given. The C64 starts in upper case, and colours and cursor keys
/// are left out.
pub(super) fn text(bytes: &[u8]) -> String {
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
