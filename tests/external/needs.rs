//! What a test needs from outside the repository.

use std::env;
use std::path::PathBuf;

use libtest_mimic::{Completion, Trial};

/// The name of something that is not on this machine.
pub struct Missing(pub String);

/// A test that asks for what it needs with `?`, and fails by panicking.
pub fn trial(name: &str, test: impl FnOnce() -> Result<(), Missing> + Send + 'static) -> Trial {
    Trial::ignorable_test(name, || match test() {
        Ok(()) => Ok(Completion::Completed),
        Err(Missing(what)) if env::var_os("CI").is_some() => Err(format!("needs {what}").into()),
        Err(Missing(what)) => Ok(Completion::ignored_with(format!("needs {what}"))),
    })
}

/// A folder or file of the corpus.
pub fn corpus(part: &str) -> Result<PathBuf, Missing> {
    Ok(folder("CRUNCHLAB_CORPUS")?.join(part))
}

/// A program on the PATH.
pub fn tool(name: &str) -> Result<PathBuf, Missing> {
    which::which(name).map_err(|_| Missing(format!("{name} on the PATH")))
}

/// The folder that an environment variable names.
pub fn folder(variable: &str) -> Result<PathBuf, Missing> {
    env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.is_dir())
        .ok_or_else(|| Missing(format!("a folder in {variable}")))
}
