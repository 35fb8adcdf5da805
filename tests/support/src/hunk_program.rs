//! Writes Amiga executables.

use crunchlab_harness::Cpu;
use crunchlab_harness::image::{HunkKind, HunkMemory};
use crunchlab_harness::machine::MachineKind;
use crunchlab_harness::toolchain::{Choice, Source};

use crate::snippet::{ORIGIN, assemble};

/// The exit code of [`self_checking`] when all is well.
pub const SELF_CHECK_PASSED: i16 = 42;

/// A hunk to write.
pub struct Hunk {
    pub kind: HunkKind,
    pub memory: HunkMemory,
    /// What the header asks for.
    pub size: u32,
    pub bytes: Vec<u8>,
    /// Offsets, each with the index of its target.
    pub relocations: Vec<(u32, u32)>,
}

impl Hunk {
    /// `bytes` are padded to whole longs. Of a BSS hunk only their number counts.
    pub fn new(kind: HunkKind, memory: HunkMemory, bytes: &[u8]) -> Self {
        let mut bytes = bytes.to_vec();
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        Self {
            kind,
            memory,
            size: bytes.len() as u32,
            bytes,
            relocations: Vec::new(),
        }
    }

    /// A whole source file, which must be position independent.
    pub fn assembled(source: &str) -> Self {
        let image = Source::text(Cpu::M68000, "hunk.s", source).assemble(Choice::Builtin);
        Self::new(HunkKind::Code, HunkMemory::Any, &image.unwrap().bytes())
    }

    /// Position independent statements, as [`assemble`] takes them.
    pub fn code(source: &str) -> Self {
        Self::new(
            HunkKind::Code,
            HunkMemory::Any,
            &assemble(MachineKind::Amiga, source).bytes(),
        )
    }
}

pub fn file(hunks: &[Hunk]) -> Vec<u8> {
    let count = hunks.len() as u32;
    let mut longs = vec![0x3f3, 0, count, 0, count - 1];
    longs.extend(
        hunks
            .iter()
            .map(|hunk| (hunk.memory as u32) << 30 | (hunk.size / 4)),
    );
    for hunk in hunks {
        longs.extend([0x3e9 + hunk.kind as u32, hunk.bytes.len() as u32 / 4]);
        if hunk.kind != HunkKind::Bss {
            longs.extend(
                hunk.bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&long| u32::from_be_bytes(long)),
            );
        }
        if !hunk.relocations.is_empty() {
            longs.push(0x3ec);
            longs.extend(
                hunk.relocations
                    .iter()
                    .flat_map(|&(offset, target)| [1, target, offset]),
            );
            longs.push(0);
        }
        longs.push(0x3f2);
    }
    longs.into_iter().flat_map(u32::to_be_bytes).collect()
}

/// A program with code, chip data, BSS and chip BSS, which tests how it was loaded. It prints `ok`.
/// It assumes nothing about the order or the number of its hunks, so a packer may merge them.
pub fn self_checking() -> Vec<u8> {
    checking(include_str!("hunk_check.s"), b"")
}

/// The same without its test of the command line, and with `extra` at the end of its data.
pub fn checking_its_hunks(extra: &[u8]) -> Vec<u8> {
    checking(&without_command_line(), extra)
}

/// The same again, but it exits with 0, so that a shell goes on with its script.
pub fn checking_its_hunks_quietly(extra: &[u8]) -> Vec<u8> {
    checking(
        &without_command_line().replacen("#42,d7", "#0,d7", 1),
        extra,
    )
}

fn without_command_line() -> String {
    include_str!("hunk_check.s").replacen("cmpi.b\t#10,-1(a0,d0.l)", "cmp.b\td7,d7", 1)
}

/// A program of four hunks, with `extra` as its data, that prints how it was started.
pub fn reporting_its_start(extra: &[u8]) -> Vec<u8> {
    let mut code = Hunk::assembled(include_str!("hunk_report.s"));
    code.size += 2000;
    let bss = |memory| Hunk::new(HunkKind::Bss, memory, &[0; 2000]);
    let data = Hunk::new(HunkKind::Data, HunkMemory::Any, extra);
    file(&[code, data, bss(HunkMemory::Chip), bss(HunkMemory::Any)])
}

fn checking(source: &str, extra: &[u8]) -> Vec<u8> {
    let source = Source::text(Cpu::M68000, "hunk_check.s", source);
    let image = source.origin(ORIGIN).assemble(Choice::Builtin).unwrap();
    let table = image.symbol("addresses").unwrap() - ORIGIN;
    let mut code = Hunk::new(HunkKind::Code, HunkMemory::Any, &image.bytes());
    code.relocations = (0..4).map(|hunk| (table + 4 * hunk, hunk)).collect();
    let data = [&[0, 0, 0, 2, 0, 0, 0, 100][..], &[7; 600], extra].concat();
    let mut data = Hunk::new(HunkKind::Data, HunkMemory::Chip, &data);
    data.relocations = vec![(0, 0), (4, 2)];
    let bss = |memory| Hunk::new(HunkKind::Bss, memory, &[0; 2000]);
    file(&[code, data, bss(HunkMemory::Any), bss(HunkMemory::Chip)])
}
