//! The GEMDOS, BIOS and XBIOS calls that a depacker or a test needs.

use crate::cpu::Register;
use crate::cpu::m68000::{Core, SUPERVISOR, TRAP_0};
use crate::stop::Stop;
use crate::system::memory::Ram;
use crate::system::{MachineKind, Observer};

const GEMDOS: u8 = 1;
const BIOS: u8 = 13;
const XBIOS: u8 = 14;

/// Where `Supexec` keeps the RTE that its subroutine returns to.
const SUPEXEC_RETURN: u32 = 0x600;
/// A program that prints for ever must not fill the host's memory.
const MAX_CONSOLE_BYTES: usize = 1 << 20;

/// The machine, as a system call sees it.
pub(crate) struct Call<'a> {
    pub core: &'a mut Core,
    pub ram: &'a mut Ram,
    pub observer: Option<&'a mut dyn Observer>,
}

impl Call<'_> {
    fn word(&self, offset: u32) -> u16 {
        u16::from_be_bytes(self.ram.array(self.core.sp().wrapping_add(offset)))
    }

    fn long(&self, offset: u32) -> u32 {
        u32::from_be_bytes(self.ram.array(self.core.sp().wrapping_add(offset)))
    }

    fn store(&mut self, address: u32, bytes: &[u8]) {
        let address = address & 0xff_ffff;
        self.ram.write(address, bytes);
        if let Some(observer) = &mut self.observer {
            observer.loaded(address, bytes.len());
        }
    }

    /// `Super`: 1 asks for the mode; any other value changes it, and is the supervisor's stack.
    fn switch_mode(&mut self, stack: u32) -> u32 {
        let mut registers = self.core.registers();
        let (status, sp, ssp) = (
            registers.value(Register::Status),
            self.core.sp(),
            registers.value(Register::Ssp),
        );
        if stack == 1 {
            return if status & SUPERVISOR == 0 {
                0
            } else {
                u32::MAX
            };
        }
        registers.set(Register::Status, status ^ SUPERVISOR);
        registers.set(Register::Usp, sp);
        registers.set(Register::Ssp, if stack == 0 { sp } else { stack });
        self.core.set_registers(&registers);
        ssp
    }

    /// `Supexec`: calls a subroutine from inside an exception frame.
    fn call_as_supervisor(&mut self, subroutine: u32) {
        let mut registers = self.core.registers();
        let status = registers.value(Register::Status);
        let frame = [
            &SUPEXEC_RETURN.to_be_bytes()[..],
            &(status as u16).to_be_bytes(),
            &self.core.pc().to_be_bytes(),
        ]
        .concat();
        let ssp = registers
            .value(Register::Ssp)
            .wrapping_sub(frame.len() as u32);
        self.store(ssp, &frame);
        self.store(SUPEXEC_RETURN, &[0x4e, 0x73]);
        registers.set(Register::Status, status | SUPERVISOR);
        registers.set(Register::Ssp, ssp);
        registers.set(Register::Pc, subroutine);
        self.core.set_registers(&registers);
    }
}

#[derive(Clone)]
pub(crate) struct Tos {
    console: Vec<u8>,
    screen: u32,
    /// The memory that `Malloc` hands out. It is empty until `Mshrink` gives some back.
    free: std::ops::Range<u32>,
}

impl Tos {
    pub fn new(kind: MachineKind) -> Self {
        let end = kind.stack_top();
        Self {
            console: Vec::new(),
            screen: end,
            free: end..end,
        }
    }

    pub fn console(&self) -> &[u8] {
        &self.console
    }

    /// Serves the TRAP with this vector, or says why the run ends.
    pub fn call(&mut self, vector: u8, mut call: Call<'_>) -> Result<(), Stop> {
        let (trap, function) = (vector.wrapping_sub(TRAP_0), call.word(0));
        let result = match (trap, function) {
            (GEMDOS, 0x00) => return Err(Stop::Exited(0)), // Pterm0
            (GEMDOS, 0x4c) => return Err(Stop::Exited(call.word(2) as i16)), // Pterm
            (GEMDOS, 0x31) => return Err(Stop::Exited(call.word(6) as i16)), // Ptermres
            (GEMDOS, 0x02) => self.print(call.word(2) as u8), // Cconout
            (BIOS, 0x03) => self.print(call.word(4) as u8), // Bconout
            (GEMDOS, 0x09) => self.print_string(call.long(2), call.ram), // Cconws
            (GEMDOS, 0x01 | 0x07 | 0x08) => 0x0039_0020,   // Cconin, Crawcin, Cnecin: the space bar
            (GEMDOS, 0x0b) => u32::MAX,                    // Cconis: it is always pressed
            (GEMDOS, 0x20) => call.switch_mode(call.long(2)), // Super
            (GEMDOS, 0x48) => self.allocate(call.long(2)), // Malloc
            (GEMDOS, 0x49) => 0,                           // Mfree: nothing is handed out twice
            (GEMDOS, 0x4a) => self.shrink(call.long(4), call.long(8)), // Mshrink
            (XBIOS, 0x02 | 0x03) => self.screen,           // Physbase, Logbase
            (XBIOS, 0x04..=0x07 | 0x25) => 0, // Getrez, Setscreen, Setpalette, Setcolor, Vsync
            (XBIOS, 0x26) => {
                call.call_as_supervisor(call.long(2));
                return Ok(());
            }
            (GEMDOS | BIOS | XBIOS, _) => return Err(Stop::UnsupportedCall { trap, function }),
            _ => return Err(Stop::Exception(vector)),
        };
        let mut registers = call.core.registers();
        registers.set(Register::D0, result);
        call.core.set_registers(&registers);
        Ok(())
    }

    fn print(&mut self, byte: u8) -> u32 {
        if self.console.len() < MAX_CONSOLE_BYTES {
            self.console.push(byte);
        }
        0
    }

    fn print_string(&mut self, address: u32, ram: &mut Ram) -> u32 {
        let bytes = (0..).map(|offset| u8::from_be_bytes(*ram.unit(address.wrapping_add(offset))));
        let room = MAX_CONSOLE_BYTES - self.console.len();
        self.console
            .extend(bytes.take(room).take_while(|&byte| byte != 0));
        0
    }

    fn allocate(&mut self, size: u32) -> u32 {
        let room = self.free.end - self.free.start;
        if size == u32::MAX {
            return room;
        }
        if size == 0 || size > room {
            return 0;
        }
        let block = self.free.start;
        self.free.start += size.next_multiple_of(2);
        block
    }

    /// Only the program's own block, which at first reaches to the end, gives anything back.
    fn shrink(&mut self, block: u32, size: u32) -> u32 {
        if block == super::BASEPAGE && self.free.is_empty() {
            self.free.start = block
                .saturating_add(size)
                .min(self.free.end)
                .next_multiple_of(2);
        }
        0
    }
}
