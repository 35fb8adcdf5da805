//! Ctrl-C leaves no running tool, no litter and no half-written output.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, process};

use tempfile::TempDir;

const INTERRUPTED: i32 = 130;

static WRITING: Mutex<()> = Mutex::new(());
/// Whether a signal ends the process. A command that can end early by itself clears it.
static SHOULD_END: AtomicBool = AtomicBool::new(true);

/// Gathers this process's temporary files in one folder, which goes when the result is dropped
/// or a signal ends the process.
pub(super) fn clean_up_on_exit() -> Option<TempDir> {
    // Most commands need no temporary file, so they may run without the folder.
    let scratch = TempDir::with_prefix("crunchlab-").ok();
    let path = scratch.as_ref().map(|folder| folder.path().to_owned());
    if let Some(path) = &path {
        let _ = tempfile::env::override_temp_dir(path);
    }
    let _ = ctrlc::set_handler(move || {
        if !SHOULD_END.swap(true, Ordering::Relaxed) {
            return;
        }
        crate::harness::process::stop_tools_for_exit();
        let _no_more_writing = postpone();
        if let Some(path) = &path {
            // Other threads go on making files, until the folder is gone.
            let _ = (0..100).find(|_| fs::remove_dir_all(path).is_ok());
        }
        process::exit(INTERRUPTED);
    });
    scratch
}

/// Makes the first Ctrl-C only set the flag that is returned.
pub(super) fn as_request() -> &'static AtomicBool {
    SHOULD_END.store(false, Ordering::Relaxed);
    &SHOULD_END
}

/// Makes Ctrl-C wait until the result is dropped.
pub(super) fn postpone() -> MutexGuard<'static, ()> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}
