//! BASIC programs, packed and not, loaded from a disk by Commodore's own ROMs.

use crunchlab::harness::Cpu;
use crunchlab::harness::image::Image;
use crunchlab::harness::toolchain::{Choice, Source};
use crunchlab::sfx::c64::{self, Options};
use crunchlab::{Format, Profile};
use test_support::data::{BASIC_CASES, disk_with};

use super::emulators::Vice;
use crate::needs::Missing;

const RESULTS: usize = 0x2800;
const DONE: usize = 0x27fc;
/// The zero page, the screen's first half, $0800-$09ff and $c000-$c0ff.
const RESULT_BYTES: usize = 6 * 256;
/// The lines before it name the file.
const AFTER_LOADING: std::ops::Range<usize> = 0x100 + 5 * 40..0x300;

pub fn same_packed_as_unpacked() -> Result<(), Missing> {
    let vice = Vice::find()?;
    let mut cases = BASIC_CASES.map(|(name, file)| (name, file.to_vec()));
    for (name, file) in &mut cases {
        // LOAD turns its code into a JAM, which would end the whole test. This makes its SYS a REM.
        if *name == "link" {
            file[6] = 0x8f;
        }
    }
    let mut options = Options::default();
    // Its tables leave the results alone.
    (options.format, options.profile) = (Some(Format::Apv2), Profile::Instant);
    let files: Vec<_> = (cases.iter())
        .flat_map(|(_, file)| {
            let packed = c64::build(&[Image::from_prg(file).unwrap()], &options).unwrap();
            [file.clone(), packed.bytes]
        })
        .collect();
    let source = format!(
        "RESULTS = {RESULTS}\nDONE = {DONE}\nCOUNT = {}\n{}",
        files.len(),
        include_str!("c64_basic.s")
    );
    let typist = Source::text(Cpu::Mos6502, "c64_basic.s", source).origin(0x801);
    let typist = [
        &[1, 8],
        &typist.assemble(Choice::Builtin).unwrap().bytes()[..],
    ]
    .concat();
    let names: Vec<_> = ('A'..='Z').map(String::from).collect();
    let mut programs = vec![("TYPIST", &typist[..])];
    programs.extend(
        names
            .iter()
            .zip(&files)
            .map(|(name, file)| (&name[..], &file[..])),
    );

    let ram = vice.run_until(&disk_with(&programs), DONE as u16, b"DONE", 4000);
    assert_eq!(&ram[DONE..][..4], b"DONE");
    for ((name, file), results) in cases.iter().zip(ram[RESULTS..].chunks(2 * RESULT_BYTES)) {
        let (plain, packed) = results.split_at(RESULT_BYTES);
        let variables_end = usize::from(u16::from_le_bytes([plain[0x31], plain[0x32]]));
        let program = 0x301..(variables_end - 0x500).min(0x500);
        for (what, range) in [
            ("pointers", 0x2b..0x35),
            ("screen", AFTER_LOADING),
            ("program and variables", program),
            ("$c000", 0x500..0x600),
        ] {
            assert_eq!(plain[range.clone()], packed[range], "{name}: {what}");
        }
        let printed = &plain[AFTER_LOADING];
        let screen_codes = |text: &str| text.bytes().map(|byte| byte & 0x3f).collect::<Vec<_>>();
        let shows = |text: &str| {
            printed
                .windows(text.len())
                .any(|it| it == screen_codes(text))
        };
        let has_run = match *name {
            "dataloader" => shows("ADONE"),
            "paren" | "stale" => plain[0x500] == 42,
            "poke" => shows("XL RAN"),
            "link" => {
                plain[0x301..].starts_with(&Image::from_prg(file).unwrap().relinked().bytes())
            }
            _ => shows("ML RAN"),
        };
        assert!(has_run, "{name}: {printed:?}");
    }
    Ok(())
}
