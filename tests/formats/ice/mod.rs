//! Pack-Ice.

mod damage;
mod depackers;
mod drop_in;
mod handmade;
mod in_place;
mod packing;
mod shortest;
