//! apv2, mix and the C64 self-extractors.

mod command;
mod formats;
mod layouts;
mod refusals;
mod start;
mod stored;
mod support;
