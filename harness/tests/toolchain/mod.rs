//! The assemblers.

mod builtin;
