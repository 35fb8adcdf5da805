//! ZipCode: the records, the 6502 track decoders, and what is refused.

use crunchlab::harness::machine::MachineKind;
use crunchlab::{Error, Format, PackOptions, Packed, unpack};
use fastrand::Rng;
use proptest::prelude::*;

use test_support::data::{mixture, noise};
use test_support::packing::{KINDS, assert_verifies, on_the_68000};
use test_support::seeded;

pub const SECTORS_35: usize = 683;
pub const SECTORS_40: usize = 768;

/// A D64 with sectors for each method.
pub fn disk(seed: u64, sectors: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let sector = |_| match rng.u8(..4) {
        0 => vec![rng.u8(..); 256],
        1 => noise(rng.u64(..), 256),
        _ => mixture(rng.u64(..), 256),
    };
    (0..sectors).flat_map(sector).collect()
}

fn pack(image: &[u8]) -> Result<Packed, Error> {
    crunchlab::pack(image, Format::ZipCode, &PackOptions::default())
}

/// The set of a blank disk, with `records` in place of its first few.
fn set_starting_with(records: &[&[u8]]) -> Packed {
    let mut parts = pack(&[0; SECTORS_35 * 256]).unwrap().parts().to_vec();
    parts[0].splice(4..4 + 3 * records.len(), records.concat());
    Packed::new(Format::ZipCode, parts)
}

fn assert_both_decoders_verify(set: &Packed, image: &[u8]) {
    for kind in KINDS {
        let mut options = on_the_68000(kind, false);
        options.machine = Some(MachineKind::C64);
        assert_verifies(set, image, &options);
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn a_disk_round_trips_natively_and_on_the_6502(seed: u64, forty: bool) {
        let image = disk(seed, if forty { SECTORS_40 } else { SECTORS_35 });
        let set = pack(&image).unwrap();
        prop_assert_eq!(set.parts().len(), 4 + usize::from(forty));
        assert_both_decoders_verify(&set, &image);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn damage_is_blamed_on_its_part(part in 0..4_usize, place: prop::sample::Index, bit in 0..9_u8) {
        let mut parts = pack(&disk(1, SECTORS_35)).unwrap().parts().to_vec();
        let place = place.index(parts[part].len());
        match bit {
            8 => parts[part].truncate(place),
            _ => parts[part][place] ^= 1 << bit,
        }
        match unpack(&Packed::new(Format::ZipCode, parts)) {
            Err(Error::InPart { index, .. }) => prop_assert_eq!(index, part),
            // There is no checksum.
            other => prop_assert!(bit < 8 && other.unwrap().len() == SECTORS_35 * 256),
        }
    }
}

#[test]
fn a_sector_takes_its_smallest_form() {
    let first_record = |sector: Vec<u8>| {
        let set = pack(&[sector, vec![0; (SECTORS_35 - 1) * 256]].concat()).unwrap();
        set.bytes()[4..set.bytes().len() - 167 * 3].to_vec()
    };
    let with_run = |run: u8| {
        (0..=255)
            .map(|byte: u8| byte.max(run - 1))
            .collect::<Vec<_>>()
    };
    assert_eq!(first_record(vec![9; 256]), [0x41, 0, 9]);
    assert_eq!(
        first_record([vec![0; 253], vec![2; 3]].concat()),
        [0x81, 0, 6, 1, 1, 253, 0, 2, 2, 2]
    );
    assert_eq!(first_record(with_run(6))[..7], [0x81, 0, 253, 0, 0, 6, 5]);
    assert_eq!(
        first_record(with_run(5)),
        [vec![0x01, 0], with_run(5)].concat()
    );
}

#[test]
fn records_that_only_other_encoders_write_are_read() {
    let longest_body = [&[0x81, 11, 255, 1][..], &[5; 252], &[1, 4, 6]].concat();
    let set = set_starting_with(&[
        &longest_body,
        // Empty runs, first and last, and the escape as a run of one.
        &[0x81, 0, 12, 7, 7, 0, 3, 7, 1, 7, 7, 255, 8, 7, 0, 3],
    ]);
    let image = unpack(&set).unwrap();
    assert_eq!(image[..256], [&[7][..], &[8; 255]].concat());
    assert_eq!(image[11 * 256..][..256], [&[5; 252][..], &[6; 4]].concat());
    assert_both_decoders_verify(&set, &image);
}

#[test]
fn each_broken_record_is_named_with_its_place() {
    let broken: [(&[u8], _); 6] = [
        (
            &[0x42, 0, 0],
            "byte 4: a record of track 2, where track 1 is due",
        ),
        (&[0x41, 21, 0], "byte 4: track 1 has no sector 21"),
        (&[0x41, 11, 0], "byte 7: track 1 sector 11 comes twice"),
        (&[0xc1, 0, 0], "byte 4: track 1 sector 0: method 3"),
        (
            &[0x81, 0, 3, 9, 9, 200, 0],
            "byte 4: track 1 sector 0: the runs give 200 bytes",
        ),
        (
            &[0x81, 0, 2, 9, 9, 200],
            "byte 4: track 1 sector 0: the record ends inside a run",
        ),
    ];
    for (record, cause) in broken {
        let error = unpack(&set_starting_with(&[record])).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn error_bytes_are_dropped_only_if_they_mean_no_error() {
    let image = disk(2, SECTORS_40);
    let mut with_codes = [&image, &[0, 1].repeat(SECTORS_40 / 2)[..]].concat();
    assert_eq!(pack(&with_codes).unwrap(), pack(&image).unwrap());
    with_codes[image.len() + 22] = 5;
    let error = pack(&with_codes).unwrap_err().to_string();
    assert!(
        error.contains("track 2 sector 1 has error code 5"),
        "{error}"
    );
}

#[test]
fn other_sizes_are_refused_with_the_reason() {
    for (bytes, cause) in [
        (802 * 256, "has 42 tracks"),
        (700 * 257, "has 36 tracks"),
        (1000, "this has 1000"),
    ] {
        let image: Vec<_> = (0..bytes).map(|index| index as u8).collect();
        let error = pack(&image).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn extra_tracks_are_dropped_if_they_are_blank() {
    let forty = vec![7; 768 * 256];
    let formatted = [&[0x4b][..], &[1; 255]].concat().repeat(17);
    // Tracks that were never formatted have error code 3.
    let codes = [vec![1; 768], vec![3; 34]].concat();
    for extra in [
        formatted,
        vec![0; 34 * 256],
        [vec![0; 34 * 256], codes].concat(),
    ] {
        assert_eq!(
            pack(&[&forty[..], &extra].concat()).unwrap(),
            pack(&forty).unwrap()
        );
    }
}
