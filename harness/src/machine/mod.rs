//! Machines around the processors, and runs on them.
