//! Atari 8-bit executables: $ffff, then blocks that each have a first and a last address.

use super::{Image, ImageError, Segment};

const KIND: &str = ".xex file";
const MARK: [u8; 2] = [0xff, 0xff];
const MOST_BLOCKS: usize = 0x4000;
const RUNAD: u32 = XexProgram::RUNAD;

/// An Atari 8-bit executable, as DOS loads it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct XexProgram {
    /// In the order of the file.
    pub blocks: Vec<XexBlock>,
    /// Its RUNAD.
    run: Option<u32>,
}

/// One step of loading an Atari 8-bit executable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct XexBlock {
    /// What loads.
    pub segment: Segment,
    /// The routine that DOS calls before it reads on, if the block sets INITAD.
    pub init: Option<u32>,
}

impl XexProgram {
    /// DOS jumps through this vector once the file has loaded. INITAD follows it.
    pub const RUNAD: u32 = 0x2e0;

    /// Reads an executable of up to 16,384 blocks.
    pub fn parse(file: &[u8]) -> Result<Self, ImageError> {
        if !file.starts_with(&MARK) {
            return Err(ImageError::at_byte(KIND, 0, "it does not start with $ffff"));
        }
        let (mut blocks, mut rest, mut vectors) = (Vec::new(), file, [[None; 2]; 2]);
        let address_in = |[low, high]: [Option<u8>; 2]| Some(u16::from_le_bytes([low?, high?]));
        while !rest.is_empty() {
            rest = rest.strip_prefix(&MARK).unwrap_or(rest);
            let fault = |cause: &str| ImageError::at_byte(KIND, file.len() - rest.len(), cause);
            if blocks.len() == MOST_BLOCKS {
                return Err(fault("it has more than 16,384 blocks").unsupported());
            }
            let cut_short = || fault("it ends inside a block");
            let (&[a, b, c, d], after) = rest.split_first_chunk().ok_or_else(cut_short)?;
            let [address, last] = [[a, b], [c, d]].map(|word| u32::from(u16::from_le_bytes(word)));
            let span = last.checked_sub(address);
            let len = span.ok_or_else(|| fault("a block runs backward"))? as usize + 1;
            let (bytes, later) = after.split_at_checked(len).ok_or_else(cut_short)?;
            for (slot, at) in vectors.as_flattened_mut().iter_mut().zip(RUNAD..) {
                let loaded = bytes.get(at.wrapping_sub(address) as usize);
                *slot = loaded.copied().or(*slot);
            }
            let init = address_in(vectors[1]).map(u32::from);
            if init.is_some() {
                vectors[1] = [None; 2];
            }
            let bytes = bytes.to_vec();
            let segment = Segment { address, bytes };
            blocks.push(XexBlock { segment, init });
            rest = later;
        }
        let run = address_in(vectors[0]).map(u32::from);
        Ok(Self { blocks, run })
    }

    /// Its blocks, each over the earlier ones, but for those that only set RUNAD or INITAD. The
    /// [`entry`](Image::entry) is RUNAD, else an INITAD that ends the file, else the first block.
    pub fn image(&self) -> Image {
        let is_vector = |segment: &&Segment| {
            segment.address >= RUNAD && segment.address + segment.bytes.len() as u32 <= RUNAD + 4
        };
        let mut image = Image {
            entry: self.run.or(self.blocks.last().and_then(|last| last.init)),
            ..Image::default()
        };
        let segments = self.blocks.iter().map(|block| &block.segment);
        for segment in segments.filter(|segment| !is_vector(segment)) {
            image.overlay(segment.address, &segment.bytes);
            image.entry.get_or_insert(segment.address);
        }
        image.indexed()
    }

    /// Whether it sets no RUNAD, and ends with an INITAD that stands in for one.
    pub fn starts_by_initad(&self) -> bool {
        self.run.is_none() && self.blocks.last().is_some_and(|last| last.init.is_some())
    }

    /// The same program for a loader that goes on to call its [`image`](Self::image)'s entry. An
    /// INITAD that is that entry is left out, so that it runs only once. A new first block puts the
    /// entry in RUNAD, where a routine may change it.
    #[must_use]
    pub fn before_entry(mut self) -> Self {
        if let (None, Some(last)) = (self.run, self.blocks.last_mut()) {
            self.run = last.init.take();
        }
        let entry = self.image().entry.unwrap_or_default() as u16;
        let (address, bytes) = (RUNAD, entry.to_le_bytes().into());
        let segment = Segment { address, bytes };
        self.blocks.insert(
            0,
            XexBlock {
                segment,
                init: None,
            },
        );
        self
    }
}

impl Image {
    /// Reads an Atari 8-bit executable, as [`XexProgram::image`] gives it. That leaves out the
    /// routines that run while it loads.
    pub fn from_xex(file: &[u8]) -> Result<Self, ImageError> {
        let program = XexProgram::parse(file)?.before_entry();
        let mut image = program.image();
        let inits = program.blocks.iter().filter_map(|block| block.init);
        image.doubts.extend(inits.take(1).map(|init| {
            format!("its INITAD routine at ${init:04x} runs while it loads, and may change it")
        }));
        Ok(image)
    }
}
