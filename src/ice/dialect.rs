//! The dialects of Pack-Ice.

use std::fmt;

/// A dialect of Pack-Ice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Pack-Ice 1.1x.
    V0,
    /// Pack-Ice 2.0 and 2.1x.
    V1Long,
    /// Pack-Ice 2.2 to 2.30.
    V1Byte,
    /// Pack-Ice 2.31 to 2.40.
    #[default]
    V2,
}

impl Dialect {
    pub(crate) const ALL: [Self; 4] = [Self::V0, Self::V1Long, Self::V1Byte, Self::V2];
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::V0 => "v0",
            Self::V1Long => "v1-long",
            Self::V1Byte => "v1-byte",
            Self::V2 => "v2",
        })
    }
}
