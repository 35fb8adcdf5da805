//! A decoded instruction in Motorola's syntax.

use crate::cpu::{Decoded, Mode, Operand, Reach};

pub(super) fn print(address: u32, decoded: &Decoded) -> String {
    let suffix = (decoded.size).map_or("", |size| [".b", ".w", ".l"][usize::from(size / 2)]);
    let present = (decoded.operands.iter()).filter(|operand| operand.mode != Mode::None);
    let operands: Vec<_> = present.map(|own| operand(address, decoded, own)).collect();
    let text = format!("{}{suffix} {}", decoded.name(), operands.join(","));
    text.trim_end().into()
}

fn operand(address: u32, decoded: &Decoded, operand: &Operand) -> String {
    let (base, value) = (register(operand.register.into()), operand.value);
    let index_size = if operand.is_index_long { 'l' } else { 'w' };
    let index = format!("{}.{index_size}", register(operand.index.into()));
    let from_pc = (value.wrapping_sub(address) as i32).wrapping_sub(operand.offset.into());
    match (operand.mode, operand.reach) {
        (Mode::Immediate, _) => immediate(decoded, value),
        (Mode::Absolute, Reach::Short) => format!("(${:x}).w", value as u16),
        (Mode::Absolute, Reach::Long) => format!("(${value:x}).l"),
        (Mode::Absolute, Reach::Relative) => format!("({from_pc},pc)"),
        (Mode::Indexed, _) => format!("({from_pc},pc,{index})"),
        (Mode::Based, _) if operand.offset == 0 => format!("({base})"),
        (Mode::Based, _) => format!("({},{base})", value as i32),
        (Mode::BasedIndexed, _) => format!("({},{base},{index})", value as i32),
        (Mode::PostIncrement, _) => format!("({base})+"),
        (Mode::PreDecrement, _) => format!("-({base})"),
        (Mode::List, _) => register_list(value),
        (Mode::Target, _) if decoded.is_invalid() => format!("${value:04x}"),
        (Mode::Target, _) => format!("${value:x}"),
        (Mode::Flags, _) => "ccr".into(),
        (Mode::Status, _) => "sr".into(),
        (Mode::UserStack, _) => "usp".into(),
        _ => base,
    }
}

/// Addresses and flags are in hex.
fn immediate(decoded: &Decoded, value: u32) -> String {
    let is_flags = matches!(decoded.operands[1].mode, Mode::Flags | Mode::Status);
    match decoded.mnemonic {
        _ if is_flags => format!("#${value:x}"),
        "movea" | "stop" => format!("#${value:x}"),
        "moveq" | "link" => format!("#{}", value as i32),
        _ => format!("#{value}"),
    }
}

fn register(number: u32) -> String {
    format!("{}{}", if number < 8 { 'd' } else { 'a' }, number % 8)
}

fn register_list(mask: u32) -> String {
    let mut groups = Vec::new();
    for mut bits in [mask & 0xff, mask & 0xff00] {
        while bits != 0 {
            let first = bits.trailing_zeros();
            let last = first + (bits >> first).trailing_ones() - 1;
            groups.push(match first == last {
                true => register(first),
                false => format!("{}-{}", register(first), register(last)),
            });
            bits &= !0 << (last + 1);
        }
    }
    groups.join("/")
}
