//! Runs an outside tool with no shell, within limits, and leaves none of its processes behind.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use process_wrap::std::{ChildWrapper, CommandWrap};

/// More than any tool has to say, and more than any stream that fits in a machine.
const MAX_OUTPUT_BYTES: u64 = 32 << 20;
/// A tool is looked at after an eighth of its time so far, within these bounds.
const POLL: [Duration; 2] = [Duration::from_micros(100), Duration::from_millis(10)];

/// Each run holds this for reading, so that a writer waits until no tool is left.
static RUNNING: RwLock<()> = RwLock::new(());
static IS_EXITING: AtomicBool = AtomicBool::new(false);

/// When a tool is stopped, if it has not ended by itself.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    pub time: Duration,
    /// Once this is set, its time is up.
    pub cancel: Option<&'a AtomicBool>,
    /// What it adds to this folder counts as output, like what it prints.
    pub folder: Option<&'a Path>,
}

impl Limits<'_> {
    pub fn time(time: Duration) -> Self {
        Self {
            time,
            cancel: None,
            folder: None,
        }
    }
}

/// What a tool that ended by itself left behind.
pub(crate) struct Finished {
    /// How it failed, if it did.
    pub failure: Option<String>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Finished {
    /// All that it printed.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into_owned() + &self.stderr
    }
}

/// Runs `command` to its end. The error says why it never got there.
pub(crate) fn run(command: Command, stdin: Stdio, limits: Limits) -> Result<Finished, String> {
    let running = RUNNING.read();
    let result = Tool::start(command, stdin, limits)
        .map_err(unable)
        .and_then(Tool::finish);
    drop(running);
    // A tool that Ctrl-C has stopped is no fault to report.
    while IS_EXITING.load(Ordering::Relaxed) {
        thread::park();
    }
    result
}

/// Stops every tool, for a process that is about to exit: threads that run one never go on. Tools
/// have process groups of their own, so a terminal's Ctrl-C does not reach them.
pub fn stop_tools_for_exit() {
    IS_EXITING.store(true, Ordering::Relaxed);
    std::mem::forget(RUNNING.write());
}

pub(crate) fn timed_out(limit: Duration) -> String {
    let seconds = (limit.as_secs_f64() * 10.0).round() / 10.0;
    format!("timed out after {seconds} s and was stopped")
}

fn unable(error: io::Error) -> String {
    format!("could not be run: {error}")
}

/// A running tool. Dropping it ends the tool and all that it has started.
struct Tool<'a> {
    group: Box<dyn ChildWrapper>,
    /// Files, not pipes: a tool cannot block on them, and its orphans cannot hold us.
    printed: [File; 2],
    limits: Limits<'a>,
    /// What the folder held before the tool began.
    given_bytes: u64,
}

impl<'a> Tool<'a> {
    fn start(mut command: Command, stdin: Stdio, limits: Limits<'a>) -> io::Result<Self> {
        let printed = [tempfile::tempfile()?, tempfile::tempfile()?];
        command.stdin(stdin);
        command.stdout(printed[0].try_clone()?);
        command.stderr(printed[1].try_clone()?);
        let mut command = CommandWrap::from(command);
        #[cfg(unix)]
        command.wrap(process_wrap::std::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::std::JobObject);
        Ok(Self {
            given_bytes: limits.folder.map_or(0, bytes_in),
            group: command.spawn()?,
            printed,
            limits,
        })
    }

    fn finish(mut self) -> Result<Finished, String> {
        let status = self.wait()?;
        let [stdout, stderr] = self.printed.each_ref().map(contents);
        Ok(Finished {
            failure: (!status.success()).then(|| format!("failed ({status})")),
            stdout: stdout.map_err(unable)?,
            stderr: String::from_utf8_lossy(&stderr.map_err(unable)?).into_owned(),
        })
    }

    fn wait(&mut self) -> Result<ExitStatus, String> {
        let start = Instant::now();
        loop {
            // The group as a whole would also wait for what the tool has left running.
            let status = self.group.inner_mut().try_wait().map_err(unable)?;
            if self.output_bytes() > MAX_OUTPUT_BYTES {
                let limit = MAX_OUTPUT_BYTES >> 20;
                return Err(format!(
                    "wrote more than the limit of {limit} MiB, and was stopped"
                ));
            }
            if let Some(status) = status {
                return Ok(status);
            }
            let mut flags = self.limits.cancel.into_iter().chain([&IS_EXITING]);
            let elapsed = start.elapsed();
            if elapsed >= self.limits.time || flags.any(|flag| flag.load(Ordering::Relaxed)) {
                return Err(timed_out(elapsed.min(self.limits.time)));
            }
            thread::sleep((elapsed / 8).clamp(POLL[0], POLL[1]));
        }
    }

    fn output_bytes(&self) -> u64 {
        let printed = self.printed.iter().flat_map(File::metadata);
        let in_folder = self.limits.folder.map_or(0, bytes_in);
        printed.map(|file| file.len()).sum::<u64>() + in_folder.saturating_sub(self.given_bytes)
    }
}

impl Drop for Tool<'_> {
    fn drop(&mut self) {
        // This fails if nothing is left of the group.
        let _ = self.group.start_kill();
        let _ = self.group.inner_mut().wait();
    }
}

fn bytes_in(folder: &Path) -> u64 {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    // Windows keeps the size in a folder's entry up to date only for files that are closed.
    let files = entries.flat_map(|entry| fs::metadata(entry.path()));
    files.map(|file| file.len()).sum()
}

fn contents(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}
