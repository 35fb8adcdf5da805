//! The branch directions and the code that no run reached.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;

use crate::cpu::{Exit, Instruction};
use crate::spec::program::Program;

/// What no run did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missed {
    /// Took this branch.
    Branch,
    /// Went on past this branch.
    FallThrough,
    /// Reached these bytes of code.
    Code(usize),
}

/// A place that no run reached.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unreached {
    /// What was missed.
    pub missed: Missed,
    /// The address of the branch, or of the first instruction.
    pub address: u32,
    /// Its file and line, if they are known.
    pub line: Option<(PathBuf, u32)>,
    /// The branch directions that this accounts for.
    pub directions: usize,
    place: String,
}

impl fmt::Display for Unreached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.missed {
            Missed::Branch => write!(f, "never taken: {}", self.place),
            Missed::FallThrough => write!(f, "always taken: {}", self.place),
            Missed::Code(bytes) => write!(f, "never ran: {bytes} bytes from {}", self.place),
        }
    }
}

/// The number of branch directions, and what `steps` miss.
pub(super) fn list(
    program: &Program,
    code: BTreeMap<u32, Instruction>,
    steps: &BTreeSet<(u32, u32)>,
) -> (usize, Vec<Unreached>) {
    let image = &program.image;
    let (mut branches, mut list) = (0, Vec::<Unreached>::new());
    for (address, instruction) in code {
        let is_branch =
            matches!(instruction.decoded.exit, Exit::Branch(target) if target != instruction.end());
        let nexts: Vec<_> = steps
            .range((address, 0)..=(address, u32::MAX))
            .map(|&(_, next)| next)
            .collect();
        let (missed, directions) = match nexts[..] {
            [] => (
                Some(Missed::Code(instruction.bytes.len())),
                2 * usize::from(is_branch),
            ),
            [next] if is_branch && next == instruction.end() => (Some(Missed::Branch), 1),
            _ if is_branch && !nexts.contains(&instruction.end()) => (Some(Missed::FallThrough), 1),
            _ => (None, 0),
        };
        branches += 2 * usize::from(is_branch);
        match (missed, list.last_mut()) {
            (
                Some(Missed::Code(more)),
                Some(Unreached {
                    missed: Missed::Code(bytes),
                    address: first,
                    directions: sum,
                    ..
                }),
            ) if *first + *bytes as u32 == address => {
                (*bytes, *sum) = (*bytes + more, *sum + directions)
            }
            (Some(missed), _) => list.push(Unreached {
                missed,
                address,
                line: image
                    .line_at(address)
                    .map(|line| (line.file.to_owned(), line.number)),
                directions,
                place: instruction.describe(Some(image)),
            }),
            (None, _) => {}
        }
    }
    (branches, list)
}
