//! Damage to a label file or a listing gives an error or fewer lines, and never a panic.

use std::fs;
use std::path::Path;

use crunchlab_harness::image::{Image, read_labels};

#[test]
fn damaged_debug_files_do_not_panic() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/files/assemblers");
    let folders = fs::read_dir(root)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let paths = folders.flat_map(|folder| {
        fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
    });
    let is_debug_file = |path: &Path| {
        ["lst", "lab", "sym", "vs", "dbg"]
            .iter()
            .any(|own| path.extension().unwrap() == *own)
    };
    let (mut noise, mut read, mut refused) = (fastrand::Rng::with_seed(1), 0, 0);
    for path in paths.filter(|path| is_debug_file(path)) {
        let sound = fs::read(&path).unwrap();
        assert!(!read_labels(&sound).unwrap().is_empty(), "{path:?}");
        for at in 0..sound.len() {
            let mut changed = sound.clone();
            changed[at] = *noise.choice(b"\t\n -09F:.{}\"<\xe9\xff\0").unwrap();
            let shorter = [&sound[..at], &sound[at + 1..]].concat();
            for damaged in [&sound[..at], &changed, &shorter] {
                match Image::raw(0x1000, [0xea; 32]).with_debug_file(damaged, &[]) {
                    Ok(image) => read += image.lines().count(),
                    Err(error) => refused += usize::from(error.to_string().starts_with("damaged ")),
                }
            }
        }
    }
    assert!(read > 1000 && refused > 1000, "{read} {refused}");
}
