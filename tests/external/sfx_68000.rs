//! Self-extractors with mix, in Hatari, vamos and FS-UAE, and on the corpus.

use std::fs;

use crunchlab::sfx::m68000::{Options, SelfExtractor, build};
use crunchlab::{Format, Profile};
use libtest_mimic::Trial;
use test_support::data::records;
use test_support::hunk_program::Hunk;
use test_support::{hunk_program, manifest, tos_program};

use crate::fs_uae::FsUae;
use crate::machines::emulators::{Hatari, Processor};
use crate::machines::vamos::Vamos;
use crate::needs::{self, Missing, trial};

const PASSED: Option<i32> = Some(42);

pub fn trials() -> Vec<Trial> {
    vec![
        trial("sfx_68000::run_in_hatari", run_in_hatari),
        trial("sfx_68000::run_in_vamos", run_in_vamos),
        trial("sfx_68000::run_in_fs_uae", run_in_fs_uae),
        trial("sfx_68000::beat_the_peers_on_the_st", || {
            beat_the_peers("st")
        }),
        trial("sfx_68000::beat_the_peers_on_the_amiga", || {
            beat_the_peers("amiga")
        }),
    ]
}

fn packed(program: &[u8], profile: Profile, bare: bool) -> SelfExtractor {
    let mut options = Options::default();
    (options.format, options.profile, options.bare) = (Some(Format::Mix), profile, bare);
    build(program, &options).unwrap()
}

/// Each model of mix and each ZX0 depacker in each mode, with whether it is bare.
fn every_kind(program: &[u8]) -> impl Iterator<Item = (SelfExtractor, bool)> {
    let models = [(Profile::Instant, "matches"), (Profile::Balanced, "counts")];
    let with_mix = models.into_iter().flat_map(move |(profile, model)| {
        [false, true].map(|bare| {
            let built = packed(program, profile, bare);
            assert!(built.model.as_ref().unwrap().starts_with(model));
            (built, bare)
        })
    });
    let with_zx0 = [false, true].into_iter().flat_map(move |bare| {
        let mut options = Options::default();
        (options.format, options.bare) = (Some(Format::Zx0), bare);
        let small = build(program, &options).unwrap();
        options.max_seconds = Some(small.machine.seconds(small.elapsed_cycles - 100));
        [(small, bare), (build(program, &options).unwrap(), bare)]
    });
    with_mix.chain(with_zx0)
}

fn run_in_hatari() -> Result<(), Missing> {
    let exit_on = |processor, file: &[u8]| {
        Ok(Hatari::find()?
            .on(processor)
            .with_room_for_a_large_bss()
            .run(file, &[])
            .exit_code)
    };
    Hatari::find()?;
    for (built, bare) in every_kind(&tos_program::checking_its_addresses(
        &records(1, 1200).repeat(2),
    )) {
        assert_eq!(
            exit_on(Processor::M68000, &built.bytes)?,
            PASSED,
            "{:?}, bare: {bare}",
            built.model
        );
    }
    let built = packed(&tos_program::self_checking(), Profile::Instant, false);
    for processor in [Processor::M68000, Processor::M68030, Processor::M68040] {
        assert_eq!(exit_on(processor, &built.bytes)?, PASSED, "{processor:?}");
    }
    Ok(())
}

fn run_in_vamos() -> Result<(), Missing> {
    let vamos = Vamos::find()?;
    for (built, bare) in every_kind(&hunk_program::checking_its_hunks(
        &records(1, 1200).repeat(2),
    )) {
        assert_eq!(
            vamos.run(&built.bytes),
            (PASSED, "ok\n".to_owned()),
            "{:?}, bare: {bare}",
            built.model
        );
    }
    Ok(())
}

/// One boot serves for all: every kind of file, the start beside the unpacked program's, and Workbench.
fn run_in_fs_uae() -> Result<(), Missing> {
    let fs_uae = FsUae::find()?;
    let data = records(1, 300).repeat(2);
    // The shell ends its script at a code of 10 or more.
    let checking = hunk_program::checking_its_hunks_quietly(&records(1, 1200).repeat(2));
    let mut programs: Vec<_> = every_kind(&checking).map(|it| it.0.bytes).collect();
    let kinds = programs.len();
    let reporting = hunk_program::reporting_its_start(&data);
    let packed_report = packed(&reporting, Profile::Instant, false).bytes;
    programs.extend([reporting, packed_report]);
    programs.push(hunk_program::file(&[Hunk::assembled(include_str!(
        "workbench.s"
    ))]));
    // Asks for 2 MB more work memory than it needs, since AROS does not survive a really full RAM.
    let mut starved = packed(&checking, Profile::Instant, false).bytes;
    let asks = [0x2c, 0x78, 0, 4, 0x20, 0x3c]; // movea.l 4.w,a6 and move.l #bytes,d0
    let at = starved.windows(asks.len()).position(|code| code == asks);
    starved[at.unwrap() + asks.len() + 1] = 0x20;

    let printed = fs_uae.run(&programs, &[("starved", &starved)]);
    assert_eq!(printed[..kinds], vec![b"ok\n"; kinds]);
    let [unpacked, packed] = [kinds, kinds + 1].map(|index| start_of(&printed[index]));
    assert_eq!(packed, unpacked);
    assert_eq!(printed[kinds + 2], b"ok\n", "Workbench got no answer");
    Ok(())
}

/// What [`hunk_program::reporting_its_start`] has printed, as far as it is the same in every run: the
/// registers that point at the program's start or its link, the stack's size and each hunk's.
fn start_of(report: &[u8]) -> (Vec<Option<u32>>, u32, Vec<u32>) {
    let longs: Vec<_> = report
        .as_chunks()
        .0
        .iter()
        .map(|&it| u32::from_be_bytes(it))
        .collect();
    let [ref registers @ .., start, stack_bytes, _] = longs[..18] else {
        unreachable!()
    };
    assert_eq!(longs[18], start, "the list begins with another hunk");
    let below_start = |&value| start.checked_sub(value).filter(|&distance| distance <= 8);
    let sizes = longs[19..].iter().step_by(2).copied().collect();
    (
        registers.iter().map(below_start).collect(),
        stack_bytes,
        sizes,
    )
}

/// On the program that they pack smallest, where our larger depacker counts the most.
fn beat_the_peers(machine: &str) -> Result<(), Missing> {
    let folder = needs::corpus(machine)?;
    let peers = manifest::table(&folder.join("PEERS.tsv")).unwrap();
    let totals = peers
        .iter()
        .filter_map(|row| Some((row["total_bytes"].parse::<usize>().ok()?, &row["file"])));
    let (smallest, name) = totals.min().unwrap();
    let built = packed(
        &fs::read(folder.join(name)).unwrap(),
        Profile::Balanced,
        true,
    );
    assert!(
        built.bytes.len() < smallest,
        "{name}: {}",
        built.bytes.len()
    );
    assert!(built.elapsed_cycles <= 320_000_000);
    Ok(())
}
