//! The commands, tried as a user would try them.

mod bad_input;
mod compatibility;
mod files_as_found;
mod help;
mod nothing_lost;
mod pack;
mod project;
mod report;
mod samples;
mod stub;
mod verify;
