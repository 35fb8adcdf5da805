//! `crunchlab test`.

mod checks;
mod goldens;
mod guards;
mod outputs;
#[cfg(unix)]
mod packers;
mod saved_forms;
mod spec_errors;
mod watch;
