//! The state in which the program starts.

use crunchlab::harness::cpu::Register;
use crunchlab::harness::image::Image;
use crunchlab::harness::machine::{Machine, Run, Stop};
use crunchlab::sfx::c64::{self, Entry};

use super::{loaded, options, segment, unpacked};
use test_support::data::{BASIC_CASES, C64_INTRO};

fn port_and_interrupts(machine: &Machine) -> (u8, bool) {
    (
        machine.read(1, 1).unwrap()[0],
        machine.get(Register::InterruptDisable).unwrap() == 0,
    )
}

fn word(machine: &Machine, address: u32) -> u16 {
    u16::from_le_bytes(machine.read(address, 2).unwrap().try_into().unwrap())
}

#[test]
fn by_default_the_system_works() {
    let (built, mut machine) = unpacked(&[Image::raw(0xc000, [0x60; 300])], &options(Some(0xc000)));
    assert_eq!(port_and_interrupts(&machine), (0x37, true));
    assert!(built.notes.is_empty(), "{:?}", built.notes);
    let before = loaded(&built.bytes);
    for (address, bytes) in [(2, 0xfe), (0x1f7, 0x609)] {
        assert_eq!(
            machine.read(address, bytes).unwrap(),
            before.read(address, bytes).unwrap()
        );
    }
    for register in [Register::A, Register::X, Register::Y, Register::Sp] {
        assert_eq!(
            machine.get(register).unwrap(),
            before.get(register).unwrap(),
            "{register}"
        );
    }
    assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::ReturnedToBasic);
    assert_eq!(
        machine.read(0x080a, 1).unwrap(),
        [0],
        "BASIC must find the end of its line"
    );
}

#[test]
fn the_sys_line_gives_the_entry_and_basic_points_at_the_new_program() {
    let intro = Image::from_prg(C64_INTRO).unwrap();
    let (built, machine) = unpacked(std::slice::from_ref(&intro), &options(None));
    assert_eq!(built.entry, Entry::Address(intro.entry().unwrap() as u16));
    let plain = loaded(C64_INTRO);
    for pointer in [0x2d, 0xae] {
        assert_eq!(word(&machine, pointer), word(&plain, pointer));
    }
    let text = 0x0800 | u32::from(machine.read(0x7a, 1).unwrap()[0]);
    assert!(matches!(
        machine.read(text - 1, 2).unwrap()[..],
        [b'0'..=b'9', 0]
    ));
}

#[test]
fn a_basic_program_is_started_by_returning_to_its_first_line() {
    let program = b"\x09\x08\x0a\x00\x99\x31\x32\x00\x00\x00";
    let mut options = options(None);
    options.entry = Some(Entry::Basic);
    let built = c64::build(&[Image::raw(0x0801, program)], &options).unwrap();
    let mut machine = loaded(&built.bytes);
    assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::ReturnedToBasic);
    assert_eq!(machine.read(0x0801, program.len()).unwrap(), program);
    assert_eq!(
        (machine.read(0x7a, 1).unwrap()[0], word(&machine, 0x2d)),
        (0, 0x080b)
    );
}

#[test]
fn a_hidden_entry_banks_the_rom_out_and_says_so() {
    for (entry, state, said) in [
        (0xa000, (0x36, true), "under BASIC"),
        (0xd000, (0x34, false), "interrupts off"),
        (0xe000, (0x35, false), "interrupts off"),
    ] {
        let (built, machine) =
            unpacked(&[segment(entry, entry + 99)], &options(Some(entry as u16)));
        assert_eq!(port_and_interrupts(&machine), state);
        assert_eq!((built.bank, built.interrupts), state);
        assert!(built.notes.concat().contains(said), "{:?}", built.notes);
    }
}

#[test]
fn data_over_the_interrupt_vector_starts_with_interrupts_off() {
    let (built, machine) = unpacked(&[segment(0x0300, 0x03ff)], &options(Some(0x0340)));
    assert_eq!(port_and_interrupts(&machine), (0x37, false));
    assert!(
        built.notes.concat().contains("$0314-$0315"),
        "{:?}",
        built.notes
    );
}

#[test]
fn bare_is_smaller_and_leaves_interrupts_off() {
    let (inputs, mut options) = ([segment(0x4000, 0x43ff)], options(Some(0x4000)));
    for (format, saving) in [(crunchlab::Format::Mix, 20), (crunchlab::Format::Zx0, 15)] {
        (options.format, options.bare) = (Some(format), false);
        let working = unpacked(&inputs, &options).0;
        options.bare = true;
        let (bare, machine) = unpacked(&inputs, &options);
        assert_eq!(port_and_interrupts(&machine), (0x37, false));
        assert!(
            bare.bytes.len() + saving <= working.bytes.len(),
            "{format}: {} against {}",
            bare.bytes.len(),
            working.bytes.len()
        );
    }
}

#[test]
fn port_and_interrupts_can_be_chosen() {
    for bare in [false, true] {
        for state in [
            (0x30, false),
            (0x34, false),
            (0x35, false),
            (0x36, true),
            (0x37, false),
            (0x37, true),
        ] {
            let mut options = options(Some(0x4000));
            (options.bare, options.bank, options.interrupts) = (bare, Some(state.0), Some(state.1));
            let (_, machine) = unpacked(&[segment(0x4000, 0x40ff)], &options);
            assert_eq!(port_and_interrupts(&machine), state);
        }
    }
}

#[test]
fn the_flash_writes_the_border_and_puts_it_back() {
    let mut options = options(Some(0x4000));
    (options.flash, options.format) = (true, Some(crunchlab::Format::Apv2));
    let built = c64::build(&[segment(0x4000, 0x40ff)], &options).unwrap();
    let mut colours = Vec::new();
    let mut watch = |step: &crunchlab::harness::machine::Step| {
        let border = step
            .accesses
            .iter()
            .filter(|it| it.address == 0xd020 && it.is_write);
        // `inc` and `dec` write the old value and then the new; filling the RAM below writes once.
        if let [old, new] = border.collect::<Vec<_>>()[..] {
            colours.extend([old.value, new.value]);
        }
    };
    assert!(
        loaded(&built.bytes)
            .run(Run::new().until(0x4000).trace(&mut watch))
            .unwrap()
            .ok()
    );
    assert!(colours.len() > 100);
    assert_eq!(colours.first(), colours.last());
}

#[test]
fn a_time_limit_trades_bytes_for_speed() {
    let (inputs, mut options) = ([Image::from_prg(C64_INTRO).unwrap()], options(None));
    options.profile = crunchlab::Profile::Balanced;
    options.format = Some(crunchlab::Format::Mix);
    let free = unpacked(&inputs, &options).0;
    let limit = free.elapsed_cycles * 3 / 4;
    options.max_seconds = Some(limit as f64 / 985_248.0);
    assert!(unpacked(&inputs, &options).0.elapsed_cycles <= limit);
}

#[test]
fn only_a_plain_sys_that_comes_first_is_jumped_to() {
    for (name, file) in BASIC_CASES {
        let image = Image::from_prg(file).unwrap();
        let built = c64::build(&[image], &options(None)).unwrap();
        let expected = match name {
            "paren" => Entry::Address(2070),
            "link" => Entry::Address(2059),
            _ => Entry::Basic,
        };
        assert_eq!(built.entry, expected, "{name}");
        let warns = built.notes.concat().contains("overwrites its link");
        assert_eq!(warns, name == "link", "{name}");
    }
}

#[test]
fn lines_are_relinked_unless_an_address_is_given() {
    let stale = Image::from_prg(include_bytes!("../../files/relink/stale.prg")).unwrap();
    let built = c64::build(std::slice::from_ref(&stale), &options(None)).unwrap();
    let mut machine = loaded(&built.bytes);
    assert_eq!(machine.run(Run::new()).unwrap().stop, Stop::ReturnedToBasic);
    let links = [0x0801, 0x080a, 0x0810].map(|line| word(&machine, line));
    assert_eq!(links, [0x080a, 0x0810, 0x081f]);
    let (_, machine) = unpacked(&[stale], &options(Some(0x0805)));
    assert_eq!(word(&machine, 0x0801), 0x1c0a);
}

#[test]
fn a_program_finds_its_own_line_and_sys_address() {
    // 7 SYS2064:END, and there `lda $14`, `rts`.
    let file = b"\x01\x08\x0d\x08\x07\0\x9e2064:\x80\0\0\0\0\xa5\x14\x60";
    let (_, machine) = unpacked(&[Image::from_prg(file).unwrap()], &options(None));
    assert_eq!([0x14, 0x39].map(|at| word(&machine, at)), [2064, 7]);
}

#[test]
fn data_in_the_stack_page_moves_the_stack_if_it_must() {
    for (first, last, bare, sp) in [
        (0x0120, 0x0902, true, 0x1f),
        (0x0110, 0xefff, true, 0x0f),
        (0x0100, 0x01e8, true, 0xff),
        (0x0100, 0x017f, false, 0xf6),
    ] {
        let mut options = options(Some(first as u16));
        options.bare = bare;
        let data = segment(first, last);
        let (_, machine) = unpacked(std::slice::from_ref(&data), &options);
        assert!(machine.read(first, data.size()).unwrap() == data.bytes());
        assert_eq!(machine.get(Register::Sp).unwrap(), sp, "${first:04x}");
    }
}

/// `source` at $1000, with what follows it in memory.
fn program(source: &str) -> [Image; 1] {
    [test_support::snippet::assemble(
        crunchlab::harness::machine::MachineKind::C64,
        source,
    )]
}

#[test]
fn a_program_that_counts_on_the_flags_finds_them_as_sys_leaves_them() {
    for source in ["bne out / .byte 2 / out: rts", "adc #1 / sta $c000 / rts"] {
        for interrupts in [true, false] {
            let mut options = options(Some(0x1000));
            options.interrupts = Some(interrupts);
            let (_, machine) = unpacked(&program(source), &options);
            let flags = machine.get(Register::Status).unwrap() & 0xcf;
            assert_eq!(flags, if interrupts { 0 } else { 4 }, "{source}");
        }
    }
}

#[test]
fn bare_says_what_it_gives_up_and_warns_if_the_program_counts_on_it() {
    let mut options = options(Some(0x1000));
    options.bare = true;
    let waits_for_the_clock = "lda $a2 / wait: cmp $a2 / beq wait / rts";
    for (source, warns) in [(waits_for_the_clock, true), ("inc $d020 / rts", false)] {
        let built = c64::build(&program(source), &options).unwrap();
        assert!(built.notes.concat().contains("With --bare"));
        assert_eq!(built.warning.is_some(), warns, "{:?}", built.warning);
    }
}
