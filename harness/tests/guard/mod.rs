//! Contracts, and the guards that they drive.

mod contract;
mod planted;
