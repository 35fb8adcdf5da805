//! `stub`.

use crunchlab::harness::Cpu;
use crunchlab::harness::toolchain::{Choice, Source};

use test_support::project::Project;

#[test]
fn the_source_assembles_to_the_bytes_and_states_their_number() {
    let project = Project::with_text();
    for (format, cpu) in [
        ("apv2", Cpu::Mos6502),
        ("mix", Cpu::Mos6502),
        ("zipcode", Cpu::Mos6502),
        ("ice", Cpu::M68000),
    ] {
        let result = project.json(&format!("stub --format {format} -o stub.bin"));
        project.ok(&format!("stub --format {format} -o stub.s"));
        let (bytes, source) = (project.read("stub.bin"), project.read_text("stub.s"));
        let origin = result["origin"].as_u64().unwrap() as u32;
        let image = Source::text(cpu, "stub.s", &source)
            .origin(origin)
            .assemble(Choice::Builtin)
            .unwrap();
        assert_eq!(image.bytes(), bytes, "{format}");
        assert_eq!(result["stub_bytes"], bytes.len());

        let header = source.split("\n\n").next().unwrap();
        for part in [
            "crunchlab pack",
            "Clobbers:",
            "Stack:",
            "Over-read:",
            &format!(" {} bytes", bytes.len()),
        ] {
            assert!(header.contains(part), "no {part:?} in\n{header}");
        }
    }
}

#[test]
fn a_packed_file_chooses_the_format_and_the_dialect() {
    let project = Project::with_text();
    project.ok("pack text.txt -o old.ice --format ice --dialect v1-long");
    let bytes = |args: &str| {
        project.ok(&format!("stub {args} -o stub.bin"));
        project.read("stub.bin")
    };
    assert_eq!(bytes("old.ice"), bytes("--format ice --dialect v1-long"));
    assert_ne!(bytes("old.ice"), bytes("--format ice"));
    project.refuses(
        "stub old.ice --format mix -o stub.s",
        &["old.ice: it is packed as ice"],
    );
}

#[test]
fn the_origin_moves_6502_code() {
    let project = Project::with_text();
    for format in ["apv2", "mix", "zipcode"] {
        assert_eq!(
            project.json(&format!(
                "stub --format {format} --origin $4000 -o stub.bin"
            ))["origin"],
            0x4000
        );
        project.refuses(
            &format!("stub --format {format} --origin $10000 -o stub.bin"),
            &[],
        );
        project.refuses(
            &format!("stub --format {format} --origin $fff0 -o stub.bin"),
            &[],
        );
    }
}

#[test]
fn code_cannot_lie_over_its_own_variables() {
    let line = "stub --format zipcode --origin $00c0 -o stub.bin";
    Project::with_text().refuses(line, &["cannot be at $00c0", "overlaps its own zero page"]);
}
