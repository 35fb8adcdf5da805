//! A disk image: the input at the end of one of a size that its first byte picks.
#![no_main]

use crunchlab::{Format, PackOptions};

const SIZES: [usize; 6] = [174_848, 175_531, 196_608, 197_376, 174_849, 205_312];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&which, tail)) = bytes.split_first() else {
        return;
    };
    let size = SIZES[usize::from(which) % SIZES.len()];
    let mut disk = vec![0; size.saturating_sub(tail.len())];
    disk.extend(tail);
    if let Ok(set) = crunchlab::pack(&disk, Format::ZipCode, &PackOptions::default()) {
        let sectors = crunchlab::unpack(&set).unwrap();
        assert!(sectors.len() >= SIZES[0] && disk.starts_with(&sectors));
    }
});
