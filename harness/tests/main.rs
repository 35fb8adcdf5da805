//! The harness, through its public interface.

mod guard;
mod image;
mod layers;
mod machine;
mod profile;
mod toolchain;
