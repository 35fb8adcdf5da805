//! Match finding and parsing.
