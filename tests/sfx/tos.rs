//! Self-extracting TOS programs. `build` itself compares the run with TOS's own loading.

use crunchlab::harness::image::TosProgram;
use crunchlab::harness::machine::{Machine, MachineKind, Run, Stop};
use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::sfx::tos::{Options, SelfExtractor, build};
use crunchlab::{Error, Packed, StubKind, unpack};
use fastrand::Rng;
use proptest::prelude::*;

use test_support::data::{mixture, noise};
use test_support::packing::{KINDS, pack};
use test_support::project::Project;
use test_support::seeded;
use test_support::tos_program::{self, SELF_CHECK_PASSED};

fn built(file: &[u8], kind: StubKind) -> Result<SelfExtractor, Error> {
    let mut options = Options::default();
    (options.stub, options.assembler) = (kind, Choice::Builtin);
    build(file, &options)
}

#[track_caller]
fn assert_builds(file: &[u8]) {
    for kind in KINDS {
        let bytes = built(file, kind)
            .unwrap_or_else(|error| panic!("{error}"))
            .bytes;
        assert!(unpack(&Packed::recognise(&bytes).unwrap()).unwrap() == file);
        let overhead = bytes.len() - pack(file, Dialect::V2).size();
        assert!(kind == StubKind::Fast || overhead <= 400, "{overhead}");
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn any_program(seed: u64, text in 4..9000_usize, data in 0..3000_usize, bss in 0..20_000_u32, flags in 0..8_u8) {
        let mut rng = Rng::with_seed(seed);
        let widest = [4, 120, 600, 20_000][rng.usize(..4)];
        let offsets = std::iter::successors(Some(2 * rng.u32(..widest)), |last| Some(last + 2 * rng.u32(2..widest)));
        let relocations: Vec<_> = offsets.take_while(|&offset| offset as usize + 4 <= text + data).collect();
        let symbols = noise(seed, 14 * rng.usize(..3));
        let mut file = tos_program::file(&mixture(seed, text), &noise(seed, data), bss, &symbols, &relocations);
        file[25] = flags;
        assert_builds(&file);
    }
}

#[test]
fn a_program_that_checks_its_own_loading_runs_to_its_end() {
    for kind in KINDS {
        let bytes = built(&tos_program::self_checking(), kind).unwrap().bytes;
        let mut machine = Machine::new(MachineKind::St);
        machine
            .load_tos(&TosProgram::parse(&bytes).unwrap())
            .unwrap();
        assert_eq!(
            machine.run(Run::new()).unwrap().stop,
            Stop::Exited(SELF_CHECK_PASSED)
        );
    }
}

#[test]
fn registers_and_accessories_start_the_same_packed_or_not() {
    let project = Project::new(&[]);
    project.write("R.PRG", tos_program::reading_its_registers());
    project.write("DESK.ACC", tos_program::accessory());
    for name in ["R.PRG", "DESK.ACC"] {
        let (code, _, stderr) =
            project.outcome(&format!("sfx {name} -o P{name} --assembler builtin"));
        assert_eq!(code, 0, "{stderr}");
        for name in [name.to_owned(), format!("P{name}")] {
            let (_, stdout, _) = project.outcome(&format!("run {name}"));
            assert!(stdout.contains("exited with code 42"), "{name}: {stdout}");
        }
    }
}

#[test]
fn the_largest_loader_is_within_400_bytes() {
    let text = noise(1, 40_001);
    assert_builds(&tos_program::file(&text, b"", 8, b"", &[36_000, 39_000]));
}

#[test]
fn a_relocation_table_may_be_missing_unclosed_or_disabled() {
    let mut file = tos_program::file(&noise(2, 100), b"", 0, b"", &[4, 8]);
    assert_builds(&file[..128]);
    assert_builds(&file[..file.len() - 1]);
    file[27] = 1;
    assert_builds(&file);
}

#[test]
fn a_program_that_only_carries_packed_data_is_plain() {
    let music = pack(&mixture(3, 900), Dialect::V2);
    let file = tos_program::file(&noise(3, 100), music.bytes(), 0, b"", &[]);
    assert_eq!(Packed::recognise(&file), None);
}

#[test]
fn a_program_laid_out_as_the_original_packer_does_unpacks() {
    let inner = tos_program::self_checking();
    for (dialect, loader_bytes) in [(Dialect::V2, 414), (Dialect::V1Long, 426)] {
        let packed = pack(&inner, dialect);
        // A loader compares with the magic, so it holds a false start.
        let mut loader = noise(4, loader_bytes);
        loader[100..104].copy_from_slice(&packed.bytes()[..4]);
        let file = tos_program::file(&[&loader, packed.bytes()].concat(), b"", 5000, b"", &[]);
        assert!(unpack(&Packed::recognise(&file).unwrap()).unwrap() == inner);
    }
}

#[test]
fn damaged_and_oversized_programs_are_refused() {
    let file = tos_program::file(&noise(5, 100), b"", 5 << 20, b"", &[]);
    assert!(matches!(
        built(&file, StubKind::Small),
        Err(Error::DoesNotFit(_))
    ));
    let error = built(&file[..60], StubKind::Small).unwrap_err().to_string();
    assert!(error.contains("100 bytes of text"), "{error}");
}
