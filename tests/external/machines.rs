//! The processors against public test vectors, and the machines against whole emulators.

mod amiga_programs;
mod c64_basic;
mod c64_probes;
mod c64_programs;
mod c64_timing;
pub mod emulators;
mod st_timing;
pub mod vamos;
mod vectors;

use libtest_mimic::Trial;

use crate::needs::trial;

pub fn trials() -> Vec<Trial> {
    vec![
        trial("machines::vectors_of_the_6502", vectors::mos6502),
        trial("machines::vectors_of_the_68000", vectors::m68000),
        trial(
            "machines::other_packers_self_extractors",
            c64_programs::self_extractors,
        ),
        trial(
            "machines::open_roms_boot_and_print",
            c64_programs::open_roms,
        ),
        trial(
            "machines::c64_time_agrees_with_vice",
            c64_timing::agrees_with_vice,
        ),
        trial("machines::c64_probes_agree_with_vice", c64_probes::pal),
        trial(
            "machines::c64_ntsc_probes_agree_with_vice",
            c64_probes::ntsc,
        ),
        trial(
            "machines::basic_from_a_disk_does_the_same_packed",
            c64_basic::same_packed_as_unpacked,
        ),
        trial(
            "machines::open_roms_run_basic",
            c64_programs::open_roms_run_basic,
        ),
        trial(
            "machines::other_packers_self_extractors_open",
            c64_programs::self_extractors_open,
        ),
        trial(
            "machines::st_bus_waits_equal_hatari",
            st_timing::instruction_pairs,
        ),
        trial(
            "machines::amiga_loader_agrees_with_vamos",
            amiga_programs::agrees_with_vamos,
        ),
        trial(
            "machines::amiga_programs_start",
            amiga_programs::corpus_starts,
        ),
        trial("machines::st_depackers_equal_hatari", st_timing::depackers),
    ]
}
