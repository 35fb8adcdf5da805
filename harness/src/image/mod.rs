//! Programs as bytes at addresses, with symbols and source lines.
