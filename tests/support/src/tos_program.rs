//! Writes TOS program files.

use crunchlab_harness::Cpu;
use crunchlab_harness::machine::MachineKind;
use crunchlab_harness::toolchain::{Choice, Source};

/// The exit code of [`self_checking`] when all is well.
pub const SELF_CHECK_PASSED: i16 = 42;

/// A program file whose longs at `relocations`, in rising order, hold addresses.
pub fn file(text: &[u8], data: &[u8], bss: u32, symbols: &[u8], relocations: &[u32]) -> Vec<u8> {
    let fields = [
        text.len() as u32,
        data.len() as u32,
        bss,
        symbols.len() as u32,
        0,
        0,
    ];
    let mut table = relocations.first().unwrap_or(&0).to_be_bytes().to_vec();
    for pair in relocations.windows(2) {
        let step = pair[1] - pair[0] - 2;
        table.extend(vec![1; step as usize / 254]);
        table.push((step % 254 + 2) as u8);
    }
    table.extend(relocations.first().map(|_| 0));
    let fields = fields.map(u32::to_be_bytes);
    [
        &[0x60, 0x1a],
        fields.as_flattened(),
        &[0, 0],
        text,
        data,
        symbols,
        &table,
    ]
    .concat()
}

/// A program with relocations and BSS, which tests how it was loaded.
pub fn self_checking() -> Vec<u8> {
    relocatable(include_str!("self_check.s"), 100, b"")
}

/// A program that tests only its addresses and its BSS, with `extra` at the end of its data.
pub fn checking_its_addresses(extra: &[u8]) -> Vec<u8> {
    relocatable(include_str!("address_check.s"), 70_000, extra)
}

fn relocatable(source: &str, bss_bytes: u32, extra: &[u8]) -> Vec<u8> {
    let [low, high] = [0, 0x1_0000].map(|origin| {
        let source = Source::text(Cpu::M68000, "check.s", source).origin(origin);
        let source = source.define("BSS_BYTES", bss_bytes.into());
        source
            .define("EXTRA_BYTES", extra.len() as i64)
            .assemble(Choice::Builtin)
            .unwrap()
    });
    // The two builds differ in the second byte of each address.
    let (mut bytes, moved) = (low.bytes(), high.bytes());
    let differing = (0..bytes.len()).filter(|&index| bytes[index] != moved[index]);
    let relocations: Vec<_> = differing.map(|index| index as u32 - 1).collect();
    bytes.splice(bytes.len() - extra.len().., extra.iter().copied());
    let (text, data) = bytes.split_at(low.symbol("data").unwrap() as usize);
    file(text, data, bss_bytes, b"", &relocations)
}

/// A file with this text, no data, and a relocation unless `relocation` is 0.
pub fn tos_file(text: &[u8], bss: u32, relocation: u32) -> Vec<u8> {
    let relocations = Some(relocation).filter(|&offset| offset != 0);
    file(text, &[], bss, &[], relocations.as_slice())
}

/// A program of position independent statements, as [`snippet::assemble`](crate::snippet::assemble)
/// takes them, that then exits with d7. Its data starts with the word 42.
pub fn exiting_with_d7(source: &str) -> Vec<u8> {
    let source = format!("{source} / move.w d7,-(sp) / move.w #$4c,-(sp) / trap #1");
    let text = crate::snippet::assemble(MachineKind::St, &source).bytes();
    file(&text, &[&[0, 42], &[7; 600][..]].concat(), 10, b"", &[])
}

/// Exits with 42 if a5 is on its data and a4 on its BSS.
pub fn reading_its_registers() -> Vec<u8> {
    exiting_with_d7("move.w (a5),d7 / lea 602(a5),a5 / suba.l a4,a5 / add.w a5,d7")
}

/// Exits with 42 if it is started as a desk accessory.
pub fn accessory() -> Vec<u8> {
    exiting_with_d7(
        "top: lea top-256(pc),a1 / lea top+500(pc),sp / cmpa.l a0,a1 / seq d7 / andi.w #42,d7",
    )
}
