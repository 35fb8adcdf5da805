//! Self-extractors for the Commodore 64.
