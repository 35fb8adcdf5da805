//! ZX0, against the `zx0` crate and the example depackers.

use crunchlab::harness::machine::MachineKind;
use crunchlab::harness::spec::{Formats, Options, Spec};
use crunchlab::harness::toolchain::Choice;
use crunchlab::{Error, Format, PackOptions, Packed, Profile, VerifyOptions, pack, unpack};
use proptest::prelude::*;

use test_support::data::{C64_INTRO, TEXT, mixture, noise, scraps};
use test_support::packing::{KINDS, assert_verifies};
use test_support::project::Project;

const MACHINES: [MachineKind; 2] = [MachineKind::Mos6502, MachineKind::M68000];

fn ours(raw: &[u8]) -> Packed {
    pack(raw, Format::Zx0, &PackOptions::default()).unwrap()
}

fn file(bytes: &[u8]) -> Packed {
    Packed::new(Format::Zx0, vec![bytes.to_vec()])
}

fn assert_all_depack(packed: &Packed, raw: &[u8], machines: &[MachineKind], in_place: bool) {
    for (&machine, kind) in machines.iter().flat_map(|it| KINDS.map(|kind| (it, kind))) {
        let mut options = VerifyOptions::default();
        (options.machine, options.assembler) = (Some(machine), Choice::Builtin);
        (options.stub.kind, options.stub.in_place) = (kind, in_place);
        assert_verifies(packed, raw, &options);
    }
}

/// Literals, each followed by a copy from some way back, or from as far back as the last one. The
/// lengths lie around the limits of the depackers' counters.
fn data() -> impl Strategy<Value = Vec<u8>> {
    let length = || prop_oneof![0..20usize, 0..6usize, 254..259usize, 511..514usize];
    let piece = (
        length(),
        length(),
        any::<Option<prop::sample::Index>>(),
        any::<u64>(),
    );
    prop::collection::vec(piece, 1..6).prop_map(|pieces| {
        let (mut data, mut offset) = (Vec::new(), 1);
        for (literals, length, from, seed) in pieces {
            data.extend(noise(seed, literals.max(1)));
            offset = from.map_or(offset, |from| 1 + from.index(data.len()));
            (0..length).for_each(|_| data.push(data[data.len() - offset]));
        }
        data
    })
}

struct Ours;

impl Formats for Ours {
    fn pack(&self, _format: &str, _profile: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String> {
        Ok(ours(raw).bytes().to_vec())
    }

    fn version(&self) -> String {
        "ours".into()
    }
}

proptest! {
    #![proptest_config(test_support::seeded(40))]

    #[test]
    fn our_depackers_read_our_streams_and_the_crate_s(raw in data(), in_place: bool) {
        assert_all_depack(&ours(&raw), &raw, &MACHINES, in_place);
        assert_all_depack(&file(&zx0::compress(&raw)), &raw, &MACHINES, !in_place);
    }

    #[test]
    fn the_example_depackers_read_our_streams(data in data()) {
        let spec = include_str!("../../examples/zx0/crunchlab.toml")
            .replace("../../samples/*.*", "data")
            .replace(r#"packer = ["zx0", "{input}", "{output}"]"#, "format = 'zx0'");
        let project = Project::new(&[
            ("crunchlab.toml", &spec),
            ("6502.s", include_str!("../../examples/zx0/6502.s")),
            ("68000.s", include_str!("../../examples/zx0/68000.s")),
        ]);
        project.write("data", data);
        let mut options = Options::default();
        options.formats = Some(&Ours);
        options.assembler = Some(Choice::Builtin);
        options.repack = true;
        let results = Spec::load(project.path("crunchlab.toml"))?.run(&options)?;
        let explanations: Vec<_> = results.cases().map(|(_, case)| case.explanation()).collect();
        prop_assert!(explanations.len() >= 2 && explanations.iter().all(Option::is_none), "{explanations:?}");
    }
}

#[test]
fn each_profile_gives_the_input_back_and_a_dearer_one_is_no_larger() {
    for seed in 0..300 {
        let raw = mixture(seed, 1 + (seed * seed) as usize % 1500);
        let sizes = [Profile::Instant, Profile::Balanced, Profile::Optimal].map(|profile| {
            let packed = pack(&raw, Format::Zx0, &PackOptions::with_profile(profile)).unwrap();
            assert!(unpack(&packed).unwrap() == raw, "seed {seed}, {profile}");
            packed.size()
        });
        assert!(sizes.is_sorted_by(|a, b| a >= b), "seed {seed}: {sizes:?}");
    }
}

#[test]
fn streams_are_within_a_thousandth_of_the_crate_s() {
    let inputs = (0..12)
        .map(|seed| mixture(seed, 3000))
        .chain([TEXT, C64_INTRO].map(Vec::from));
    let (mut our_bytes, mut their_bytes) = (0, 0);
    for raw in inputs {
        our_bytes += ours(&raw).size();
        their_bytes += zx0::compress(&raw).len();
    }
    assert!(
        our_bytes * 1000 <= their_bytes * 1001,
        "{our_bytes} against {their_bytes}"
    );
}

#[test]
fn the_furthest_offset_and_the_longest_counts_are_read() {
    let block = noise(1, 255 * 128);
    let far = [&block, &block[..1000]].concat();
    assert!(ours(&far).size() < block.len() + 30);
    assert_all_depack(&ours(&far), &far, &MACHINES, true);
    let zeros = vec![0; 60_000];
    assert_all_depack(&ours(&zeros), &zeros, &MACHINES, false);

    // Both kinds of count pass 16 bits.
    let counting = (0..40_000u16).flat_map(|n| [n as u8 | 0x80, (n >> 7) as u8 & 0x7f]);
    let large: Vec<u8> = counting.chain(std::iter::repeat_n(0, 140_000)).collect();
    assert_all_depack(&ours(&large), &large, &[MachineKind::M68000], true);
}

#[test]
fn padding_after_the_stream_is_ignored() {
    let raw = scraps(300, 2);
    let padded = file(&[ours(&raw).bytes(), &[0x1a; 100]].concat());
    assert_all_depack(&padded, &raw, &MACHINES, true);
}

#[test]
fn damage_is_an_error_or_unpacks_as_the_depackers_do() {
    let stream = ours(&scraps(60, 1)).bytes().to_vec();
    for end in 0..stream.len() {
        let result = unpack(&file(&stream[..end]));
        assert!(matches!(result, Err(Error::Damaged { .. })), "{result:?}");
    }
    let mut refused = 0;
    for bit in 0..stream.len() * 8 {
        let mut flipped = stream.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        match unpack(&file(&flipped)) {
            Ok(raw) if bit % 16 == 0 => assert_all_depack(&file(&flipped), &raw, &MACHINES, false),
            Ok(_) => {}
            Err(Error::Damaged { .. }) => refused += 1,
            Err(error) => panic!("{error}"),
        }
    }
    assert!(refused > 10, "{refused}");
    let error = unpack(&file(&[0; 40])).unwrap_err().to_string();
    assert!(
        error.contains("a number is larger than 16777216"),
        "{error}"
    );
}

#[test]
fn a_file_is_read_by_its_extension_or_by_a_named_format() {
    let project = Project::new(&[]);
    project.write("text", TEXT);
    project.ok("pack text -o a.ZX0 --format zx0");
    project.ok("unpack a.ZX0 -o back");
    assert_eq!(project.read("back"), TEXT);
    project.write("b.bin", project.read("a.ZX0"));
    project.ok("unpack b.bin -o again --format zx0");
    assert_eq!(project.read("again"), TEXT);
    project.ok("info b.bin --format zx0");
    for (machine, most) in [("c64", 140), ("st", 88)] {
        project.ok(&format!(
            "stub b.bin --format zx0 --machine {machine} -o {machine}.bin"
        ));
        assert!(project.read(&format!("{machine}.bin")).len() <= most);
    }
    assert_ne!(project.read("c64.bin"), project.read("st.bin"));
}

#[test]
fn no_count_is_above_65_535_and_a_file_that_has_one_still_opens() {
    let project = Project::new(&[]);
    let warning = |packed: &Packed| {
        project.write("a.zx0", packed.bytes());
        project.outcome("info a.zx0").2
    };
    let pattern = |len| {
        TEXT[..300]
            .iter()
            .copied()
            .cycle()
            .take(len)
            .collect::<Vec<_>>()
    };
    let mut repeat = pattern(140_000);
    repeat[400] ^= 1;
    for raw in [
        vec![0; 65_537],
        vec![0; 65_538],
        pattern(300 + 65_536),
        pattern(200_000),
        repeat,
        noise(1, 140_000),
    ] {
        let packed = ours(&raw);
        assert_eq!(warning(&packed), "");
        assert!(unpack(&packed).unwrap() == raw);
    }
    // As earlier releases wrote it, and as the original packer does.
    let long = file(&[0x90, 0x00, 0x05, 0x10, 0x55, 0x5d, 0x55, 0x56]);
    assert!(warning(&long).contains("199999 bytes in one step"));
    assert_all_depack(&long, &vec![0; 200_000], &[MachineKind::M68000], false);
}
