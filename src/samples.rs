//! What `verify` runs on when it is given no file.

use crate::Format;

const FILES: [(&str, &[u8]); 6] = [
    ("intro-c64.prg", include_bytes!("../samples/intro-c64.prg")),
    ("intro-st.prg", include_bytes!("../samples/intro-st.prg")),
    ("text.txt", include_bytes!("../samples/text.txt")),
    ("bitmap.bin", include_bytes!("../samples/bitmap.bin")),
    ("runs.bin", include_bytes!("../samples/runs.bin")),
    ("noise.bin", include_bytes!("../samples/noise.bin")),
];

const D64_BYTES: usize = 174_848;

/// The samples for `format`, by name: the files, or else a disk image that holds their bytes.
pub(crate) fn for_format(format: Format) -> Vec<(&'static str, Vec<u8>)> {
    let suited = FILES
        .iter()
        .filter(|(_, bytes)| format.codec().suits(bytes));
    let files: Vec<_> = suited
        .map(|&(name, bytes)| (name, bytes.to_vec()))
        .collect();
    if !files.is_empty() {
        return files;
    }
    let mut disk = FILES.map(|(_, bytes)| bytes).concat();
    disk.resize(D64_BYTES, 0);
    vec![("disk.d64", disk)]
}
