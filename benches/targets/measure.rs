//! What the benchmarks share.

use std::error::Error;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;
use std::{env, fs};

/// An error says why the benchmark could not run.
pub type Outcome = Result<(), Box<dyn Error>>;

pub struct Bench {
    /// `area/what`, which the filter is matched against.
    pub name: &'static str,
    pub run: fn() -> Outcome,
}

/// A folder or file of the corpus.
pub fn corpus(part: &str) -> Result<PathBuf, &'static str> {
    let root = env::var_os("CRUNCHLAB_CORPUS").ok_or("needs a folder in CRUNCHLAB_CORPUS")?;
    Ok(PathBuf::from(root).join(part))
}

/// What makes the run fail, in whole sentences.
pub static FAILURES: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub fn fail(cause: String) {
    println!("FAILED: {cause}");
    FAILURES.lock().unwrap().push(cause);
}

/// A target for a figure that is the same on every computer. Missing it fails the run.
pub fn exact_at_most(what: &str, measured: f64, target: f64, unit: &str) {
    at_most(what, measured, target, unit);
    if measured > target || measured.is_nan() {
        fail(format!(
            "{what} is {measured} {unit}, and its target is {target}"
        ));
    }
}

/// A target for time or memory. Those depend on the computer and its load, so a miss is only shown.
pub fn at_most(what: &str, measured: f64, target: f64, unit: &str) {
    let met = measured <= target;
    show(what, measured, unit, &format!("at most {target}"), met);
}

/// The same for a speed.
pub fn at_least(what: &str, measured: f64, target: f64, unit: &str) {
    show(
        what,
        measured,
        unit,
        &format!("at least {target}"),
        measured >= target,
    );
}

fn show(what: &str, measured: f64, unit: &str, target: &str, met: bool) {
    let verdict = if met { "met" } else { "MISSED" };
    println!("{what:<52} {measured:>12.2} {unit:<12} target: {target:<18} {verdict}");
}

pub struct Seconds {
    pub wall: f64,
    /// Of all threads and finished child processes, in steps of 10 ms. Off Linux, the wall time.
    pub cpu: f64,
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Seconds) {
    let (start, cpu_before) = (Instant::now(), cpu_seconds());
    let result = work();
    let wall = start.elapsed().as_secs_f64();
    let cpu = cpu_seconds()
        .zip(cpu_before)
        .map_or(wall, |(after, before)| after - before);
    (result, Seconds { wall, cpu })
}

fn cpu_seconds() -> Option<f64> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    // utime, stime, cutime and cstime in proc(5), in hundredths of a second.
    let ticks = stat.rsplit_once(") ")?.1.split(' ').skip(11).take(4);
    ticks
        .map(|field| Some(field.parse::<f64>().ok()? / 100.0))
        .sum()
}

/// The most memory that this process has held. Only Linux tells.
pub fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}
