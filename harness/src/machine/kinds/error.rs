//! What can be wrong with a machine's set-up. What goes wrong in a run is a `Stop`.

use std::path::PathBuf;
use std::str::FromStr;

use super::MachineKind;
use crate::cpu::Register;
use crate::stop::Guard;
use crate::{AddressRange, Cpu};

/// A request that the machine cannot meet.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MachineError {
    /// Bytes that do not lie in RAM.
    #[error("{len} bytes at ${address:04x} do not fit: the RAM of machine {kind} {}", ram_extent(*kind))]
    OutsideRam {
        /// The machine.
        kind: MachineKind,
        /// The first address.
        address: u32,
        /// The number of bytes.
        len: usize,
    },
    /// A hunk of an Amiga executable that the free memory cannot hold.
    #[error("hunk {index} needs {len} bytes of {memory}, and the largest free block has {largest}")]
    NoRoomForHunk {
        /// Which hunk, from 0.
        index: usize,
        /// Its size, with the 8 bytes that the loader puts before it.
        len: u32,
        /// The kind of RAM, for people.
        memory: &'static str,
        /// The size of the largest free block of that kind.
        largest: u32,
    },
    /// A register of the other processor.
    #[error("the {cpu} has no {}", register.title())]
    NoSuchRegister {
        /// The machine's processor.
        cpu: Cpu,
        /// The register asked for.
        register: Register,
    },
    /// A value with more bits than its register.
    #[error("${value:x} does not fit in {}", register.title())]
    ValueTooLarge {
        /// The register.
        register: Register,
        /// The value.
        value: u32,
    },
    /// A register that the contract takes was not set before the run.
    #[error("the contract takes {}, which has not been set", .0.title())]
    InputNotSet(Register),
    /// Something that is meant for another machine.
    #[error("machine {kind} cannot take {what}")]
    WrongMachine {
        /// The machine.
        kind: MachineKind,
        /// What it was given.
        what: &'static str,
    },
    /// A name that is not a machine, register or guard.
    #[error("there is no {what} `{name}`; there are {known}")]
    UnknownName {
        /// What was to be named.
        what: &'static str,
        /// The name given.
        name: String,
        /// The right names, as a list for people.
        known: String,
    },
    /// A folder of C64 ROMs that cannot be used.
    #[error("{}: {cause}", path.display())]
    Roms {
        /// The folder, or a file in it.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
}

fn ram_extent(kind: MachineKind) -> String {
    let written = |ram: &AddressRange| format!("${:x}-${:x}", ram.first(), ram.last());
    match kind.description().ram {
        [ram] => format!("ends at ${:04x}", ram.last()),
        all => format!(
            "is {}",
            all.iter().map(written).collect::<Vec<_>>().join(" and ")
        ),
    }
}

/// The error for a `name` that is none of the `known` ones.
pub(super) fn unknown(
    what: &'static str,
    name: &str,
    known: impl Iterator<Item = &'static str>,
) -> MachineError {
    let (name, known) = (name.into(), known.collect::<Vec<_>>().join(", "));
    MachineError::UnknownName { what, name, known }
}

impl FromStr for Register {
    type Err = MachineError;

    /// Takes the names that [`Display`](std::fmt::Display) writes, in any case, the flags' full
    /// names, and `s`, `a7` and `p`. `x` is the 6502's register; the 68000's flag is `extend`.
    fn from_str(name: &str) -> Result<Self, MachineError> {
        Self::named(name).ok_or_else(|| unknown("register", name, Self::names()))
    }
}

impl FromStr for Guard {
    type Err = MachineError;

    /// Takes a guard's name, with `-` or `_`.
    fn from_str(name: &str) -> Result<Self, MachineError> {
        let all = Self::ALL.iter().copied();
        all.clone()
            .find(|guard| guard.name() == name.replace('_', "-"))
            .ok_or_else(|| unknown("guard", name, all.map(Self::name)))
    }
}
