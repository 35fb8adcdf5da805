//! `crunchlab test`.

mod checks;
mod conventions;
mod errors;
mod goldens;
mod guards;
mod listings;
mod outputs;
#[cfg(unix)]
mod packers;
mod saved_forms;
mod spec_errors;
mod unset_memory;
mod watch;
