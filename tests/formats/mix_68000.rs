//! mix for the 68000: packed files, and the depackers that read them.

use crunchlab::harness::Cpu;
use crunchlab::harness::toolchain::Choice;
use crunchlab::{
    Error, Format, PackOptions, Packed, Profile, StubOptions, Verification, VerifyOptions,
};
use fastrand::Rng;
use proptest::prelude::*;
use test_support::data::{TEXT, mixture, noise};
use test_support::project::Project;
use test_support::seeded;

/// The byte of the header that counts the contexts. With 0, the model is matches.
const CONTEXTS: usize = 5;

fn try_pack(raw: &[u8], profile: Profile) -> Result<Packed, Error> {
    let mut options = PackOptions::with_profile(profile);
    options.cpu = Some(Cpu::M68000);
    crunchlab::pack(raw, Format::Mix, &options)
}

fn pack(raw: &[u8], profile: Profile) -> Packed {
    try_pack(raw, profile).unwrap()
}

#[track_caller]
fn verified(packed: &Packed, raw: &[u8]) -> Verification {
    let mut options = VerifyOptions::default();
    options.assembler = Choice::Builtin;
    let run = crunchlab::verify(packed, Some(raw), &options).unwrap();
    assert_eq!(run.failure, None);
    run
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn any_data_unpacks_natively_and_on_the_68000(seed: u64, bytes in prop_oneof![1..9_usize, 9..1500_usize, 13_000..15_000_usize]) {
        let raw = mixture(seed, bytes);
        verified(&pack(&raw, Profile::Instant), &raw);
    }
}

#[test]
fn the_standard_depacker_is_the_one_for_every_small_instant_file() {
    let mut options = StubOptions::default();
    options.cpu = Some(Cpu::M68000);
    let code = |packed| {
        crunchlab::stub(Format::Mix, &options, packed, Choice::Builtin)
            .unwrap()
            .image
            .bytes()
    };
    let files = [&[7][..], TEXT, &noise(1, 12 << 10)].map(|raw| pack(raw, Profile::Instant));
    for packed in &files {
        assert_eq!(code(Some(packed)), code(None));
    }
}

#[test]
fn a_search_pays_for_its_depacker() {
    let total = |profile| {
        let packed = pack(TEXT, profile);
        packed.size() + verified(&packed, TEXT).stub.image.size()
    };
    assert!(total(Profile::Balanced) + 30 < total(Profile::Instant));
}

#[test]
fn long_repeats_cost_few_bytes_and_cycles_up_to_the_largest_size() {
    let raw: Vec<u8> = TEXT.iter().copied().cycle().take(1 << 20).collect();
    let once = pack(TEXT, Profile::Instant).size();
    for profile in [Profile::Instant, Profile::Balanced] {
        let packed = pack(&raw, profile);
        assert!(
            packed.size() < once + once / 4,
            "{profile}: {}",
            packed.size()
        );
        assert!(verified(&packed, &raw).cycles < 120_000_000);
    }
}

#[test]
fn contexts_find_the_row_above() {
    let (mut rng, mut raw) = (Rng::with_seed(4), noise(4, 160));
    for at in 0..1400 {
        raw.push(raw[at] ^ rng.u8(..4));
    }
    let packed = pack(&raw, Profile::Balanced);
    assert!(packed.size() < raw.len() * 3 / 4, "{}", packed.size());
    verified(&packed, &raw);
}

#[test]
fn counts_wrap_around_in_the_depacker_as_they_do_natively() {
    // The top bits never change, and nothing repeats for long.
    let raw: Vec<u8> = noise(2, 1500).iter().map(|byte| byte >> 3).collect();
    let packed = pack(&raw, Profile::Instant);
    assert!(packed.bytes()[CONTEXTS] > 0);
    verified(&packed, &raw);
}

#[test]
fn more_than_a_mebibyte_is_refused() {
    let error = try_pack(&vec![0; (1 << 20) + 1], Profile::Instant).unwrap_err();
    assert!(
        matches!(
            error,
            Error::TooLarge {
                limit: 0x10_0000,
                ..
            }
        ),
        "{error}"
    );
}

#[test]
fn damage_is_an_error_or_other_data_and_never_a_panic() {
    let mut rng = Rng::with_seed(3);
    for (raw, has_counts) in [
        (TEXT[..300].repeat(2), true),
        (TEXT[..400].repeat(40), false),
    ] {
        let file = pack(&raw, Profile::Instant).bytes().to_vec();
        assert_eq!(file[CONTEXTS] > 0, has_counts);
        let unpack =
            |bytes: &[u8]| crunchlab::unpack(&Packed::new(Format::Mix, vec![bytes.to_vec()]));
        assert_eq!(unpack(&[&file[..], &[0xaa; 9]].concat()).unwrap(), raw);
        for length in (0..file.len()).step_by(7) {
            assert!(
                matches!(unpack(&file[..length]), Err(Error::Damaged { .. })),
                "{length}"
            );
        }
        for at in (0..50).chain((50..file.len() - 8).step_by(11)) {
            let mut damaged = file.clone();
            damaged[at] ^= 1 << rng.u8(..8);
            match unpack(&damaged) {
                Ok(data) => assert!(at < 50 || data != raw, "{at}"),
                Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
            }
        }
    }
}

#[test]
fn the_commands_follow_the_machine_and_then_the_file() {
    let project = Project::with_text();
    project.ok("pack text.txt -o t.mix --format mix --machine amiga --profile instant");
    let info = project.json("info t.mix");
    assert_eq!(info["version"], 2);
    project.ok("stub t.mix -o t.s");
    assert!(project.read_text("t.s").contains("divu"));
    project.ok("verify t.mix --machine amiga --report t.html");
    project.refuses("verify t.mix --machine c64", &["packed for the 68000"]);
    project.refuses("stub t.mix --in-place -o u.s", &["no in-place depacker"]);
    project.ok("unpack t.mix -o back");
    assert_eq!(project.read("back"), TEXT);
}
