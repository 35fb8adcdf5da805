//! Cycles and hits for lines and routines, as text and as LCOV.

use crunchlab_harness::image::Image;
use crunchlab_harness::machine::{MachineKind, Run};
use crunchlab_harness::profile::Profile;

use test_support::snippet::{ORIGIN, loaded};

fn profile(kind: MachineKind, source: &str) -> (Profile, Image, u64) {
    let (mut machine, image) = loaded(kind, source);
    let outcome = machine.call(ORIGIN, Run::new().profile()).unwrap();
    (outcome.profile.unwrap(), image, outcome.cycles)
}

const SUM: &str = "start: ldx #3 / @next: jsr fetch / dex / bne @next / rts
    fetch: lda $20fe,x / rts
    spare: lda #0 / rts / .byte 1, 2";

#[test]
fn text_shows_lines_routines_penalties_and_dead_code() {
    let (profile, image, cycles) = profile(MachineKind::Mos6502, SUM);
    assert_eq!(cycles, 72);
    let expected = "\
bytes       hits      cycles  share  test.s
    2          1           2   2.8%     1 | start: ldx #3
    3          3          18  25.0%     2 | @next: jsr fetch
    1          3           6   8.3%     3 |     dex
    2          3           8  11.1%     4 |     bne @next
    1          1           6   8.3%     5 |     rts
    3          3          14  19.4%     6 | fetch: lda $20fe,x
    1          3          18  25.0%     7 |     rts
    2      never                        8 | spare: lda #0
    1      never                        9 |     rts

bytes       hits      cycles  share  routine
    9          1          40  55.6%  start
    4          3          32  44.4%  fetch
    3      never                     spare

Page crossings: 2 cycles to save
         2  test.s:6  fetch: lda $20fe,x

Never ran: 3 bytes to save
         2  test.s:8  spare: lda #0
         1  test.s:9  rts
";
    assert_eq!(profile.text(&image), expected);
}

#[test]
fn a_branch_across_a_page_is_a_penalty_and_an_indexed_store_is_none() {
    let (profile, image, _) = profile(
        MachineKind::Mos6502,
        "ldx #255 / sta $20fe,x / jmp edge / .res 245\nedge: bne far / nop / far: rts",
    );
    let penalties: Vec<_> = profile
        .lines(&image)
        .iter()
        .map(|line| line.counts.penalty_cycles)
        .collect();
    assert_eq!(penalties, [0, 0, 0, 1, 0, 0]);
}

#[test]
fn lcov_counts_merged_runs() {
    let (mut profile, image, _) = profile(
        MachineKind::St,
        "start: moveq #2,d0\nloop: dbra d0,loop / rts\nspare: rts",
    );
    profile.merge(&profile.clone());
    assert_eq!(profile.at(ORIGIN + 2).cycles, 2 * (10 + 10 + 14));
    let expected = "TN: SF:test.s FN:1,start FN:2,loop FN:4,spare FNDA:2,start FNDA:6,loop FNDA:0,spare FNF:3 FNH:2 \
        DA:1,2 DA:2,6 DA:3,2 DA:4,0 LF:4 LH:3 end_of_record ";
    assert_eq!(profile.lcov(&image), expected.replace(' ', "\n"));
}
