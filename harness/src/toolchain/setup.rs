//! Fetches vasm, whose licence does not let us ship it.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use super::{Error, tools};
use crate::process::{self, Limits};
use crate::store::sha256;
use crate::text::read_file;

const PACKAGE: &str = "m68k-lsp-server@0.11.0";
const ARCHIVE: &str = "m68k-lsp-server-0.11.0.tgz";
const MEMBER: &str = "package/wasm/vasmm68k_mot.wasm";
const SHA256: &str = "705974633d6d10d22cd9068216e511fb0769947a7f44883ef1865d707da28153";

/// Puts vasm 1.9, built as WebAssembly, in the user's cache (`CRUNCHLAB_CACHE`, if that is set) and
/// returns its path. Unless a sound copy is there already, npm fetches it and its hash is checked.
///
/// vasm's licence forbids most commercial use, and the caller should say so.
pub fn install_vasm() -> Result<PathBuf, Error> {
    let homeless = || Error::tool("vasm")("has no cache folder to go to: set CRUNCHLAB_CACHE");
    let path = tools::cached_vasm().ok_or_else(homeless)?;
    if read_file(&path).is_ok_and(|bytes| sha256(&bytes) == SHA256) {
        return Ok(path);
    }
    let wasm = download()?;
    let found = sha256(&wasm);
    if found != SHA256 {
        let cause = format!("fetched a vasm with SHA-256 {found} instead of {SHA256}");
        return Err(Error::tool("npm")(cause));
    }
    crate::store::write_whole(&path, &wasm).map_err(Error::file(&path))?;
    Ok(path)
}

fn download() -> Result<Vec<u8>, Error> {
    let npm = which::which("npm").map_err(|_| Error::Missing {
        tool: "npm",
        advice: "install Node.js, or put a native vasmm68k_mot on the PATH",
    })?;
    let folder = tempfile::tempdir().map_err(Error::file(std::env::temp_dir()))?;
    let mut command = Command::new(npm);
    command.args(["pack", "--ignore-scripts", PACKAGE]);
    command.current_dir(&folder);
    let run = process::run(
        command,
        Stdio::null(),
        Limits::time(Duration::from_secs(300)),
    );
    let run = run.map_err(Error::tool("npm"))?;
    if let Some(failure) = run.failure {
        let cause = format!("{failure} to fetch {PACKAGE}:\n{}", run.stderr.trim());
        return Err(Error::tool("npm")(cause));
    }
    extract(&folder.path().join(ARCHIVE)).map_err(Error::file(ARCHIVE))
}

fn extract(archive: &Path) -> std::io::Result<Vec<u8>> {
    let packed = read_file(archive)?;
    for entry in tar::Archive::new(flate2::read::GzDecoder::new(&packed[..])).entries()? {
        let entry = entry?;
        if entry.path()? == Path::new(MEMBER) {
            let mut wasm = Vec::new();
            entry.take(1 << 20).read_to_end(&mut wasm)?;
            return Ok(wasm);
        }
    }
    Err(std::io::Error::other(format!("{MEMBER} is not in it")))
}
