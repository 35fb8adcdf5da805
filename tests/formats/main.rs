//! The formats: what their encoders write, and what their depackers make of it.

mod apv2_and_mix;
mod ice;
mod mix_68000;
mod zipcode;
mod zx0;
