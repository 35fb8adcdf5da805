//! What the fuzz targets share. Any input may be refused; none may panic, hang or take much memory.

use crunchlab::harness::image::Image;
use crunchlab::harness::machine::{Machine, MachineKind};
use crunchlab::harness::toolchain::Choice;
use crunchlab::{Format, Packed, VerifyOptions};

/// Larger results would take the emulator too long for a fuzzer.
const MOST_EMULATED_BYTES: usize = 512;

/// Unpacks a file. What the native decoder accepts, the emulated depacker must unpack as well.
pub fn unpack(format: Format, bytes: &[u8]) {
    let packed = Packed::new(format, vec![bytes.to_vec()]);
    let _ = Packed::recognise(bytes);
    if crunchlab::unpack(&packed).is_ok_and(|raw| raw.len() <= MOST_EMULATED_BYTES) {
        let mut options = VerifyOptions::default();
        options.assembler = Choice::Builtin;
        if let Ok(run) = crunchlab::verify(&packed, None, &options) {
            assert_eq!(run.failure, None);
        }
    }
}

/// Uses an image as the commands do.
pub fn load(image: &Image, kind: MachineKind) {
    let _ = Machine::new(kind).load_image(image);
    for line in image.lines() {
        let _ = image.line_at(line.range.last());
        let _ = image.label_before(line.range.first());
    }
}
