//! One part of a ZipCode set. The first byte says which.
#![no_main]

use std::sync::LazyLock;

use crunchlab::{Format, PackOptions, Packed};

static BLANK: LazyLock<Packed> = LazyLock::new(|| {
    crunchlab::pack(&vec![0; 196_608], Format::ZipCode, &PackOptions::default()).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&which, part)) = bytes.split_first() else {
        return;
    };
    let mut parts = BLANK.parts().to_vec();
    parts[usize::from(which) % 5] = part.to_vec();
    let _ = crunchlab::unpack(&Packed::new(Format::ZipCode, parts));
});
