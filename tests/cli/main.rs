//! The commands, tried as a user would try them.

mod amiga;
mod bad_input;
mod c64_files;
mod comparison;
mod file_kinds;
mod files_as_found;
mod help;
mod new;
mod nothing_lost;
mod pack;
mod report;
mod run;
mod samples;
mod sfx;
mod stub;
mod test;
#[cfg(unix)]
mod tools;
#[cfg(unix)]
mod tutorial;
mod verify;
