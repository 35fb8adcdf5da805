//! The `crunchlab` command.

fn main() {}
