//! Runs an outside tool, with no shell and a time limit.

use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

/// More than any tool has to say, and more than any stream that fits in a machine.
const MAX_OUTPUT_BYTES: u64 = 32 << 20;

/// What a tool that ended by itself left behind.
pub(crate) struct Finished {
    /// How it failed, if it did.
    pub failure: Option<String>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

/// Runs `command` to its end. The error says why it never got there.
pub(crate) fn run(
    command: &mut Command,
    stdin: Stdio,
    limit: Duration,
) -> Result<Finished, String> {
    let describe = |error: std::io::Error| format!("could not be run: {error}");
    // Files, not pipes: a tool cannot block on them, and its orphans cannot hold us.
    let stdout = tempfile::tempfile().map_err(describe)?;
    let stderr = tempfile::tempfile().map_err(describe)?;
    let mut child = command
        .stdin(stdin)
        .stdout(stdout.try_clone().map_err(describe)?)
        .stderr(stderr.try_clone().map_err(describe)?)
        .spawn()
        .map_err(describe)?;
    let Some(status) = child.wait_timeout(limit).map_err(describe)? else {
        child.kill().and_then(|()| child.wait()).map_err(describe)?;
        return Err(timed_out(limit));
    };
    Ok(Finished {
        failure: (!status.success()).then(|| format!("failed ({status})")),
        stdout: contents(stdout).map_err(describe)?,
        stderr: String::from_utf8_lossy(&contents(stderr).map_err(describe)?).into_owned(),
    })
}

pub(crate) fn timed_out(limit: Duration) -> String {
    format!("timed out after {} s and was stopped", limit.as_secs_f64())
}

fn contents(mut file: File) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MAX_OUTPUT_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}
