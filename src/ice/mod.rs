//! Pack-Ice, a format by Axe.
