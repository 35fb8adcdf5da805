//! ZipCode.

mod files;
mod records;
