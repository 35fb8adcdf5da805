//! crunchlab's own format.
