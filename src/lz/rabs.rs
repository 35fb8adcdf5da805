//! The binary rANS coder (rABS), with 8-bit probabilities and a stream of single bits.
//!
//! Between decisions the state lies from `floor` to just below twice that. Any multiple of 256
//! serves as the floor: apv2 has $8000, and mix one so low that it can multiply by adding.

use std::sync::LazyLock;

/// Prices are whole numbers, so that a search gives the same result everywhere. This is one bit.
pub(crate) const BIT: u32 = 1 << 10;

/// A coded bit, and the chance in 256ths (1 to 255) that it was a 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decision {
    pub(crate) chance: u8,
    pub(crate) bit: bool,
}

impl Decision {
    /// The share of the 256 slots that its outcome has, and the first of them.
    #[inline(always)]
    fn slots(self) -> (u8, u8) {
        if self.bit {
            (self.chance, 0)
        } else {
            (self.chance.wrapping_neg(), self.chance)
        }
    }

    #[inline(always)]
    pub(crate) fn cost(self, prices: &Prices) -> u32 {
        prices[usize::from(self.slots().0)]
    }
}

/// The price of an outcome, by its chance.
pub(crate) type Prices = [u32; 256];

pub(crate) static PRICES: LazyLock<Prices> = LazyLock::new(|| {
    std::array::from_fn(|share| {
        ((256.0 / share.max(1) as f64).log2() * f64::from(BIT)).round() as u32
    })
});

/// Coded decisions.
pub(crate) struct Coded {
    /// The decoder's first state.
    pub(crate) state: u16,
    /// In the order that they are read.
    pub(crate) bits: Vec<bool>,
    /// For each decision, how many bits must be read before it; then how many there are.
    pub(crate) needed: Vec<u32>,
}

/// rANS is last in, first out, while models learn forward: so decisions are noted first, and then
/// coded backward.
pub(crate) fn encode(decisions: &[Decision], floor: u16) -> Coded {
    let mut state = u32::from(floor);
    let (mut bits, mut after) = (Vec::new(), vec![0]);
    for decision in decisions.iter().rev() {
        let (share, first) = decision.slots();
        let share = u32::from(share);
        while state >= u32::from(floor) / 128 * share {
            bits.push(state & 1 == 1);
            state /= 2;
        }
        state = state / share * 256 + state % share + u32::from(first);
        after.push(bits.len() as u32);
    }
    bits.reverse();
    let needed = after
        .iter()
        .rev()
        .map(|after| bits.len() as u32 - after)
        .collect();
    Coded {
        state: state as u16,
        bits,
        needed,
    }
}

/// Fills bytes from their lowest bit, and pads the last with zeros.
pub(crate) fn to_bytes(bits: &[bool]) -> Vec<u8> {
    let byte = |bits: &[bool]| {
        bits.iter()
            .rev()
            .fold(0, |byte, &bit| byte << 1 | u8::from(bit))
    };
    bits.chunks(8).map(byte).collect()
}

/// Its errors are causes of damage, for the format to place.
pub(crate) struct Decoder<'a> {
    file: &'a [u8],
    bits_read: usize,
    state: u16,
    floor: u16,
    /// What [`Self::take_bits`] has handed out, with the bits before the stream.
    bits_taken: f64,
}

impl<'a> Decoder<'a> {
    /// The stream starts at `offset` in `file`.
    pub(crate) fn new(file: &'a [u8], offset: usize, state: u16, floor: u16) -> Self {
        Self {
            file,
            bits_read: offset * 8,
            state,
            floor,
            bits_taken: (offset * 8) as f64 - f64::from(state.max(1)).log2(),
        }
    }

    /// Shifts bits in until the state is in range. A decision needs it first.
    pub(crate) fn refill(&mut self) -> Result<(), String> {
        while self.state < self.floor {
            let byte = self
                .file
                .get(self.bits_read / 8)
                .ok_or("the stream ends before the data does")?;
            self.state = self.state << 1 | u16::from(byte >> (self.bits_read % 8) & 1);
            self.bits_read += 1;
        }
        Ok(())
    }

    pub(crate) fn decide(&mut self, chance: u8) -> bool {
        let [low, high] = self.state.to_le_bytes();
        let decision = Decision {
            chance,
            bit: low < chance,
        };
        let (share, first) = decision.slots();
        self.state = u16::from(share) * u16::from(high) + u16::from(low - first);

        decision.bit
    }

    /// Checks that the state is back where the encoder began, as it is after an intact stream.
    pub(crate) fn finish(&mut self) -> Result<(), String> {
        self.refill()?;
        if self.state != self.floor {
            return Err(
                "the coder does not end in its resting state, so a bit of the stream is wrong"
                    .into(),
            );
        }
        Ok(())
    }

    /// The offset in the file of the first byte not yet fetched.
    pub(crate) fn offset(&self) -> usize {
        self.bits_read.div_ceil(8)
    }

    /// The bits used up since the last call: those read, less what the state still holds.
    pub(crate) fn take_bits(&mut self) -> f64 {
        let used = self.bits_read as f64 - f64::from(self.state.max(1)).log2();
        used - std::mem::replace(&mut self.bits_taken, used)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decisions_come_back_at_every_floor() {
        let mut random = fastrand::Rng::with_seed(1);
        let decisions: Vec<_> = (0..5000)
            .map(|_| Decision {
                chance: random.u8(1..),
                bit: random.bool(),
            })
            .collect();
        for floor in [0x100, 0x500, 0x1000, 0x8000] {
            let coded = encode(&decisions, floor);
            let bytes = to_bytes(&coded.bits);
            let mut decoder = Decoder::new(&bytes, 0, coded.state, floor);
            for (decision, &needed) in decisions.iter().zip(&coded.needed) {
                assert_eq!(decoder.bits_read, needed as usize);
                assert_eq!(decoder.decide(decision.chance), decision.bit);
                assert!(decoder.refill().is_ok());
            }
            assert_eq!(decoder.finish(), Ok(()));
            assert_eq!(decoder.offset(), bytes.len());
        }
    }
}
