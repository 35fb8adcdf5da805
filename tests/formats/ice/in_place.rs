//! The margin: reported, warned about, proved, and checked by the depackers themselves.

use crunchlab::harness::cpu::Register;
use crunchlab::harness::machine::{Machine, MachineKind, Run};
use crunchlab::harness::toolchain::Choice;
use crunchlab::ice::Dialect;
use crunchlab::{Format, StubOptions};
use serde_json::Value;

use super::handmade::Stream;
use test_support::data::noise;
use test_support::packing::{KINDS, assert_verifies, ice, on_the_68000};
use test_support::project::Project;

/// Zeros, after a beginning that packs to more than its size.
fn with_a_wasteful_start(dialect: Dialect, packets: usize) -> Stream {
    let mut stream = Stream::new(dialect);
    stream.literals(&[0; 700]).copy(700, 0);
    for packet in 0..packets {
        stream.literals(&noise(packet as u64, 8)).copy(2, 100);
    }
    stream
        .literals(b"")
        .bits(0, usize::from(dialect != Dialect::V0));
    stream
}

/// What a depacker returns, and whether it left all memory outside the result as it was.
fn call(options: &StubOptions, stream: &Stream) -> (u32, bool) {
    const BASE: u32 = 0x1_0000;
    let (file, end) = (stream.file(), BASE + stream.raw().len() as u32);
    let stub = crunchlab::stub(Format::Ice, options, None, Choice::Builtin).unwrap();
    let mut machine = Machine::new(MachineKind::M68000);
    machine.load_image(&stub.image).unwrap();
    machine.load(BASE, &file).unwrap();
    machine.set(Register::A0, BASE).unwrap();
    machine.set(Register::D0, file.len() as u32).unwrap();
    let around =
        |machine: &Machine| [BASE - 0x2000, end].map(|start| machine.read(start, 0x2000).unwrap());
    let before = around(&machine);
    assert!(machine.call(stub.image.origin(), Run::new()).unwrap().ok());
    (
        machine.get(Register::D0).unwrap(),
        around(&machine) == before,
    )
}

#[test]
fn a_depacker_works_at_the_margin_and_returns_minus_one_below_it() {
    for dialect in [Dialect::V0, Dialect::V1Long, Dialect::V2] {
        let mut one_run = Stream::new(dialect);
        one_run
            .literals(&noise(1, 300))
            .bits(0, usize::from(dialect != Dialect::V0));
        let streams =
            [1, 2, 3, 300, 301, 700].map(|packets| with_a_wasteful_start(dialect, packets));
        for stream in streams.iter().chain([&one_run]) {
            for kind in KINDS {
                let mut options = on_the_68000(kind, true);
                let verification = assert_verifies(&ice(&stream.file()), &stream.raw(), &options);
                let margin = verification.in_place_margin.unwrap();
                options.stub.dialect = Some(dialect);
                for gap in [margin, margin.saturating_sub(1), margin / 2, 120] {
                    options.stub.gap = Some(gap);
                    let result = if gap < margin {
                        u32::MAX
                    } else {
                        stream.raw().len() as u32
                    };
                    assert_eq!(
                        call(&options.stub, stream),
                        (result, true),
                        "margin {margin}: {:?}",
                        options.stub
                    );
                }
            }
        }
    }
}

#[test]
fn the_margin_is_reported_with_a_warning_above_120() {
    let project = Project::new(&[]);
    // Each packet is 9 + 11 code bits in place of 2 bytes, so two of them add a byte.
    for (packets, margin) in [(216, 120), (218, 121)] {
        project.write("file", with_a_wasteful_start(Dialect::V2, packets).file());
        let (code, json, stderr) = project.outcome("info file --json");
        let info: Value = serde_json::from_str(&json).unwrap();
        assert_eq!((code, &info["in_place_margin"]), (0, &margin.into()));
        assert_eq!(stderr.contains("--gap 121"), margin > 120, "{stderr}");
    }
}

#[test]
fn pack_warns_when_its_own_file_needs_more_than_120() {
    let project = Project::new(&[]);
    project.write("noise", noise(1, 100_000));
    let (code, stdout, stderr) = project.outcome("pack noise -o out --format ice --dialect v0");
    assert_eq!(code, 0);
    assert!(
        stdout.contains("in place margin") && stderr.contains("above the 120"),
        "{stdout}{stderr}"
    );
}
