//! Depackers broken on purpose.
