//! Shorthands for packing and verifying.

use crunchlab::harness::machine::MachineKind;
use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::{Format, PackOptions, Packed, StubKind, Verification, VerifyOptions};

pub const DIALECTS: [Dialect; 4] = [Dialect::V0, Dialect::V1Long, Dialect::V1Byte, Dialect::V2];
pub const KINDS: [StubKind; 2] = [StubKind::Small, StubKind::Fast];

pub fn in_dialect(dialect: Dialect) -> PackOptions {
    let mut options = PackOptions::default();
    options.dialect = Some(dialect);
    options
}

pub fn pack(raw: &[u8], dialect: Dialect) -> Packed {
    crunchlab::pack(raw, Format::Ice, &in_dialect(dialect)).unwrap()
}

pub fn ice(file: &[u8]) -> Packed {
    Packed::new(Format::Ice, vec![file.to_vec()])
}

pub fn on_the_68000(kind: StubKind, in_place: bool) -> VerifyOptions {
    let mut options = VerifyOptions::default();
    (options.stub.kind, options.stub.in_place) = (kind, in_place);
    (options.machine, options.assembler) = (Some(MachineKind::M68000), Choice::Builtin);
    options
}

#[track_caller]
pub fn assert_verifies(packed: &Packed, raw: &[u8], options: &VerifyOptions) -> Verification {
    let verification = crunchlab::verify(packed, Some(raw), options).unwrap();
    if let Some(failure) = &verification.failure {
        panic!("{:?}: {failure}", options.stub);
    }
    verification
}
