//! Hash chains, and the comparison of what they find.

/// Positions, each linked to its neighbour with the same key.
pub(crate) struct Chains {
    /// For each key: the position that was inserted last, plus one.
    latest: Vec<u32>,
    /// A ring, by position: the distance to its neighbour, or 0.
    links: Vec<u32>,
}

impl Chains {
    /// For keys of `key_bits`. It keeps the links of the last `window` positions, at least.
    pub(crate) fn new(key_bits: u32, window: usize) -> Self {
        Self {
            latest: vec![0; 1 << key_bits],
            links: vec![0; window.next_power_of_two()],
        }
    }

    /// A key for up to eight bytes.
    pub(crate) fn hash(&self, bytes: u64) -> usize {
        (bytes.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.latest.len().ilog2())) as usize
    }

    /// Links `position` back to the one before it with this key. Positions must rise.
    pub(crate) fn link_back(&mut self, position: usize, key: usize) {
        *self.link(position) = self.advance(position, key) as u32;
    }

    /// Links the one before it forward to `position`, for a format that is decoded downward.
    pub(crate) fn link_forward(&mut self, position: usize, key: usize) {
        *self.link(position) = 0;
        let distance = self.advance(position, key);
        if distance < self.links.len() {
            *self.link(position - distance) = distance as u32;
        }
    }

    /// The distance from the last position with this key, or 0 if there is none.
    fn advance(&mut self, position: usize, key: usize) -> usize {
        match std::mem::replace(&mut self.latest[key], position as u32 + 1) {
            0 => 0,
            last => position + 1 - last as usize,
        }
    }

    fn link(&mut self, position: usize) -> &mut u32 {
        let mask = self.links.len() - 1;
        &mut self.links[position & mask]
    }

    /// The distance from `position` to its neighbour.
    pub(crate) fn step(&self, position: usize) -> Option<usize> {
        Some(self.links[position & (self.links.len() - 1)] as usize).filter(|&step| step > 0)
    }

    /// The distances back to the others on the chain of `position`, rising.
    pub(crate) fn offsets(&self, position: usize) -> impl Iterator<Item = usize> {
        let further = move |&offset: &usize| Some(offset + self.step(position - offset)?);
        std::iter::successors(self.step(position), further)
    }
}

/// How many bytes `a` and `b` have in common at their start.
pub(crate) fn common_length(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    let rest = a[whole..].iter().zip(&b[whole..]);
    whole + rest.take_while(|(a, b)| a == b).count()
}
