//! For each release, a module that uses its whole Rust interface.

#[rustfmt::skip]
mod api_a438ace;
#[rustfmt::skip]
mod api_8999975;
