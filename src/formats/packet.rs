//! A stream taken apart, to show where its bits go.

/// One step of a decoder.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Packet {
    /// The offset of its first byte in the unpacked data.
    pub start: usize,
    /// The number of bytes that it yields.
    pub length: usize,
    /// What it takes in the stream. An entropy coder spends fractions of a bit.
    pub bits: f64,
    pub kind: PacketKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PacketKind {
    /// Bytes spelled out.
    Literal,
    /// A copy of the bytes at `start + offset`: negative in formats that decode upward.
    Match { offset: isize },
    /// A copy that takes its offset from the one before.
    RepeatMatch { offset: isize },
    /// Anything else, by the name that the report shows, such as "fill sector".
    Other(&'static str),
}

impl PacketKind {
    /// A copy from `distance` bytes before.
    pub fn copy(distance: usize, repeats_offset: bool) -> Self {
        let offset = -(distance as isize);
        match repeats_offset {
            true => Self::RepeatMatch { offset },
            false => Self::Match { offset },
        }
    }

    /// A packet of this kind.
    pub fn at(self, start: usize, length: usize, bits: f64) -> Packet {
        Packet {
            start,
            length,
            bits,
            kind: self,
        }
    }
}
