//! Why a run ends. These are plain values, which systems and their observers both give.

use std::fmt;

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The subroutine returned to its caller.
    Returned,
    /// The next instruction is at the address given to [`Run::until`](crate::machine::Run::until).
    Reached(u32),
    /// A C64 program returned from its SYS.
    ReturnedToBasic,
    /// A TOS or Amiga program ended with this code.
    Exited(i16),
    /// The run used up its cycles.
    CycleLimit,
    /// A guard fired.
    Violation(Violation),
    /// A C64 program went to this address in a ROM that the machine does not have.
    AbsentRom(u32),
    /// A 6502 met an opcode that halts it.
    Jam,
    /// A 6502 met BRK.
    Break,
    /// A 68000 used this odd address for a word, a long or an instruction.
    AddressError(u32),
    /// An ST or an Amiga has nothing at this address, or an ST keeps it for supervisor mode.
    BusError(u32),
    /// A 68000 met this opcode, which is no instruction.
    IllegalInstruction(u16),
    /// A 68000 raised the exception with this vector number, and no handler was installed.
    Exception(u8),
    /// A 68000 executed STOP, and nothing will interrupt it.
    Halted,
    /// A TOS program called a function that the machine does not have.
    UnsupportedCall {
        /// 1 for GEMDOS, 2 for GEM, 13 for the BIOS, 14 for the XBIOS; 10 for Line-A, after its vector.
        trap: u8,
        /// The function's number.
        function: u16,
    },
    /// An Amiga program called a function that the machine does not have.
    UnsupportedLibraryCall {
        /// The library's name, such as `exec.library`.
        library: &'static str,
        /// The function's offset from the library's base.
        offset: i16,
    },
    /// A program made this call, which would crash or corrupt TOS 1.04 or Kickstart 1.3.
    BadCall(String),
}

impl Stop {
    /// The end of a program whose code is a long. One that is too large stays as large as can be.
    pub(crate) fn exited_with(code: u32) -> Self {
        Self::Exited((code as i32).clamp(i16::MIN.into(), i16::MAX.into()) as i16)
    }

    /// The cause as a word for scripts, such as `returned` or `cycle-limit`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Returned => "returned",
            Self::Reached(_) => "reached",
            Self::ReturnedToBasic => "returned-to-basic",
            Self::Exited(_) => "exited",
            Self::CycleLimit => "cycle-limit",
            Self::Violation(_) => "violation",
            Self::AbsentRom(_) => "absent-rom",
            Self::Jam => "jam",
            Self::Break => "brk",
            Self::AddressError(_) => "address-error",
            Self::BusError(_) => "bus-error",
            Self::IllegalInstruction(_) => "illegal-instruction",
            Self::Exception(_) => "exception",
            Self::Halted => "halted",
            Self::UnsupportedCall { .. } | Self::UnsupportedLibraryCall { .. } => {
                "unsupported-call"
            }
            Self::BadCall(_) => "bad-call",
        }
    }
}

/// The name of a function of GEMDOS, the BIOS, the XBIOS or an Amiga library.
pub(crate) fn call_name(system: &str, number: u16) -> Option<&'static str> {
    include_str!("call_names.txt").lines().find_map(|line| {
        let mut words = line.strip_prefix(system)?.split_whitespace();
        let first: u16 = words.next()?.parse().ok()?;
        words.nth(number.checked_sub(first)?.into())
    })
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Returned => write!(f, "returned"),
            Self::Reached(address) => write!(f, "reached ${address:04x}"),
            Self::ReturnedToBasic => write!(f, "returned to BASIC"),
            Self::Exited(code) => write!(f, "exited with code {code}"),
            Self::CycleLimit => write!(f, "timed out at the cycle limit"),
            Self::Violation(violation) => violation.fmt(f),
            Self::AbsentRom(address) => {
                write!(f, "went to ${address:04x}, in a ROM that is absent")
            }
            Self::Jam => write!(f, "halted on a JAM opcode"),
            Self::Break => write!(f, "hit BRK"),
            Self::AddressError(address) => write!(f, "address error: ${address:04x} is odd"),
            Self::BusError(address) => write!(f, "bus error at ${address:04x}"),
            Self::IllegalInstruction(opcode) => write!(f, "illegal instruction ${opcode:04x}"),
            Self::Exception(vector) => match vector {
                5 => write!(f, "division by zero"),
                6 => write!(f, "CHK out of bounds"),
                7 => write!(f, "TRAPV with V set"),
                8 => write!(f, "privilege violation"),
                32..48 => write!(f, "TRAP #{} has no handler", vector - 32),
                _ => write!(f, "exception {vector} has no handler"),
            },
            Self::Halted => write!(f, "halted on STOP"),
            Self::UnsupportedLibraryCall { library, offset } => {
                write!(f, "called {library} offset {offset}, which is not modelled")?;
                call_name(library, offset.unsigned_abs() / 6)
                    .map_or(Ok(()), |name| write!(f, " ({name})"))
            }
            Self::BadCall(what) => write!(f, "called {what}"),
            Self::UnsupportedCall { trap, function } => {
                let system = match trap {
                    1 => "GEMDOS",
                    2 => "GEM",
                    10 => "Line-A",
                    13 => "BIOS",
                    _ => "XBIOS",
                };
                write!(
                    f,
                    "called {system} function ${function:02x}, which is not modelled"
                )?;
                call_name(system, *function).map_or(Ok(()), |name| write!(f, " ({name})"))
            }
        }
    }
}

/// One of the checks. [`Contract::allow`](crate::guard::Contract::allow) turns it off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Guard {
    /// `write`: a write outside the allowed ranges and the routine's own stack.
    Write,
    /// `unwritten-read`: a read of memory that nothing loaded or wrote, or where the contract allows
    /// that, a result that depends on it. Dummy reads and prefetch do not count.
    UnwrittenRead,
    /// `unset-register`: a result that changes with a register or flag that the caller did not set.
    UnsetRegister,
    /// `over-read`: a read just past either end of the input.
    OverRead,
    /// `overtake`: a write onto input that has not been read yet.
    Overtake,
    /// `kept-register`: a register that differs on return, and is not declared clobbered.
    KeptRegister,
    /// `stack`: a stack deeper than declared, or out of balance on return.
    Stack,
    /// `interrupt`: on the C64, interrupts enabled while `$01` or the vector is unsafe, or an
    /// interrupt that destroys the program's data.
    Interrupt,
}

impl Guard {
    /// Every guard.
    pub const ALL: &'static [Self] = &[
        Self::Write,
        Self::UnwrittenRead,
        Self::UnsetRegister,
        Self::OverRead,
        Self::Overtake,
        Self::KeptRegister,
        Self::Stack,
        Self::Interrupt,
    ];

    /// The name in specs and messages.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Write => "write",
            Self::UnwrittenRead => "unwritten-read",
            Self::UnsetRegister => "unset-register",
            Self::OverRead => "over-read",
            Self::Overtake => "overtake",
            Self::KeptRegister => "kept-register",
            Self::Stack => "stack",
            Self::Interrupt => "interrupt",
        }
    }
}

impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a guard found. [`Outcome::describe`](crate::machine::Outcome::describe) adds the
/// instruction's text, label and source line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The guard that fired.
    pub guard: Guard,
    /// The address of the instruction at fault.
    pub pc: u32,
    /// The memory address concerned, if there is one.
    pub address: Option<u32>,
    /// What the instruction did.
    pub message: String,
}

impl Violation {
    pub(crate) fn new(guard: Guard, pc: u32, address: Option<u32>, message: String) -> Self {
        Self {
            guard,
            pc,
            address,
            message,
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "guard `{}`: {}", self.guard, self.message)
    }
}
