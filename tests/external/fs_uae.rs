//! FS-UAE as an A500 with 1 MiB, on the AROS ROM that it has built in.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::needs::{self, Missing};

/// It boots in some seven seconds, unless the computer is busy.
const PATIENCE: Duration = Duration::from_secs(150);

pub struct FsUae {
    emulator: PathBuf,
    display_server: PathBuf,
}

/// A process that ends when the test does.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl FsUae {
    pub fn find() -> Result<Self, Missing> {
        Ok(Self {
            emulator: needs::tool("fs-uae")?,
            display_server: needs::tool("Xvfb")?,
        })
    }

    /// Runs `programs` one after the other from the shell, and returns what each has printed. The
    /// last must print something. `others` are further files for the disk.
    pub fn run(&self, programs: &[Vec<u8>], others: &[(&str, &[u8])]) -> Vec<Vec<u8>> {
        let folder = tempfile::tempdir().unwrap();
        let disk = folder.path().join("disk");
        fs::create_dir_all(disk.join("S")).unwrap();
        let mut script = String::new();
        for (index, program) in programs.iter().enumerate() {
            fs::write(disk.join(format!("program{index:02}")), program).unwrap();
            script += &format!("program{index:02} >SYS:output{index:02}\n");
        }
        fs::write(disk.join("S/Startup-Sequence"), script).unwrap();
        for (name, bytes) in others {
            fs::write(disk.join(name), bytes).unwrap();
        }

        let mut server = Command::new(&self.display_server);
        server.args(["-displayfd", "1", "-nolisten", "tcp", "-terminate"]);
        let mut server = Running(
            server
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        let mut display = String::new();
        BufReader::new(server.0.stdout.as_mut().unwrap())
            .read_line(&mut display)
            .unwrap();
        let mut emulator = Command::new(&self.emulator);
        emulator
            .args(["--amiga_model=A500", "--accuracy=1", "--slow_memory=512"])
            .args(["--kickstart_file=internal", "--warp_mode=1"])
            // Drawing takes most of its time.
            .args(["--window_width=160", "--window_height=128"])
            .arg(format!("--hard_drive_0={}", disk.display()))
            .env("DISPLAY", format!(":{}", display.trim()))
            .env("HOME", folder.path())
            .env("ALSOFT_DRIVERS", "null");
        let mut emulator = Running(
            emulator
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );

        let output = |index| fs::read(disk.join(format!("output{index:02}"))).unwrap_or_default();
        let start = Instant::now();
        while output(programs.len() - 1).is_empty() && start.elapsed() < PATIENCE {
            assert_eq!(emulator.0.try_wait().unwrap(), None, "FS-UAE has ended");
            std::thread::sleep(Duration::from_millis(100));
        }
        (0..programs.len()).map(output).collect()
    }
}
