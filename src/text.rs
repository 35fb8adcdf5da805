//! Numbers as people read them.

pub(crate) use crate::harness::text::grouped;
