//! Contracts, and the guards that hold a run to them.
