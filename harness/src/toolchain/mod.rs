//! Assemblers.
