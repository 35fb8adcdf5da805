//! What a routine promises, as one value.

use std::collections::BTreeSet;

use super::Guard;
use crate::cpu::Register;
use crate::image::Image;
use crate::{AddressRange, Cpu};

/// The order in which a depacker reads its stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From the lowest address up.
    Forward,
    /// From the highest address down.
    Backward,
}

/// What a range of memory is to the routine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    ZeroPage,
    Work(String),
    Code,
    Input(Option<Direction>),
    Output,
    Writable,
    Readable,
}

/// What a routine needs, gives and destroys. The same value writes the [`header`](Self::header)
/// of its source and drives the guards, so the comment cannot lie.
///
/// Ranges are a start and a length; an empty one is ignored. Those that change from run to run
/// ([`code`](Self::code), [`input`](Self::input), [`stream`](Self::stream), [`output`](Self::output),
/// [`writable`](Self::writable) and [`readable`](Self::readable)) stay out of the header.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Contract {
    pub(crate) cpu: Cpu,
    pub(super) title: String,
    pub(super) notes: Vec<(String, String)>,
    pub(crate) takes: Vec<(Register, String)>,
    pub(crate) returns: Vec<(Register, String)>,
    kept: BTreeSet<Register>,
    pub(super) ranges: Vec<(Role, AddressRange)>,
    pub(super) stack: Option<u32>,
    pub(super) over_read: u32,
    pub(super) self_modifying: bool,
    pub(super) allows_unused_reads: bool,
    /// Whether an `input` is taken for a `stream` in the direction of its last two reads.
    pub(crate) follows_reader: bool,
    pub(super) size: Option<usize>,
    pub(super) allowed: BTreeSet<Guard>,
}

impl Contract {
    /// A routine that writes nothing but its own stack, and keeps every register, and on the 6502
    /// the D and I flags. The condition flags are free to change.
    pub fn new(cpu: Cpu, title: impl Into<String>) -> Self {
        Self {
            cpu,
            title: title.into(),
            notes: Vec::new(),
            takes: Vec::new(),
            returns: Vec::new(),
            kept: Self::kept_by_default(cpu).collect(),
            ranges: Vec::new(),
            stack: None,
            over_read: 0,
            self_modifying: false,
            allows_unused_reads: false,
            follows_reader: false,
            size: None,
            allowed: BTreeSet::new(),
        }
    }

    /// Adds a line to the header that no guard checks, such as the command to pack with.
    pub fn note(mut self, heading: impl Into<String>, text: impl Into<String>) -> Self {
        self.notes.push((heading.into(), text.into()));
        self
    }

    /// The caller must set `register`. Once a contract takes any, the result may depend on no other.
    pub fn takes(mut self, register: Register, meaning: impl Into<String>) -> Self {
        self.takes.push((register, meaning.into()));
        self
    }

    /// `register` holds a result.
    pub fn returns(mut self, register: Register, meaning: impl Into<String>) -> Self {
        self.returns.push((register, meaning.into()));
        self
    }

    /// These registers or flags may hold anything on return.
    pub fn clobbers(mut self, registers: impl IntoIterator<Item = Register>) -> Self {
        for register in registers {
            self.kept.remove(&register);
        }
        self
    }

    /// Every register and flag may hold anything on return, unless [`keeps`](Self::keeps) follows.
    pub fn clobbers_all(mut self) -> Self {
        self.kept.clear();
        self
    }

    /// These registers or flags must be unchanged on return.
    pub fn keeps(mut self, registers: impl IntoIterator<Item = Register>) -> Self {
        self.kept.extend(registers);
        self
    }

    /// Zero-page bytes that the routine may write.
    pub fn zero_page(self, start: u32, len: usize) -> Self {
        self.range(Role::ZeroPage, start, len)
    }

    /// Work memory at a fixed address, which the routine may write.
    pub fn work(self, purpose: impl Into<String>, start: u32, len: usize) -> Self {
        self.range(Role::Work(purpose.into()), start, len)
    }

    /// The most bytes of stack that it uses, besides the caller's return address and interrupts.
    pub fn stack(mut self, bytes: u32) -> Self {
        self.stack = Some(bytes);
        self
    }

    /// It may read this many bytes beyond an input: after a forward stream, before a backward
    /// one, and on both sides of any other.
    pub fn over_read(mut self, bytes: u32) -> Self {
        self.over_read = bytes;
        self
    }

    /// It may write to its own [`code`](Self::code).
    pub fn self_modifying(mut self) -> Self {
        self.self_modifying = true;
        self
    }

    /// It may read memory that nothing has set, as long as its result does not depend on that.
    /// Such reads are listed in [`Outcome::unused_reads`](crate::machine::Outcome).
    pub fn allow_unused_reads(mut self) -> Self {
        self.allows_unused_reads = true;
        self
    }

    /// Its size, for the header.
    pub fn size(mut self, bytes: usize) -> Self {
        self.size = Some(bytes);
        self
    }

    /// Turns one guard off.
    pub fn allow(mut self, guard: Guard) -> Self {
        self.allowed.insert(guard);
        self
    }

    /// Where the routine itself lies. The space that `image` reserves (BSS) becomes writable.
    pub fn code(mut self, image: &Image) -> Self {
        for segment in image.segments() {
            self = self.range(Role::Code, segment.address, segment.bytes.len());
        }
        for range in image.reserved() {
            self = self.writable(range.first(), range.size());
        }
        self
    }

    /// Data that it reads in any order. No byte may be overwritten before it has been read.
    pub fn input(self, start: u32, len: usize) -> Self {
        self.range(Role::Input(None), start, len)
    }

    /// Like [`input`](Self::input), but bytes that the reader has skipped may be overwritten.
    pub fn stream(self, start: u32, len: usize, direction: Direction) -> Self {
        self.range(Role::Input(Some(direction)), start, len)
    }

    /// Its result, which it may write and which must not depend on an unset register.
    pub fn output(self, start: u32, len: usize) -> Self {
        self.range(Role::Output, start, len)
    }

    /// Other addresses that it may write, I/O registers included.
    pub fn writable(self, start: u32, len: usize) -> Self {
        self.range(Role::Writable, start, len)
    }

    /// Addresses that it may read although nothing wrote them, or they lie beside the input.
    /// Its result must still not depend on what nothing wrote.
    pub fn readable(self, start: u32, len: usize) -> Self {
        self.range(Role::Readable, start, len)
    }

    /// Every declared range, with a word or the purpose that says what it is, for a memory map.
    pub fn regions(&self) -> Vec<(String, AddressRange)> {
        let name = |role: &Role| match role {
            Role::ZeroPage => "zero page".into(),
            Role::Work(purpose) => purpose.clone(),
            Role::Code => "code".into(),
            Role::Input(_) => "input".into(),
            Role::Output => "output".into(),
            Role::Writable => "writable".into(),
            Role::Readable => "readable".into(),
        };
        self.ranges
            .iter()
            .map(|(role, range)| (name(role), *range))
            .collect()
    }

    /// The part beyond the address space is dropped.
    fn range(mut self, role: Role, start: u32, len: usize) -> Self {
        let room = (self.cpu.last_address() + 1).saturating_sub(start) as usize;
        self.ranges
            .extend(AddressRange::with_len(start, len.min(room)).map(|range| (role, range)));
        self
    }

    pub(super) fn kept_by_default(cpu: Cpu) -> impl Iterator<Item = Register> {
        let modes = [Register::Decimal, Register::InterruptDisable];
        let modes = modes
            .into_iter()
            .filter(move |flag| flag.max_value(cpu).is_some());
        Register::general(cpu).iter().copied().chain(modes)
    }

    pub(crate) fn kept(&self) -> impl Iterator<Item = Register> {
        self.kept
            .iter()
            .copied()
            .filter(|&register| !self.is_result(register))
    }

    pub(super) fn is_result(&self, register: Register) -> bool {
        self.returns.iter().any(|&(result, _)| result == register)
    }

    pub(crate) fn checks(&self, guard: Guard) -> bool {
        !self.allowed.contains(&guard)
    }

    pub(crate) fn ranges_of(&self, role: Role) -> impl Iterator<Item = AddressRange> {
        self.ranges
            .iter()
            .filter(move |(own, _)| *own == role)
            .map(|&(_, range)| range)
    }

    /// Whether `address` lies in a range with this role.
    pub(crate) fn has(&self, role: Role, address: u32) -> bool {
        self.ranges_of(role).any(|range| range.contains(address))
    }

    pub(super) fn inputs(&self) -> impl Iterator<Item = (AddressRange, Option<Direction>)> {
        self.ranges.iter().filter_map(|(role, range)| match role {
            Role::Input(direction) => Some((*range, *direction)),
            _ => None,
        })
    }

    pub(super) fn writable_ranges(&self) -> impl Iterator<Item = AddressRange> {
        let writable = self.ranges.iter().filter(|(role, _)| match role {
            Role::ZeroPage | Role::Work(_) | Role::Output | Role::Writable => true,
            Role::Code => self.self_modifying,
            Role::Input(_) | Role::Readable => false,
        });
        writable.map(|&(_, range)| range)
    }
}
