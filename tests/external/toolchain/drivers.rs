//! What the real assemblers must refuse, link and report.

use libtest_mimic::Trial;
use test_support::project::{Project, Ran};

use super::assemblers;
use crate::needs::{self, Missing, trial};

/// A syntax, a source, the assembler's arguments, and the processor that the error names, if any.
#[rustfmt::skip]
const SOURCES: &[(&str, &str, &str, Option<&str>)] = &[
    ("ca65", " .setcpu \"65C02\"", "", Some("65C02")),
    ("ca65", " .macro wide\n .p816\n .endmacro\n wide", "", Some("65816")),
    ("ca65", " .define CPU \"65c02\"\n .setcpu CPU\n stz $10", "", Some("65C02")),
    ("ca65", " stz $10", "", Some("65C02")),
    ("ca65", "", "'--cpu', '65816'", Some("65816")),
    ("ca65", " .ifdef CMOS\n .pc02\n .endif\n .setcpu \"6502\"", "", None),
    ("ca65", " .macro phx\n txa\n pha\n .endmacro\n phx\n pla", "", None),
    ("acme", " !cpu 65816 {\n nop\n }", "", Some("65816")),
    ("acme", " !if 1 { !cpu 65c02 }", "", Some("65C02")),
    ("acme", " lda #0 : phx", "", Some("65C02")),
    ("acme", " lda ($10)", "", Some("65C02")),
    ("acme", "", "'--cpu', 'm65'", Some("M65")),
    ("acme", " !if 0 {\n !cpu 65c02\n }\n !cpu 6510\n jmp tcs\ntcs", "", None),
    ("64tass", " .cpu \"65c02\"", "", Some("65C02")),
    ("64tass", " xce", "", Some("65816")),
    ("64tass", "", "'-c'", Some("65C02")),
    ("64tass", "", "'--m65816'", Some("65816")),
    ("64tass", " .cpu \"6502i\"\nphx .macro\n nop\n .endm\n phx", "'--m6502'", None),
    ("dasm", " processor 65c02", "", Some("65C02")),
    ("dasm", " phy", "", Some("65C02")),
    ("dasm", " processor 6502", "", None),
    ("vasm", " machine mc68020", "", Some("68020")),
    ("vasm", " fpu 1", "", Some("68881")),
    ("vasm", " move.l (a0,d0.w*4),d1", "", Some("68020")),
    ("vasm", " move.l ([4,a0]),d0", "", Some("68020")),
    ("vasm", "", "'-m68060'", Some("68060")),
    ("vasm", " ifd AGA\n mc68020\n endc\n mc68000", "'-maxerrors=9'", None),
];

pub fn trials() -> Vec<Trial> {
    vec![
        trial("toolchain::other_processors_are_refused", other_processors),
        trial(
            "toolchain::objects_and_libraries_give_their_exports",
            exports,
        ),
        #[cfg(unix)]
        trial(
            "toolchain::acme_may_announce_passes_in_any_words",
            acme_passes,
        ),
    ]
}

fn test(project: &Project, arguments: &[&str]) -> Ran {
    Ran::of(project.command_with_tools(&["test"]).args(arguments))
}

fn other_processors() -> Result<(), Missing> {
    assemblers()?;
    for tool in ["acme", "64tass", "dasm"] {
        needs::tool(tool)?;
    }
    for &(syntax, source, arguments, processor) in SOURCES {
        let machine = if syntax == "vasm" { "st" } else { "c64" };
        let keys = format!("syntax = '{syntax}'\nassembler_args = [{arguments}]");
        let project = Project::with_test(machine, &format!("{source}\n rts\n"), &keys);
        println!("{syntax}: {source:?} {arguments}");
        test(&project, &[]).expect(processor.map_or(0, |_| 2), processor.as_slice());
    }
    Ok(())
}

/// Nothing here is built with `-g`.
fn exports() -> Result<(), Missing> {
    let project = Project::copy_of("cases/library");
    for line in ["ca65 mul.s -o mul.o", "ar65 a maths.a mul.o"] {
        let mut words = line.split(' ');
        let mut tool = std::process::Command::new(needs::tool(words.next().unwrap())?);
        Ran::of(tool.args(words).current_dir(project.path(""))).expect(0, &[]);
    }
    test(&project, &["object.toml"]).expect(0, &[]);
    project.write("driver.s", " .forceimport double\n");
    let spec = project.read_text("object.toml");
    project.write(
        "library.toml",
        spec.replace("\"mul.o\"", "'driver.s', 'maths.a'"),
    );
    test(&project, &["library.toml"]).expect(0, &[]);
    Ok(())
}

/// Later versions print `Pass 2:` where 0.97 of 2020 has `Further pass.`
#[cfg(unix)]
fn acme_passes() -> Result<(), Missing> {
    use std::os::unix::fs::PermissionsExt;

    needs::tool("acme")?;
    let project = Project::copy_of("cases/acme-trunk");
    project.write(
        "later",
        "#!/bin/sh\nacme \"$@\" | sed 's/Further pass./Pass 2:/'\n",
    );
    std::fs::set_permissions(project.path("later"), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = project.command_with_tools(&["test", "--profile", "--json"]);
    let ran = Ran::of(command.env("CRUNCHLAB_ACME", project.path("later")));
    let first_line = &ran.expect(0, &[]).json()["tests"][0]["lines"][0];
    assert_eq!(
        (&first_line["bytes"], &first_line["hits"]),
        (&2.into(), &1.into())
    );
    Ok(())
}
