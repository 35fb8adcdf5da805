//! Runs a spec again whenever a file that it depends on changes.

use std::collections::BTreeSet;
use std::fs;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use notify::{RecursiveMode, Watcher};

use crate::cli::{Failure, Outcome, console, files};
use crate::harness::spec::Spec;

/// An editor saves in several steps; this much quiet means that it has finished.
const SETTLE: Duration = Duration::from_millis(15);
/// Network and container file systems send no events, so the files are also looked at this often.
const POLL: Duration = Duration::from_secs(1);

/// A file with its size and time, if it exists.
type Stamped = (PathBuf, Option<(u64, SystemTime)>);
type Snapshot = Vec<Stamped>;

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
        let mut before = snapshot(spec);
        let contents_before = contents(&before);
        // Folders, not files: many editors save by replacing the file.
        let folders = before.iter().filter_map(|(file, _)| file.parent());
        for folder in folders.collect::<BTreeSet<_>>() {
            // One that cannot be watched is still polled.
            let _ = watcher.watch(&Path::new(".").join(folder), RecursiveMode::NonRecursive);
        }
        let started = SystemTime::now();
        if let Err(failure) = run() {
            failure.show();
        }
        // A build may write a watched file again, as it was. That must not start the next build.
        let after = snapshot(spec);
        let contents_after = contents(&after);
        if contents_before
            .iter()
            .all(|file| contents_after.contains(file))
            && after
                .iter()
                .all(|file| is_known_or_older(file, &before, started))
        {
            before = after;
        }
        console::note("watching for changes; Ctrl-C ends\n");
        while snapshot(spec) == before {
            if events.recv_timeout(POLL).is_ok() {
                std::thread::sleep(SETTLE);
                events.try_iter().for_each(drop);
            }
        }
        // A save that began before the wait did may be only half done.
        std::thread::sleep(SETTLE);
    }
}

/// A file that a new listing names is news only if it was saved since the run began.
fn is_known_or_older((path, stamp): &Stamped, before: &Snapshot, started: SystemTime) -> bool {
    before.iter().any(|(known, _)| known == path) || stamp.is_some_and(|(_, saved)| saved < started)
}

fn contents(snapshot: &Snapshot) -> Vec<(PathBuf, Option<u64>)> {
    let hash = |bytes: Vec<u8>| BuildHasherDefault::<DefaultHasher>::new().hash_one(bytes);
    let read = |path: &Path| files::read(path, files::MAX_FILE_BYTES).ok();
    snapshot
        .iter()
        .map(|(path, _)| (path.clone(), read(path).map(hash)))
        .collect()
}

fn snapshot(spec: &Path) -> Snapshot {
    let files = Spec::load(spec).map_or_else(|_| vec![spec.to_owned()], |spec| spec.watched());
    let stamp = |file: PathBuf| {
        let found = fs::metadata(&file).and_then(|found| Ok((found.len(), found.modified()?)));
        (file, found.ok())
    };
    files.into_iter().map(stamp).collect()
}
