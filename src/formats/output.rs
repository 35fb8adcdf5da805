//! What a native decoder has produced, checked against the size that the header claims.

use super::{Description, Packet, PacketKind};
use crate::lz::Progress;
use crate::lz::rabs::Decoder;

pub(crate) struct Output {
    pub(crate) bytes: Vec<u8>,
    pub(crate) packets: Vec<Packet>,
    progress: Vec<Progress>,
    size: usize,
}

impl Output {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            bytes: Vec::new(),
            packets: Vec::new(),
            progress: Vec::new(),
            size,
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.bytes.len() == self.size
    }

    pub(crate) fn literal(&mut self, byte: u8, decoder: &mut Decoder) -> Result<(), String> {
        self.note(1, PacketKind::Literal, decoder)?;
        self.bytes.push(byte);
        Ok(())
    }

    pub(crate) fn copy(
        &mut self,
        offset: u16,
        length: usize,
        repeats: bool,
        decoder: &mut Decoder,
    ) -> Result<(), String> {
        let (written, distance) = (self.bytes.len(), usize::from(offset));
        if !(1..=written).contains(&distance) {
            return Err(format!(
                "a match at position {written} copies from {offset} bytes back"
            ));
        }
        self.note(length, PacketKind::copy(distance, repeats), decoder)?;
        for position in written..written + length {
            self.bytes.push(self.bytes[position - distance]);
        }
        Ok(())
    }

    fn note(
        &mut self,
        length: usize,
        kind: PacketKind,
        decoder: &mut Decoder,
    ) -> Result<(), String> {
        let start = self.bytes.len();
        if start + length > self.size {
            return Err(format!(
                "the data runs past its stated size of {} bytes",
                self.size
            ));
        }
        self.packets
            .push(kind.at(start, length, decoder.take_bits()));
        self.progress.push(Progress {
            written: start + length,
            read: decoder.offset(),
        });
        Ok(())
    }

    /// How far past the end of the output a file of `file_bytes` must end, to be depacked in place.
    pub(crate) fn margin(&self, file_bytes: usize) -> usize {
        file_bytes
            .saturating_add_signed(Progress::lowest_start(&self.progress, file_bytes))
            .saturating_sub(self.size)
    }

    pub(crate) fn describe(
        &self,
        file_bytes: usize,
        header_bytes: usize,
        description: &mut Description,
    ) {
        let literals = self
            .packets
            .iter()
            .filter(|packet| packet.kind == PacketKind::Literal)
            .count();
        description.fact("stream_bytes", file_bytes - header_bytes);
        description.fact("literals", literals);
        description.fact("matches", self.packets.len() - literals);
        description.fact("in_place_margin", self.margin(file_bytes));
    }
}
