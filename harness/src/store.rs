//! Files that the harness keeps: written whole or not at all, and known by their hashes.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

/// A file's new content, under a temporary name beside it. Dropping it leaves the old file.
pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    /// Writes `bytes` to the disk. A link at `path` stays a link, and a file keeps its permissions.
    pub fn new(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(&target);
        fs::create_dir_all(folder)?;
        // Opened like any file, since a temporary one would be readable by its owner alone.
        let mut file = tempfile::Builder::new()
            .prefix(".crunchlab-")
            .make_in(folder, |path| File::create_new(path))?;
        if let Ok(old) = fs::metadata(&target) {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file_mut().write_all(bytes)?;
        file.as_file().sync_all()?;
        Ok(Self { file, target })
    }

    /// Replaces the file in one step, so that neither a reader nor a crash finds half of it.
    pub fn commit(self) -> io::Result<()> {
        self.file.persist(self.target)?;
        Ok(())
    }
}

pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    Draft::new(path, bytes)?.commit()
}

/// The SHA-256 of `bytes`, in hexadecimal.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    let digest = Sha256::digest(bytes);
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The folder for what can be fetched or computed again.
pub(crate) fn cache_dir() -> Option<PathBuf> {
    setting("CRUNCHLAB_CACHE").or_else(|| {
        let folders = etcetera::choose_base_strategy().ok()?;
        Some(folders.cache_dir().join("crunchlab"))
    })
}

/// The path in an environment variable.
pub(crate) fn setting(name: &str) -> Option<PathBuf> {
    std::path::absolute(std::env::var_os(name)?).ok()
}
