//! The depackers keep the originals' calling convention wherever they and the data lie.

use crunchlab::harness::Cpu;
use crunchlab::harness::cpu::Register;
use crunchlab::harness::machine::{Machine, MachineKind, Run};
use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::{Format, PictureMode, StubOptions};

use super::handmade::Stream;
use test_support::data::{mixture, noise};
use test_support::packing::{DIALECTS, KINDS, in_dialect, on_the_68000};

/// Not where it was assembled.
const CODE: u32 = 0x7_5432;
/// Memory that holds input and output, with room around them.
const ARENA: (u32, usize) = (0x1_0000, 0x2_0000);

/// Calls a depacker, checks that it keeps the registers, and compares all of the arena with
/// `expected` at the output. In place, the file's own bytes past the result must stay too.
fn assert_call(options: &StubOptions, file: &[u8], odd: [u32; 2], expected: &[u8], d0: usize) {
    let stub = crunchlab::stub(Format::Ice, options, None, Choice::Builtin).unwrap();
    let input = ARENA.0 + 0x1000 + odd[0];
    let output = if options.in_place {
        input
    } else {
        input + 0x1_0000 + odd[1]
    };
    let mut machine = Machine::new(MachineKind::M68000);
    machine.load(CODE, &stub.image.bytes()).unwrap();
    machine.load(input, file).unwrap();
    for (register, value) in [
        (Register::A0, input),
        (Register::A1, output),
        (Register::D0, file.len() as u32),
    ] {
        machine.set(register, value).unwrap();
    }
    let mut wanted = machine.clone();
    wanted.load(output, expected).unwrap();
    wanted.set(Register::D0, d0 as u32).unwrap();

    let outcome = machine.call(CODE, Run::new()).unwrap();
    assert!(
        outcome.ok(),
        "{options:?} {odd:?}: {}",
        outcome.describe(None)
    );
    let state = |machine: &Machine| {
        let registers = Register::general(Cpu::M68000).iter();
        let registers: Vec<_> = registers
            .map(|&register| machine.get(register).unwrap())
            .collect();
        (registers, machine.read(ARENA.0, ARENA.1).unwrap())
    };
    assert!(state(&machine) == state(&wanted), "{options:?} {odd:?}");
}

fn each_depacker(mut check: impl FnMut(&mut StubOptions, Dialect)) {
    for dialect in DIALECTS {
        for kind in KINDS {
            for in_place in [false, true] {
                let mut options = on_the_68000(kind, in_place).stub;
                options.dialect = Some(dialect);
                check(&mut options, dialect);
            }
        }
    }
}

#[test]
fn odd_addresses_and_an_odd_size_work_with_pictures_too() {
    each_depacker(|options, dialect| {
        let raw = mixture(
            1,
            if dialect == Dialect::V1Long {
                32_001
            } else {
                3001
            },
        );
        let mut packing = in_dialect(dialect);
        options.picture = dialect != Dialect::V0;
        if options.picture {
            packing.picture = PictureMode::On;
        }
        let packed = crunchlab::pack(&raw, Format::Ice, &packing).unwrap();
        for odd in [[0, 1], [1, 0], [1, 1]] {
            assert_call(options, packed.bytes(), odd, &raw, raw.len());
        }
    });
}

#[test]
fn data_without_the_magic_is_left_alone() {
    let data = noise(2, 100);
    each_depacker(|options, _| assert_call(options, &data, [0, 0], b"", data.len()));
}

#[test]
fn a_file_that_unpacks_to_nothing_writes_nothing() {
    each_depacker(|options, dialect| {
        let trailer_bits = usize::from(dialect != Dialect::V0);
        let file = Stream::new(dialect)
            .literals(b"")
            .bits(0, trailer_bits)
            .file();
        assert_call(options, &file, [0, 0], b"", 0);
    });
}

#[test]
fn a_file_larger_than_its_content_unpacks() {
    let raw = noise(3, 41);
    each_depacker(|options, dialect| {
        let packed = test_support::packing::pack(&raw, dialect);
        assert_call(options, packed.bytes(), [1, 0], &raw, raw.len());
    });
}
