//! Runs a spec again whenever a file that it depends on changes.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use notify::{RecursiveMode, Watcher};

use crate::cli::{Failure, Outcome, console};
use crate::harness::spec::Spec;

/// An editor saves in several steps; this much quiet means that it has finished.
const SETTLE: Duration = Duration::from_millis(15);
/// Network and container file systems send no events, so the files are also looked at this often.
const POLL: Duration = Duration::from_secs(1);

/// Each file with its size and time, if it exists.
type Snapshot = Vec<(PathBuf, Option<(u64, SystemTime)>)>;

/// Goes on until the process is interrupted.
pub(super) fn repeat(spec: &Path, run: impl Fn() -> Outcome) -> Outcome {
    let (sender, events) = mpsc::channel();
    let on_event = move |event: notify::Result<notify::Event>| {
        // Our own reading would wake us for ever.
        if !event.is_ok_and(|event| event.kind.is_access()) {
            let _ = sender.send(());
        }
    };
    let mut watcher = notify::recommended_watcher(on_event)
        .map_err(|error| Failure::bad_input(format!("cannot watch files: {error}")))?;
    loop {
        let before = snapshot(spec);
        // Folders, not files: many editors save by replacing the file.
        let folders = before.iter().filter_map(|(file, _)| file.parent());
        for folder in folders.collect::<BTreeSet<_>>() {
            // One that cannot be watched is still polled.
            let _ = watcher.watch(&Path::new(".").join(folder), RecursiveMode::NonRecursive);
        }
        if let Err(failure) = run() {
            failure.show();
        }
        console::note("watching for changes; Ctrl-C ends\n");
        while snapshot(spec) == before {
            if events.recv_timeout(POLL).is_ok() {
                std::thread::sleep(SETTLE);
                events.try_iter().for_each(drop);
            }
        }
    }
}

fn snapshot(spec: &Path) -> Snapshot {
    let files = Spec::load(spec).map_or_else(|_| vec![spec.to_owned()], |spec| spec.files());
    let stamp = |file: PathBuf| {
        let found = fs::metadata(&file).and_then(|found| Ok((found.len(), found.modified()?)));
        (file, found.ok())
    };
    files.into_iter().map(stamp).collect()
}
