//! The picture transform: 16 pixels as four ST bit planes, or as the 16 nibbles that pack better.

pub(super) const BLOCK_BYTES: usize = 8;
/// An ST screen, and the only size that depackers before 2.34 know.
pub(super) const SCREEN_BYTES: usize = 32_000;
/// The trailer counts blocks in 16 bits.
pub(super) const MAX_BYTES: usize = BLOCK_BYTES << 16;

/// What the decoder does.
pub(super) fn to_planes(area: &mut [u8]) {
    permute(area, |pixel_bit, plane_bit| (pixel_bit, plane_bit));
}

/// What the encoder does.
pub(super) fn to_pixels(area: &mut [u8]) {
    permute(area, |pixel_bit, plane_bit| (plane_bit, pixel_bit));
}

/// `from_to` is given a bit's two places in a block, counted from the top, and puts them in order.
fn permute(area: &mut [u8], from_to: impl Fn(usize, usize) -> (usize, usize)) {
    for block in area.as_chunks_mut::<BLOCK_BYTES>().0 {
        let before = u64::from_be_bytes(*block);
        let mut after = 0;
        for x in 0..16 {
            for plane in 0..4 {
                // The leftmost pixels are in the last word.
                let pixel_bit = 16 * (3 - x / 4) + 4 * (x % 4) + plane;
                let (from, to) = from_to(pixel_bit, 16 * plane + x);
                after |= (before >> (63 - from) & 1) << (63 - to);
            }
        }
        *block = after.to_be_bytes();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_known_block_goes_both_ways() {
        let pixels = 0x0123_4567_89ab_cdef_u64.to_be_bytes();
        let mut block = pixels;
        to_planes(&mut block);
        assert_eq!(block, 0xff00_f0f0_3333_5555_u64.to_be_bytes());
        to_pixels(&mut block);
        assert_eq!(block, pixels);
    }
}
