//! Programs wherever they may lie, in each format, with and without `bare`.

use crunchlab::Format;
use crunchlab::harness::AddressRange;
use crunchlab::harness::image::Image;

use super::{options, segment, unpacked};
use test_support::data::{noise, scraps};

fn unpacks_in(formats: &[Format], inputs: &[Image], entry: u16) -> usize {
    let mut largest = 0;
    for &format in formats {
        for bare in [false, true] {
            let mut options = options(Some(entry));
            (options.format, options.bare, options.flash) = (Some(format), bare, entry % 2 == 1);
            largest = largest.max(unpacked(inputs, &options).0.bytes.len());
        }
    }
    largest
}

/// Returns the size of the largest result. An odd entry also turns the border flash on.
fn unpacks(inputs: &[Image], entry: u16) -> usize {
    unpacks_in(&[Format::Apv2, Format::Mix, Format::Zx0], inputs, entry)
}

#[test]
fn one_byte() {
    unpacks(&[Image::raw(0xc000, [0x60])], 0xc000);
}

#[test]
fn from_0200_over_the_screen_and_the_stub() {
    unpacks(&[segment(0x0200, 0x1fff)], 0x0810);
}

#[test]
fn wholly_below_the_stub() {
    unpacks(&[segment(0x0334, 0x07ff)], 0x0335);
}

#[test]
fn over_the_stream_but_not_the_depacker() {
    unpacks(&[Image::raw(0x0c00, noise(7, 3000))], 0x0c00);
}

#[test]
fn under_basic_io_and_kernal() {
    for entry in [0x9000, 0xa001, 0xd020, 0xd021, 0xe000] {
        unpacks(&[segment(0x9000, 0xe7ff)], entry);
    }
}

#[test]
fn up_to_ffff_across_the_vectors() {
    unpacks(&[segment(0xf000, 0xffff)], 0xf000);
}

#[test]
fn everything_from_0801_up() {
    unpacks_in(
        &[Format::Mix, Format::Zx0],
        &[segment(0x0801, 0xffff)],
        0x1000,
    );
}

#[test]
fn everything_from_0200_up() {
    unpacks_in(
        &[Format::Mix, Format::Zx0],
        &[segment(0x0200, 0xffff)],
        0x1000,
    );
}

#[test]
fn noise_at_the_top_pushes_the_stream_past_ffff() {
    let top = [scraps(0xd000, 1), noise(7, 0x1000)].concat();
    unpacks(&[segment(0x0801, 0x08ff), Image::raw(0x2000, top)], 0x2000);
}

#[test]
fn in_place_when_only_the_tables_have_room() {
    unpacks(&[segment(0x0400, 0xe9ff)], 0x1000);
}

#[test]
fn distant_segments_leave_the_gaps_unpacked_and_alone() {
    let inputs = [(0xe000, 0), (0x1000, 1), (0x4000, 2)]
        .map(|(address, part)| Image::raw(address, &noise(7, 768)[part * 256..][..256]));
    let together = Image::raw(
        0x1000,
        inputs.iter().flat_map(Image::bytes).collect::<Vec<_>>(),
    );
    assert!(unpacks(&inputs, 0x4000) <= unpacks(&[together], 0x1000) + 60);
    let (built, _) = unpacked(&inputs, &options(Some(0x4000)));
    let gap = AddressRange::new(0x1100, 0x3fff).unwrap();
    assert!(
        !built.overwrites.iter().any(|range| range.overlaps(gap)),
        "{:?}",
        built.overwrites
    );
}

#[test]
fn segments_that_touch_are_one() {
    let pieces = [
        Image::raw(0x2100, scraps(256, 1)),
        Image::raw(0x2000, scraps(256, 2)),
    ];
    let whole = Image::raw(0x2000, [scraps(256, 2), scraps(256, 1)].concat());
    let options = options(Some(0x2000));
    assert_eq!(
        unpacked(&pieces, &options).0.bytes,
        unpacked(&[whole], &options).0.bytes
    );
}

#[test]
fn many_equal_bytes_and_zeros_at_the_end() {
    let program = [
        scraps(100, 1),
        vec![0xea; 40_000],
        scraps(100, 2),
        vec![0; 12_000],
    ]
    .concat();
    assert!(unpacks(&[Image::raw(0x0801, program)], 0x0802) < 900);
}

#[test]
fn random_places() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..24 {
        let mut next = random.u32(0x200..0x1800);
        let mut inputs = Vec::new();
        while next < 0xff00 && inputs.len() < 3 {
            let last = (next + random.u32(1..0x1000)).min(0xffff);
            inputs.push(segment(next, last));
            next = last + random.u32(2..0x9000);
        }
        let entry = inputs[random.u32(..inputs.len() as u32) as usize].origin();
        unpacks(&inputs, entry as u16);
    }
}

#[test]
fn zx0_has_code_for_each_long_count_that_it_meets() {
    for length in [255, 256, 257, 258, 512, 513] {
        let literals: Vec<u8> = (0..length)
            .map(|n: usize| (n * (1 + n / 256 * 2)) as u8)
            .collect();
        let block = noise(1, 600);
        let matched = [&block, &block[..length]].concat();
        let repeated = [&block, &block[..20], &[!block[20]], &block[21..21 + length]].concat();
        for bytes in [literals, matched, repeated] {
            unpacks_in(&[Format::Zx0], &[Image::raw(0x0870, bytes)], 0x0870);
        }
    }
}

#[test]
fn zx0_moves_its_stream_to_wherever_there_is_room() {
    for last in [0x2fff, 0x7fff, 0x9fff, 0xcfff, 0xfdff] {
        unpacks_in(&[Format::Zx0], &[segment(0x0801, last)], 0x1000);
    }
}
