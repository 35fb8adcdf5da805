//! The bytes to pack, with any gaps between their segments.

use std::ops::Range;

use super::chains::common_length;

/// At most 64 KiB, laid out as in memory so that offsets may reach across a gap.
#[derive(Clone)]
pub(crate) struct Source {
    bytes: Vec<u8>,
    /// For each position, the bytes left in its segment; 0 in a gap.
    room: Vec<u32>,
}

impl Source {
    /// One segment.
    pub(crate) fn whole(bytes: &[u8]) -> Self {
        Self::from_segments([(0, bytes)])
    }

    /// Segments at rising positions, none overlapping and the first at 0.
    pub(crate) fn from_segments<'a>(segments: impl IntoIterator<Item = (usize, &'a [u8])>) -> Self {
        let (mut bytes, mut room) = (Vec::new(), Vec::new());
        for (position, segment) in segments {
            bytes.resize(position, 0);
            room.resize(position, 0);
            bytes.extend_from_slice(segment);
            room.extend((1..=segment.len() as u32).rev());
        }
        Self { bytes, room }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The bytes from `position` to the end of its segment; 0 in a gap.
    pub(crate) fn room(&self, position: usize) -> usize {
        self.room[position] as usize
    }

    pub(crate) fn segments(&self) -> Vec<Range<usize>> {
        let is_start = |&at: &usize| self.room[at] > 0 && (at == 0 || self.room[at - 1] <= 1);
        let starts = (0..self.len()).filter(is_start);
        starts
            .map(|start| start..start + self.room(start))
            .collect()
    }

    pub(crate) fn has_gaps(&self) -> bool {
        self.room
            .first()
            .is_some_and(|&room| (room as usize) < self.len())
    }

    /// The bytes from `position` to the next segment; 0 inside one.
    pub(crate) fn gap(&self, position: usize) -> usize {
        self.room[position..]
            .iter()
            .take_while(|&&room| room == 0)
            .count()
    }

    /// How many bytes, up to `limit`, a match at `position` can copy from `offset` back.
    pub(crate) fn match_length(&self, position: usize, offset: usize, limit: usize) -> usize {
        let Some(from) = position.checked_sub(offset).filter(|_| offset > 0) else {
            return 0;
        };
        let limit = limit.min(self.room(position)).min(self.room(from));
        common_length(&self.bytes[position..][..limit], &self.bytes[from..])
    }
}
