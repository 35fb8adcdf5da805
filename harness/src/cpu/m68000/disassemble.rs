//! Disassembly by the `m68000` crate, respelled as assemblers write it.

use m68000::MemoryAccess;
use m68000::instruction::{Direction, Instruction as Decoded, Operands};
use m68000::isa::Isa;

use crate::cpu::Instruction;

struct Window {
    address: u32,
    bytes: [u8; Instruction::MAX_BYTES],
}

impl MemoryAccess for Window {
    fn get_byte(&mut self, address: u32) -> Option<u8> {
        let at = address.wrapping_sub(self.address) as usize;
        Some(self.bytes.get(at).copied().unwrap_or(0))
    }

    fn get_word(&mut self, address: u32) -> Option<u16> {
        Some(u16::from_be_bytes([
            self.get_byte(address)?,
            self.get_byte(address + 1)?,
        ]))
    }

    fn set_byte(&mut self, _: u32, _: u8) -> Option<()> {
        None
    }

    fn set_word(&mut self, _: u32, _: u16) -> Option<()> {
        None
    }

    fn reset_instruction(&mut self) {}
}

/// The length and text of the instruction that starts with `bytes`.
pub(crate) fn disassemble(address: u32, bytes: [u8; Instruction::MAX_BYTES]) -> (usize, String) {
    let opcode = u16::from_be_bytes([bytes[0], bytes[1]]);
    let address = address & 0xff_fffe;
    let mut window = Window { address, bytes };
    let mut words = window.iter_u16(address);
    let decoded = match Isa::from(opcode) {
        Isa::Unknown => None,
        _ => Decoded::from_memory(&mut words).ok(),
    };
    let Some(decoded) = decoded else {
        return (2, format!("dc.w ${opcode:04x}"));
    };
    let len = ((words.next_addr - address) as usize).min(Instruction::MAX_BYTES);
    let text = match decoded.operands {
        Operands::DirectionSizeEffectiveAddressList(direction, size, mode, mask) => {
            // With -(An), the mask's bits run the other way.
            let list = register_list(if opcode & 0x38 == 0x20 {
                mask.reverse_bits()
            } else {
                mask
            });
            match direction {
                Direction::MemoryToRegister => format!("movem.{size} {mode},{list}"),
                _ => format!("movem.{size} {list},{mode}"),
            }
        }
        _ => decoded.disassemble(),
    };
    (len, respell(&text))
}

fn respell(text: &str) -> String {
    let text = text.to_lowercase().replace(", ", ",").replace("0x", "$");
    // A branch comes as `bne -4 <$1000>`: keep the target alone.
    match text.split_once(" <") {
        Some((head, target)) => {
            let head = head.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
            format!("{head}{}", target.trim_end_matches('>'))
        }
        None => text,
    }
}

fn register_list(mask: u16) -> String {
    let mut groups = Vec::new();
    for (letter, mut bits) in [('d', mask & 0xff), ('a', mask >> 8)] {
        while bits != 0 {
            let first = bits.trailing_zeros();
            let last = first + (bits >> first).trailing_ones() - 1;
            groups.push(if first == last {
                format!("{letter}{first}")
            } else {
                format!("{letter}{first}-{letter}{last}")
            });
            bits &= !0 << (last + 1);
        }
    }
    groups.join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(words: &[u16]) -> (usize, String) {
        let mut bytes = [0; Instruction::MAX_BYTES];
        for (pair, word) in bytes.chunks_mut(2).zip(words) {
            pair.copy_from_slice(&word.to_be_bytes());
        }
        disassemble(0x1000, bytes)
    }

    #[test]
    fn reads_like_source() {
        assert_eq!(text(&[0x12d8]), (2, "move.b (a0)+,(a1)+".into()));
        assert_eq!(text(&[0x51c8, 0xfffc]), (4, "dbf d0,$ffe".into()));
        assert_eq!(text(&[0x66fe]), (2, "bne $1000".into()));
        assert_eq!(
            text(&[0x48e7, 0xe0c2]),
            (4, "movem.l d0-d2/a0-a1/a6,-(a7)".into())
        );
    }

    #[test]
    fn every_opcode_has_a_text() {
        for opcode in 0..=u16::MAX {
            let (len, text) = text(&[opcode, 0xffff, 0x8000, 0xffff, 0x8000]);
            assert!((2..=10).contains(&len) && !text.is_empty(), "{opcode:04x}");
        }
    }
}
