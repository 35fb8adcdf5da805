//! ZipCode disk sets.
