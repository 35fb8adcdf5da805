//! Self-extractors for the Atari ST.
