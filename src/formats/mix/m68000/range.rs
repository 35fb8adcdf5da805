//! A binary range coder with 32 bits of state, which takes its stream a byte at a time.
//!
//! A decision costs the 68000 one `mulu`: the range's upper word times the chance of a 1.

/// The range is at least this at every decision.
const FLOOR: u32 = 1 << 24;

/// Either end of the stream, so that a model is written once for both.
pub(super) trait Channel {
    /// Codes one decision, and returns it. `chance` is that of a 1, in 65,536ths and above 0.
    /// A decoder ignores `bit`.
    fn code(&mut self, chance: u16, bit: bool) -> bool;
    /// The bits that the decisions so far have taken.
    fn bits(&self) -> f64;
}

fn share_of_ones(range: u32, chance: u16) -> u32 {
    (range >> 16) * u32::from(chance)
}

fn bits_used(bytes: usize, range: u32) -> f64 {
    8.0 * bytes as f64 - f64::from(range).log2()
}

pub(super) struct Encoder {
    /// The low end of the range, as one long number.
    low: Vec<u8>,
    range: u32,
}

impl Default for Encoder {
    fn default() -> Self {
        Self {
            low: Vec::new(),
            range: 1,
        }
    }
}

impl Encoder {
    fn raise(&mut self, amount: u32) {
        let mut carry = u64::from(amount);
        for byte in self.low.iter_mut().rev() {
            carry += u64::from(*byte);
            *byte = carry as u8;
            carry >>= 8;
            if carry == 0 {
                break;
            }
        }
    }

    /// [`Channel::bits`], rounded in a way that is the same on every computer.
    pub fn whole_bits(&self) -> usize {
        8 * self.low.len() - self.range.ilog2() as usize
    }

    /// Exactly the bytes that the decoder reads. They end in as many zeros as can be.
    pub fn finish(mut self) -> Vec<u8> {
        let last = self.low.iter().rev().take(4).rev();
        let last = last.fold(0, |long: u32, &byte| long << 8 | u32::from(byte));
        let steps = [0, 8, 16, 24].map(|kept| last.wrapping_neg() & u32::MAX >> kept);
        let step = steps.into_iter().find(|&step| step < self.range);
        self.raise(step.unwrap_or(0));
        self.low
    }
}

impl Channel for Encoder {
    #[inline]
    fn code(&mut self, chance: u16, bit: bool) -> bool {
        while self.range < FLOOR {
            self.range <<= 8;
            self.low.push(0);
        }
        let ones = share_of_ones(self.range, chance);
        if bit {
            self.range = ones;
        } else {
            self.raise(ones);
            self.range -= ones;
        }
        bit
    }

    fn bits(&self) -> f64 {
        bits_used(self.low.len(), self.range)
    }
}

pub(super) struct Decoder<'a> {
    stream: &'a [u8],
    /// Past the stream's end, zeros are read and counted.
    read: usize,
    value: u32,
    range: u32,
}

impl<'a> Decoder<'a> {
    pub fn new(stream: &'a [u8]) -> Self {
        Self {
            stream,
            read: 0,
            value: 0,
            range: 1,
        }
    }

    pub fn offset(&self) -> usize {
        self.read.min(self.stream.len())
    }

    pub fn check_supply(&self) -> Result<(), String> {
        match self.read > self.stream.len() {
            true => Err("the stream ends before the data does".into()),
            false => Ok(()),
        }
    }
}

impl Channel for Decoder<'_> {
    #[inline]
    fn code(&mut self, chance: u16, _: bool) -> bool {
        while self.range < FLOOR {
            let byte = self.stream.get(self.read).copied().unwrap_or(0);
            self.value = self.value << 8 | u32::from(byte);
            self.range <<= 8;
            self.read += 1;
        }
        let ones = share_of_ones(self.range, chance);
        let bit = self.value < ones;
        if bit {
            self.range = ones;
        } else {
            self.value -= ones;
            self.range -= ones;
        }
        bit
    }

    fn bits(&self) -> f64 {
        bits_used(self.read, self.range)
    }
}
