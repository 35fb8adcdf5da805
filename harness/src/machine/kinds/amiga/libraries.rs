//! Kickstart 1.3, as far as a loader, a depacker or a test meets it: its libraries and one process.
//!
//! A library's jump table is filled with an opcode that traps. Its address tells which function was
//! called, and the call goes on at one RTS that all share.

use super::board::AmigaRam;
use super::exec::{self, Heap};
use crate::cpu::Register::{A0, A1, A6, D0, D1, D2, D3, Pc, Status};
use crate::cpu::m68000::{ADDRESS_MASK, LINE_F};
use crate::stop::{Stop, call_name};
use crate::system::m68000::{OperatingSystem, SystemCall};

const VERSION: u16 = 34;
const ENTRY_BYTES: i16 = 6;
const RTS: [u8; 2] = [0x4e, 0x75];
/// The libraries in the ROM, each with the offset of its last function where that is known here.
const LIBRARIES: [(&str, Option<i16>); 7] = [
    ("exec.library", Some(-630)),
    ("dos.library", Some(-222)),
    ("graphics.library", None),
    ("intuition.library", None),
    ("layers.library", None),
    ("mathffp.library", None),
    ("expansion.library", None),
];
const EXEC: usize = 0;
const DOS: usize = 1;
const GRAPHICS: usize = 2;
const INTUITION: usize = 3;

// The system's memory, from its start: a slot for each library, the process, and the two stacks.
/// A jump table and then the base. Tables are as long as later Kickstarts', to name such a call.
const SLOT_BYTES: u32 = 0x800;
const TABLE_BYTES: u32 = 200 * ENTRY_BYTES as u32;
const PROCESS: u32 = LIBRARIES.len() as u32 * SLOT_BYTES;
const SHELL: u32 = PROCESS + 0x100;
const COMMAND_LINE: u32 = SHELL + 0x40;
/// A program returns to here.
const RETURN: u32 = COMMAND_LINE + 0x10;
const END_OF_CALL: u32 = RETURN + 0x10;
const DATA_END: u32 = END_OF_CALL + 0x10;
const USER_STACK: u32 = 0x6000;
const SYSTEM_BYTES: u32 = 0x8000;
/// The vectors, and the shell's screen.
const CHIP_TAKEN: u32 = 0xc000;
/// Fields of a task.
const PRIORITY: u32 = 9;
const SIGNALS_RECEIVED: u32 = 26;
/// What the shell gives a program.
const STACK_BYTES: u32 = 4000;
/// What the console's handles point at.
const INPUT: u32 = COMMAND_LINE + 8;
const OUTPUT: u32 = COMMAND_LINE + 12;

#[derive(Clone)]
pub(super) struct Kickstart {
    ram: AmigaRam,
    heap: Heap,
    /// Where the system's memory starts.
    start: u32,
}

impl Kickstart {
    pub fn new(ram: AmigaRam) -> Self {
        let (start, chip_taken) = match ram.other.is_empty() {
            true => (CHIP_TAKEN, CHIP_TAKEN + SYSTEM_BYTES),
            false => (ram.other.start, CHIP_TAKEN),
        };
        let heap = Heap::new(ram.clone(), chip_taken, SYSTEM_BYTES);
        Self { ram, heap, start }
    }

    fn base(&self, library: usize) -> u32 {
        self.start + library as u32 * SLOT_BYTES + TABLE_BYTES
    }

    pub fn user_stack(&self) -> u32 {
        self.start + USER_STACK
    }

    pub fn supervisor_stack(&self) -> u32 {
        self.start + SYSTEM_BYTES
    }

    pub fn return_address(&self) -> u32 {
        self.start + RETURN
    }

    /// The address of the command line, which holds only a newline.
    pub fn command_line(&self) -> u32 {
        self.start + COMMAND_LINE
    }

    /// Where the shell keeps the address of the program's first hunk, divided by 4.
    pub fn segment_list(&self) -> u32 {
        self.start + SHELL + 60
    }

    /// The address of a new block. The error is the size of the largest block that is free.
    pub fn allocate(&mut self, size: u32, flags: u32) -> Result<u32, u32> {
        self.heap
            .allocate(size, flags)
            .ok_or_else(|| self.heap.largest(flags))
    }

    /// All that the system has in memory at the start, by address.
    pub fn memory(&self) -> Vec<(u32, Vec<u8>)> {
        let long = |address: u32, value: u32| (address, value.to_be_bytes().to_vec());
        let (exec, process) = (self.base(EXEC), self.start + PROCESS);
        let mut memory = vec![(self.start, vec![0; DATA_END as usize])];
        for base in (0..LIBRARIES.len()).map(|library| self.base(library)) {
            memory.push((base - TABLE_BYTES, vec![0xff; TABLE_BYTES as usize]));
            memory.push((base + 20, VERSION.to_be_bytes().to_vec()));
        }
        memory.extend([
            long(4, exec),
            long(exec + 62, self.ram.chip.end), // MaxLocMem
            long(exec + 276, process),          // ThisTask
            (exec + 530, vec![50, 50]),         // VBlankFrequency, PowerSupplyFrequency
            (process + 8, vec![13]),            // its node's type: a process
            long(process + 58, self.user_stack() - STACK_BYTES), // tc_SPLower
            long(process + 62, self.user_stack()), // tc_SPUpper
            long(process + 172, (self.start + SHELL) / 4), // pr_CLI
            long(process + 176, self.user_stack()), // pr_ReturnAddr
            long(self.user_stack(), STACK_BYTES),
            (self.start + END_OF_CALL, RTS.into()),
            (self.command_line(), vec![b'\n']),
        ]);
        memory
    }
}

/// Its traps only stand for jumps into the ROM, so the program's handlers do not see them.
impl OperatingSystem for Kickstart {
    fn call(&mut self, vector: u8, call: &mut SystemCall<'_>) -> Option<Result<(), Stop>> {
        let place = call.core.pc().wrapping_sub(2).checked_sub(self.start)?;
        let library = (place / SLOT_BYTES) as usize;
        let offset = (place % SLOT_BYTES) as i16 - TABLE_BYTES as i16;
        let &(name, _) = LIBRARIES
            .get(library)
            .filter(|_| vector == LINE_F && offset < 0)?;
        if let Some(fault) = self.fault_in_call(library, offset, call.get(A6)) {
            let what = format!("{name} offset {offset}, {fault}");
            return Some(Err(Stop::BadCall(what)));
        }
        call.set(Pc, self.start + END_OF_CALL);
        match (library, offset) {
            // Disable, Enable, Forbid, Permit and WaitBlit change no register.
            (EXEC, -120 | -126 | -132 | -138) | (GRAPHICS, -228) => {}
            (EXEC, -30) => exec::call_as_supervisor(call),
            _ => {
                let unsupported = Stop::UnsupportedLibraryCall {
                    library: name,
                    offset,
                };
                let result = self
                    .function(library, offset, call)
                    .unwrap_or(Err(unsupported));
                return Some(result.map(|result| finish(library, result, call)));
            }
        }
        Some(Ok(()))
    }
}

/// Leaves the result in d0, and noise in the other scratch registers and the condition codes.
fn finish(library: usize, result: u32, call: &mut SystemCall<'_>) {
    call.set(D0, result);
    call.destroy(&[D1, A0, A1]);
    let flags = call.noise.u32(..0x20);
    call.set(Status, call.get(Status) & !0x1f | flags);
    if library == DOS {
        // It is written in BCPL, whose results are in d1.
        call.set(D1, result);
    }
}

impl Kickstart {
    /// Why such a call would crash, whatever its arguments.
    fn fault_in_call(&self, library: usize, offset: i16, a6: u32) -> Option<String> {
        let (name, last) = LIBRARIES[library];
        let function = call_name(name, (offset / -ENTRY_BYTES) as u16);
        let function = function.map_or(String::new(), |function| format!(" ({function})"));
        // DOS finds its base for itself, and Supervisor, CopyMem, CopyMemQuick and WaitBlit need none.
        let needs_base = !matches!(
            (library, offset),
            (DOS, _) | (EXEC, -30 | -624 | -630) | (GRAPHICS, -228)
        );
        if offset % ENTRY_BYTES != 0 {
            Some("which is not the start of a function".into())
        } else if last.is_some_and(|last| offset < last) {
            Some(format!("which Kickstart 1.3 does not have{function}"))
        } else {
            (needs_base && a6 & ADDRESS_MASK != self.base(library))
                .then(|| format!("without the library's base in a6{function}"))
        }
    }

    /// The value for d0, or why the run ends. `None` if the function is not modelled.
    fn function(
        &mut self,
        library: usize,
        offset: i16,
        call: &mut SystemCall<'_>,
    ) -> Option<Result<u32, Stop>> {
        let [d0, d1, d2, d3, a1] = [D0, D1, D2, D3, A1].map(|register| call.get(register));
        let [input, output] = [INPUT, OUTPUT].map(|handle| (self.start + handle) / 4);
        Some(Ok(match (library, offset) {
            (EXEC, -294) if a1 == 0 => self.start + PROCESS, // FindTask
            // SetTaskPri
            (EXEC, -300) => {
                let [old] = call.array_at(a1.wrapping_add(PRIORITY));
                call.store(a1.wrapping_add(PRIORITY), &[d0 as u8]);
                old as i8 as u32
            }
            // SetSignal
            (EXEC, -306) => {
                let signals = self.start + PROCESS + SIGNALS_RECEIVED;
                let old = call.long_at(signals);
                call.store(signals, &(old & !d1 | d0 & d1).to_be_bytes());
                old
            }
            (EXEC, -408) => self.open(&call.text_at(a1), 0), // OldOpenLibrary
            (EXEC, -552) => self.open(&call.text_at(a1), d0), // OpenLibrary
            (DOS, -54) => input,                             // Input
            (DOS, -60) => output,                            // Output
            (DOS, -42) if d1 == input => 0,                  // Read: there is nothing
            // Write
            (DOS, -48) if d1 == output => {
                call.print_from(d2, d3);
                d3
            }
            (DOS, -144) => return Some(Err(Stop::exited_with(d1))), // Exit
            (EXEC, -414) if !(0..LIBRARIES.len()).any(|library| self.base(library) == a1) => {
                let what = format!("CloseLibrary on ${a1:x}, which is no library");
                return Some(Err(Stop::BadCall(what)));
            }
            // CloseLibrary; Delay; LoadView, WaitTOF, OwnBlitter, DisownBlitter; RethinkDisplay
            (EXEC, -414)
            | (DOS, -198)
            | (GRAPHICS, -222 | -270 | -456 | -462)
            | (INTUITION, -390) => call.no_result(),
            (EXEC, _) => return self.heap.call(offset, call),
            _ => return None,
        }))
    }

    fn open(&self, name: &[u8], version: u32) -> u32 {
        let library = LIBRARIES.iter().position(|(own, _)| own.as_bytes() == name);
        let library = library.filter(|_| version <= VERSION.into());
        library.map_or(0, |library| self.base(library))
    }
}
