//! An Amiga program's hunks as they are packed, and the writing of an executable.

use super::frame::{Contents, trimmed_len};
use super::relocate::{Address, Relocator};
use crate::Error;
use crate::harness::image::{HunkMemory, HunkProgram};

pub(super) const HEADER: u32 = 0x3f3;
const CODE: u32 = 0x3e9;
const BSS: u32 = 0x3eb;
const END: u32 = 0x3f2;
/// Each hunk that is kept apart takes 4 bytes of a small stack, and some code.
const MOST_HUNKS_APART: usize = 64;
/// DOS puts each hunk at a multiple of this, and the AGA chips need it.
pub(super) const ALIGNMENT: usize = 8;
/// Symbols of what is not packed are put here, past all that is.
const NOWHERE: u32 = 0x4000_0000;

/// Hunks of one memory type that load as one.
pub(super) struct Block {
    pub memory: HunkMemory,
    pub size: usize,
    /// The part of the contents that it begins with, in whole longs. The rest is zero.
    pub contents: std::ops::Range<usize>,
}

/// The first block begins with the first hunk, and comes last in the contents.
pub(super) struct Blocks {
    pub list: Vec<Block>,
    /// For each hunk, its block and its offset there.
    pub places: Vec<(usize, usize)>,
}

impl Blocks {
    /// A block for each hunk, or with `merge` for each memory type.
    fn arrange(program: &HunkProgram, merge: bool) -> Self {
        let hunks = &program.hunks;
        let mut order: Vec<_> = (0..hunks.len()).collect();
        if merge {
            // Zeros at a block's end are not packed, so hunks that have the most go last.
            order[1..].sort_by_key(|&index| {
                let used = trimmed_len(&hunks[index].bytes, 4);
                (
                    used == 0,
                    (hunks[index].size as usize).saturating_sub(used) / 256,
                )
            });
        }
        let (mut list, mut places) = (Vec::<Block>::new(), vec![(0, 0); hunks.len()]);
        for index in order {
            let memory = hunks[index].memory;
            let block = list
                .iter()
                .position(|block| merge && block.memory == memory)
                .unwrap_or_else(|| {
                    list.push(Block {
                        memory,
                        size: 0,
                        contents: 0..0,
                    });
                    list.len() - 1
                });
            let offset = list[block]
                .size
                .next_multiple_of(if memory == HunkMemory::Chip {
                    ALIGNMENT
                } else {
                    4
                });
            places[index] = (block, offset);
            list[block].size = offset + hunks[index].size as usize;
        }
        Self { list, places }
    }

    pub fn are_merged(&self) -> bool {
        self.list.len() < self.places.len()
    }

    /// `most_bytes` bounds all blocks together, before any memory is taken for them.
    pub fn pack(
        program: &HunkProgram,
        merge: bool,
        most_bytes: usize,
    ) -> Result<(Self, Contents), Error> {
        let size: u64 = program.hunks.iter().map(|hunk| u64::from(hunk.size)).sum();
        if size > most_bytes as u64 {
            let cause = format!(
                "its hunks take {} KiB, and the machine has {}: see --memory",
                size >> 10,
                most_bytes >> 10
            );
            return Err(Error::DoesNotFit(cause));
        }
        let mut blocks = Self::arrange(program, merge || program.hunks.len() > MOST_HUNKS_APART);
        let (mut bytes, mut addresses) = (Vec::new(), Vec::new());
        for index in (0..blocks.list.len()).rev() {
            let start = bytes.len();
            let (mut block, mut kept) = (
                vec![0; blocks.list[index].size],
                if index == 0 { 4 } else { 0 },
            );
            for (hunk, &(_, at)) in program
                .hunks
                .iter()
                .zip(&blocks.places)
                .filter(|(_, place)| place.0 == index)
            {
                block[at..][..hunk.bytes.len()].copy_from_slice(&hunk.bytes);
                for relocation in &hunk.relocations {
                    let (offset, (target, target_at)) = (
                        at + relocation.offset as usize,
                        blocks.places[relocation.target],
                    );
                    let field = block[offset..]
                        .first_chunk_mut()
                        .filter(|_| offset % 2 == 0);
                    let field = field.ok_or_else(|| {
                        Error::Unsupported(format!(
                            "the relocation at offset {} is odd, which a 68000 cannot load",
                            relocation.offset
                        ))
                    })?;
                    *field = u32::from_be_bytes(*field)
                        .wrapping_add(target_at as u32)
                        .to_be_bytes();
                    addresses.push(Address {
                        offset: start + offset,
                        target,
                    });
                    kept = kept.max(offset + 4);
                }
            }
            if index == 0 && block.is_empty() {
                return Err(Error::Unsupported(
                    "its first hunk, where it would start, is empty".into(),
                ));
            }
            bytes.extend(&block[..trimmed_len(&block, 4).max(kept.next_multiple_of(4))]);
            blocks.list[index].contents = start..bytes.len();
        }
        let sizes: Vec<_> = blocks.list.iter().map(|block| block.size).collect();
        let placed = program.placed(|index, _| {
            let (block, offset) = blocks.places[index];
            let contents = &blocks.list[block].contents;
            if offset < contents.len() {
                (contents.start + offset) as u32
            } else {
                NOWHERE
            }
        });
        let contents = Contents {
            relocator: Relocator::mark(&mut bytes, addresses, &sizes),
            bytes,
            symbols: placed.symbols().to_vec(),
            entry: blocks.list[0].contents.start,
        };
        Ok((blocks, contents))
    }
}

/// An executable of `code` and then BSS hunks. `hunks` has the memory type and size of each, the
/// first included. DOS needs only the last END.
pub(super) fn executable(code: &[u8], hunks: &[(HunkMemory, usize)]) -> Vec<u8> {
    let longs = |bytes: usize| bytes.div_ceil(4) as u32;
    let mut header = vec![HEADER, 0, hunks.len() as u32, 0, hunks.len() as u32 - 1];
    header.extend(hunks.iter().map(|&(memory, size)| {
        longs(size)
            | match memory {
                HunkMemory::Any => 0,
                HunkMemory::Chip => 1 << 30,
                HunkMemory::Fast => 1 << 31,
            }
    }));
    header.extend([CODE, longs(code.len())]);
    let mut file: Vec<u8> = header.into_iter().flat_map(u32::to_be_bytes).collect();
    file.extend(code);
    file.resize(file.len().next_multiple_of(4), 0);
    let rest = hunks[1..].iter().flat_map(|&(_, size)| [BSS, longs(size)]);
    file.extend(rest.chain([END]).flat_map(u32::to_be_bytes));
    file
}
