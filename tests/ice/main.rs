//! Pack-Ice, its depackers and TOS self-extractors, and ZipCode.

mod damage;
mod depackers;
mod drop_in;
mod handmade;
mod in_place;
mod packing;
mod shortest;
mod stored;
mod support;
mod tos;
mod tos_program;
mod zipcode;
mod zipcode_files;
