//! What was written against a release, or stored with one, keeps working.

mod command_line;
mod released;
mod spec_keys;
mod stored_containers;
mod stored_dialects;
mod stored_finds;
mod stored_mix_models;
