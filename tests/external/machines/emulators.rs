//! Whole machines as independent witnesses: VICE for the C64, Hatari for the ST.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use crate::needs::{self, Missing};

/// VICE's x64sc, as the first C64, with the old CIAs and Commodore's ROMs.
pub struct Vice {
    node: PathBuf,
    core: PathBuf,
    model: &'static str,
}

impl Vice {
    pub fn find() -> Result<Self, Missing> {
        Ok(Self {
            node: needs::tool("node")?,
            core: needs::folder("CRUNCHLAB_VICE")?,
            model: "C64 PAL",
        })
    }

    pub fn ntsc(self) -> Self {
        Self {
            model: "C64 NTSC",
            ..self
        }
    }

    /// Loads and runs a .prg, or the first program of a .d64, and returns the 64 KiB of RAM as soon as `bytes` stand at `address`,
    /// or else after `max_frames` (50 a second; booting and loading take some 200).
    pub fn run_until(
        &self,
        program: &[u8],
        address: u16,
        bytes: &[u8],
        max_frames: u32,
    ) -> Vec<u8> {
        let folder = tempfile::tempdir().unwrap();
        let name = if program.len() > 0x1_0002 {
            "disk.d64"
        } else {
            "program.prg"
        };
        fs::write(folder.path().join(name), program).unwrap();
        fs::write(folder.path().join("awaited.bin"), bytes).unwrap();
        let mut node = Command::new(&self.node);
        node.arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/external/machines/vice.cjs"
        ));
        node.arg(self.core.canonicalize().unwrap())
            .args([name, self.model])
            .args([address.to_string(), max_frames.to_string()]);
        let output = node
            .current_dir(&folder)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        assert!(output.status.success(), "VICE failed: {}", text_of(&output));
        fs::read(folder.path().join("ram.bin")).unwrap()
    }
}

/// Hatari as a 4 MiB ST with no ROM. It loads text at $1100, and puts the stacks at $18000 and
/// $20000, so a program that reaches those must move them.
pub struct Hatari {
    program: PathBuf,
    processor: Processor,
    /// Debugger commands for the moment before the program's first instruction.
    at_start: String,
}

/// Those with caches have them turned on.
#[derive(Clone, Copy, Debug)]
pub enum Processor {
    M68000 = 0,
    M68030 = 3,
    M68040 = 4,
}

/// What Hatari showed when a program came to an address.
pub struct Visit {
    /// Its cycle counter, bus waits included.
    pub clock: u64,
    /// The first MiB of RAM.
    pub ram: Vec<u8>,
}

pub struct HatariRun {
    /// The code given to `Pterm`. Hatari also gives 0 when its minute runs out, so use another.
    pub exit_code: Option<i32>,
    /// The first visit to each of the addresses asked for, which must come in that order.
    pub visits: Vec<Visit>,
}

impl Hatari {
    pub fn find() -> Result<Self, Missing> {
        Ok(Self {
            program: needs::tool("hatari")?,
            processor: Processor::M68000,
            at_start: String::new(),
        })
    }

    pub fn on(mut self, processor: Processor) -> Self {
        self.processor = processor;
        self.at_start += match processor {
            Processor::M68000 => "",
            Processor::M68030 => "r CACR=$101\n",
            Processor::M68040 => "r CACR=$80008000\n",
        };
        self
    }

    /// With the stack at the top of memory, as TOS has it. Hatari's stand-in for TOS leaves it at
    /// $18000, even if that is inside the program.
    pub fn with_room_for_a_large_bss(mut self) -> Self {
        self.at_start += "r A7=$3efff8\nw l $3efffc $1000\n";
        self
    }

    /// With the basepage in a0, and no stack.
    pub fn starting_accessories(mut self) -> Self {
        self.at_start += "r A0=$1000\nr A7=0\n";
        self
    }

    /// Runs a TOS program to its end, or for an emulated minute.
    pub fn run(&self, program: &[u8], addresses: &[u32]) -> HatariRun {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);
        fs::write(path("TEST.PRG"), program).unwrap();
        let mut breakpoints = String::new();
        if !self.at_start.is_empty() {
            fs::write(path("start.ini"), &self.at_start).unwrap();
            breakpoints += "b pc = $1100 :once :trace :file start.ini\n";
        }
        for (index, address) in addresses.iter().enumerate() {
            breakpoints += &format!("b pc = ${address:x} :once :trace :file visit{index}.ini\n");
            let commands = format!("e CycleCounter\nsavebin ram{index}.bin 0 $100000\n");
            fs::write(path(&format!("visit{index}.ini")), commands).unwrap();
        }
        fs::write(path("debug.ini"), breakpoints).unwrap();

        let options = "--tos none --machine st --memsize 4 --cpu-exact on --compatible on --sound off \
            --fast-forward on --frameskips 8 --log-level warn --alert-level fatal --confirm-quit off \
            --run-vbls 3000 --parse debug.ini";
        let mut hatari = Command::new(&self.program);
        hatari
            .args(options.split_whitespace())
            .args(["--cpulevel", &(self.processor as u8).to_string()])
            .arg(path("TEST.PRG"));
        hatari
            .env("HOME", folder.path())
            .env("SDL_VIDEODRIVER", "dummy")
            .env("SDL_AUDIODRIVER", "dummy");
        let output = hatari
            .current_dir(&folder)
            .stdin(Stdio::null())
            .output()
            .unwrap();

        // The debugger answers `= %101 (bin), #5 (dec), $5 (hex)`.
        let log = text_of(&output);
        let clocks = log.lines().filter_map(|line| {
            line.split_once(" (dec)")?
                .0
                .rsplit_once('#')?
                .1
                .parse()
                .ok()
        });
        let visit = |(index, clock)| Visit {
            clock,
            ram: fs::read(path(&format!("ram{index}.bin"))).unwrap(),
        };
        let visits: Vec<_> = clocks.enumerate().map(visit).collect();
        assert_eq!(
            visits.len(),
            addresses.len(),
            "Hatari did not reach every address:\n{log}"
        );
        HatariRun {
            exit_code: output.status.code(),
            visits,
        }
    }
}

fn text_of(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}
