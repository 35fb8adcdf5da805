//! Test specs.
