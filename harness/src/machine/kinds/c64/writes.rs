//! Tells a depacker's output from its own code, its tables and its moved stream, by the way in which
//! each was written.
//!
//! A *writer* is a store instruction. One that moves a block keeps a fixed distance from the address
//! that was read before it. One that unpacks keeps changing that distance, and takes turns with its
//! fellows, for literals, matches and runs, at one advancing address.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::stop::Stop;
use crate::system::{Observer, Retired};

const MEMORY: usize = 0x1_0000;
/// Two writers take turns if one goes on beside the other within this many instructions.
const TURN_INSTRUCTIONS: u64 = 4000;
/// A writer that changes its distance less often than this only moves blocks.
const BLOCK_BYTES: u32 = 256;
/// The most bytes of the output that a depacker is taken to change afterwards.
const PATCHES: u32 = 4;
/// Below this, a depacker may put back what it found, or clear the screen.
const SYSTEM_END: usize = 0x0800;
/// A byte may be moved, filled and unpacked. Variables soon have more writers, which is no progress.
const WRITERS_OF_A_BYTE: u8 = 4;

#[derive(Clone, Copy, Default)]
struct Cell {
    writer: Option<u16>,
    /// The writer of the byte that was read for it.
    source_writer: Option<u16>,
    written_at: u64,
    /// How often it has had a new writer.
    writers: u8,
    was_read: bool,
}

#[derive(Clone, Copy, Default)]
struct Writer {
    began_at: u64,
    writes: u32,
    /// Its writes to another address than its last, and those of them that changed the distance.
    steps: u32,
    jumps: u32,
    /// Its writes over its own bytes.
    rewrites: u32,
    /// Its bytes that others have written over, and the last of those.
    lost: u32,
    lost_to: u16,
    last: u16,
    distance: u16,
    /// Its `writes` when the run last stopped in its bytes.
    writes_when_entered: u32,
}

impl Writer {
    /// Whether it keeps a variable or a table.
    fn is_scratch(&self) -> bool {
        self.rewrites > self.writes / 8
    }

    fn moves_blocks(&self) -> bool {
        // An index into the zero page wraps, which is one jump.
        self.jumps < 2 || self.steps / self.jumps > BLOCK_BYTES
    }
}

/// What one set of writers has left in memory.
pub(super) struct Output {
    /// For each address.
    pub holds: Vec<bool>,
    /// Whether they did more than move blocks.
    pub is_unpacked: bool,
}

/// Ends the run with [`Stop::Reached`] before each piece of code that has been newly written.
pub(super) struct Writes {
    cells: Vec<Cell>,
    /// By their addresses.
    writers: Vec<Writer>,
    /// Pairs of writers that took turns.
    turns: BTreeSet<[u16; 2]>,
    /// Grows while addresses are newly read or written.
    pub progress: usize,
    instructions: u64,
    /// `None` in a ROM.
    pc: Option<u16>,
    /// The last read of this instruction, and of the last one that only read.
    read: Option<u16>,
    source: u16,
}

impl Writes {
    pub fn new() -> Self {
        Self {
            cells: vec![Cell::default(); MEMORY],
            writers: vec![Writer::default(); MEMORY],
            turns: BTreeSet::new(),
            progress: 0,
            instructions: 0,
            pc: None,
            read: None,
            source: 0,
        }
    }

    pub fn bytes_read(&self, range: Range<usize>) -> usize {
        self.cells[range]
            .iter()
            .filter(|cell| cell.was_read)
            .count()
    }

    fn writer(&self, pc: u16) -> &Writer {
        &self.writers[usize::from(pc)]
    }

    /// Whether a writer's bytes have since been changed by one that took no turns with it.
    fn fills_table(&self, pc: u16) -> bool {
        let writer = self.writer(pc);
        writer.lost > PATCHES && !self.turns.contains(&[pc, writer.lost_to])
    }

    /// The writer that made a byte. Unpacked bytes may have been moved since.
    fn maker(&self, address: usize) -> Option<u16> {
        let cell = self.cells[address];
        let unpacks = |&pc: &u16| !self.writer(pc).moves_blocks() && !self.writer(pc).is_scratch();
        let earlier = cell.source_writer.filter(unpacks);
        let moves = |pc| self.writer(pc).steps > 0 && self.writer(pc).moves_blocks();
        cell.writer
            .map(|pc| earlier.filter(|_| moves(pc)).unwrap_or(pc))
    }

    /// The bytes of the writer that made `address`, and of all that took turns with it.
    pub fn output_with(&self, address: usize, file_bytes: usize) -> Output {
        let mut fellows = Vec::from_iter(self.maker(address));
        let mut is_fellow = vec![false; MEMORY];
        let mut next = 0;
        while let Some(&pc) = fellows.get(next) {
            is_fellow[usize::from(pc)] = true;
            for &[_, other] in self.turns.range([pc, 0]..=[pc, u16::MAX]) {
                if !self.writer(other).is_scratch()
                    && !self.fills_table(other)
                    && !std::mem::replace(&mut is_fellow[usize::from(other)], true)
                {
                    fellows.push(other);
                }
            }
            next += 1;
        }
        let is_theirs = |address| {
            self.maker(address)
                .is_some_and(|pc| is_fellow[usize::from(pc)])
        };
        let mut holds: Vec<_> = (0..MEMORY).map(is_theirs).collect();
        // Afterwards, a byte among theirs may have been patched, or a run filled in.
        let end = (0..MEMORY)
            .filter(|&at| holds[at])
            .map(|at| self.cells[at].written_at)
            .max();
        for address in 0x100..MEMORY {
            let cell = self.cells[address];
            let is_run = |pc| self.writer(pc).steps > 0 && Some(self.writer(pc).began_at) > end;
            let is_patch =
                holds[address - 1] && holds[address + 1..].iter().take(2).any(|&held| held);
            holds[address] |= end.is_some_and(|end| cell.written_at > end)
                && (is_patch
                    || cell.writer.is_some_and(is_run)
                        && (address >= SYSTEM_END || holds[address - 1]));
        }
        let sum =
            |count: fn(&Writer) -> u32| fellows.iter().map(|&pc| count(self.writer(pc))).sum();
        let together = Writer {
            steps: sum(|writer| writer.steps),
            jumps: sum(|writer| writer.jumps),
            ..Writer::default()
        };
        // Long runs look like blocks, but give more bytes than there were.
        let has_grown = holds.iter().filter(|&&is_held| is_held).count() > file_bytes;
        let is_unpacked = !together.moves_blocks() || has_grown && together.jumps >= 2;
        Output { holds, is_unpacked }
    }

    #[inline(always)]
    fn note_read(&mut self, address: u32) {
        let was_read = &mut self.cells[address as u16 as usize].was_read;
        self.progress += usize::from(!std::mem::replace(was_read, true));
    }
}

impl Observer for Writes {
    #[inline(always)]
    fn begin(&mut self, pc: u32, by_system: bool) {
        self.instructions += 1;
        self.pc = (!by_system).then_some(pc as u16);
        self.source = self.read.take().unwrap_or(self.source);
    }

    #[inline(always)]
    fn fetch(&mut self, address: u32) {
        self.note_read(address);
    }

    #[inline(always)]
    fn read(&mut self, address: u32, _: u8) {
        self.note_read(address);
        self.read = self.pc.map(|_| address as u16);
    }

    fn write(&mut self, address: u32, _: u8) {
        let (Some(pc), at) = (self.pc, address as u16) else {
            return;
        };
        // What a store reads is a pointer, or the byte that it changes.
        self.read = None;
        let old = self.cells[usize::from(at)];
        let is_new = old.writer != Some(pc);
        self.progress += usize::from(is_new && old.writers < WRITERS_OF_A_BYTE);
        if let Some(other) = old.writer.filter(|_| is_new) {
            let other = &mut self.writers[usize::from(other)];
            (other.lost, other.lost_to) = (other.lost + 1, pc);
        }

        let writer = &mut self.writers[usize::from(pc)];
        let distance = at.wrapping_sub(self.source);
        if writer.writes == 0 {
            writer.began_at = self.instructions;
        } else if writer.last != at {
            writer.steps += 1;
            writer.jumps += u32::from(writer.distance != distance);
        }
        writer.writes += 1;
        writer.rewrites += u32::from(!is_new);
        (writer.last, writer.distance) = (at, distance);

        for beside in [at.checked_sub(1), at.checked_add(1)].into_iter().flatten() {
            let cell = self.cells[usize::from(beside)];
            // To write over another's bytes is not to go on from them.
            if let Some(other) = cell.writer
                && other != pc
                && ![Some(other), Some(pc)].contains(&old.writer)
                && self.instructions - cell.written_at < TURN_INSTRUCTIONS
            {
                self.turns.extend([[pc, other], [other, pc]]);
            }
        }
        self.cells[usize::from(at)] = Cell {
            writer: Some(pc),
            source_writer: self.cells[usize::from(self.source)].writer,
            written_at: self.instructions,
            writers: old.writers.saturating_add(is_new.into()),
            was_read: old.was_read,
        };
    }

    #[inline(always)]
    fn wants_to_see(&self, retired: &Retired) -> bool {
        self.cells[retired.next as u16 as usize]
            .writer
            .is_some_and(|pc| {
                let writer = self.writer(pc);
                // Code that changes one of its own opcodes has no steps.
                writer.writes != writer.writes_when_entered
                    && (writer.steps > 0 || writer.writes == 1)
            })
    }

    fn retire(&mut self, retired: &Retired, stop: Option<&Stop>) -> Option<Stop> {
        let pc = self.cells[retired.next as usize].writer;
        let writer = usize::from(pc.filter(|_| stop.is_none() && self.wants_to_see(retired))?);
        self.writers[writer].writes_when_entered = self.writers[writer].writes;
        Some(Stop::Reached(retired.next))
    }

    fn has_written(&self, address: u32) -> bool {
        self.cells[address as usize].writer.is_some()
    }
}
