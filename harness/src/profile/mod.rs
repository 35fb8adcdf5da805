//! Where a run spent its cycles.
