//! What each rule makes of a small routine. `proofs` shows that they are sound.

use test_support::project::Project;

use crate::shrink;

/// In both texts, `|` ends a line.
#[track_caller]
fn becomes(machine: &str, keys: &str, source: &str, expected: &str) {
    let project = Project::with_test(machine, &source.replace('|', "\n"), keys);
    shrink(&project, "--seconds 1000");
    assert_eq!(
        project.read_text("t.s").trim_end().replace('\n', "|"),
        expected
    );
}

const TABLE: &str = "writable = ['$3000-$30ff']";

#[test]
fn counters_on_the_6502() {
    becomes(
        "c64",
        &format!("{TABLE}\nregisters = {{ a = 1 }}"),
        " ldx #0|next: sta $3000,x| inx| cpx #9| bne next| rts",
        " ldx #$f7|next: sta $3000-247,x| inx| bne next| rts",
    );
    becomes(
        "6502",
        TABLE,
        " ldx #8|next: txa| sta $3000,x| dex| cpx #$ff| bne next| rts",
        " ldx #8|next: txa| sta $3000,x| dex| bpl next| rts",
    );
    let keys = "load = [{ at = 0xfb, bytes = [1, 3] }]\nexpect = [{ at = 0xfb, bytes = [8, 3] }]";
    becomes(
        "6502",
        keys,
        " ldy #0|next: asl $fb| iny| cpy $fc| bne next| rts",
        " ldy $fc|next: asl $fb| dey| bne next| rts",
    );
}

#[test]
fn counters_on_the_68000() {
    let keys = format!("{TABLE}\nregisters = {{ a0 = 0x3000, d1 = 3 }}");
    becomes(
        "68000",
        &keys,
        " moveq #0,d0|next: cmp.w d1,d0| beq.s done| clr.b (a0)+| addq.w #1,d0| bra.s next|done: rts",
        " move.w d1,d0|next:| beq.s done| clr.b (a0)+| subq.w #1,d0| bra.s next|done: rts",
    );
    becomes(
        "68000",
        &keys,
        " moveq #0,d0|next: clr.b (a0)+| addq.w #1,d0| cmp.w d1,d0| blt.s next| rts",
        "next: clr.b (a0)+| subq.w #1,d1| bgt.s next| rts",
    );
}

#[test]
fn a_variable_moves_to_a_register_and_its_room_goes() {
    let keys = "writable = ['count-count']\nregisters = { a = 1 }\nexpect_registers = { a = 8 }";
    becomes(
        "6502",
        keys,
        " ldx #3| stx count|next: asl a| dec count| bne next| rts|count: .byte 0",
        " ldx #3|next: asl a| dex| bne next| rts|count:",
    );
}

#[test]
fn only_what_needs_saving_is_saved() {
    let keys =
        "registers = { d0 = 1, d1 = 2 }\nexpect_registers = { d0 = 0x202 }\nkeep = ['d1', 'd2']";
    let source =
        " movem.l d1-d3,-(sp)| lsl.w #8,d1| addq.w #1,d1| add.w d1,d0| movem.l (sp)+,d1-d3| rts";
    becomes(
        "68000",
        keys,
        source,
        " move.l d1,-(sp)| lsl.w #8,d1| addq.w #1,d1| add.w d1,d0| move.l (sp)+,d1| rts",
    );
    let keys = "registers = { a = 1 }\nload = [{ at = 0xfb, bytes = [1] }]\nkeep = ['x']\nexpect = [{ at = 0xfb, bytes = [2] }]";
    becomes(
        "6502",
        keys,
        " txa| pha| inc $fb| pla| tax| rts",
        " inc $fb| rts",
    );
}

#[test]
fn a_detour_and_what_it_leads_to_are_one_edit() {
    let keys = format!("{TABLE}\nregisters = {{ x = 1 }}");
    let source =
        " cpx #5| bcc small| lda #1 ; the rare case| jmp done|small: lda #7|done: sta $3000| rts";
    becomes(
        "6502",
        &keys,
        source,
        " cpx #5| lda #1 ; the rare case| bcs done|small: lda #7|done: sta $3000| rts",
    );
    let edits = |flags| {
        shrink(
            &Project::with_test("6502", &source.replace('|', "\n"), &keys),
            flags,
        )["edits"]
            .clone()
    };
    let reason = "it does no harm where the branch goes the other way; then the opposite branch goes there at once";
    assert_eq!(
        [&edits("")[0]["reason"], &edits("--detours 0")[0]["reason"]],
        [reason, "the carry is always set here"]
    );
}

#[test]
fn an_instruction_slides_to_where_it_can_be_merged() {
    let keys = "registers = { a0 = 0x3000, a1 = 0x3008, d0 = 0, d1 = 0 }\nwritable = ['$3000-$30ff']\nexpect_registers = { a0 = 0x3002, d1 = 1 }";
    becomes(
        "68000",
        keys,
        " move.w d0,(a0)| clr.w (a1)| st -(a1)| st 3(a1)| not.w d1| neg.w d1| addq.l #2,a0| rts",
        " move.w d0,(a0)+| clr.w (a1)| st -(a1)| st 3(a1)| addq.w #1,d1| rts",
    );
}

#[test]
fn a_loop_is_rotated() {
    let keys = "registers = { a = 1 }\nexpect_registers = { a = 8 }";
    becomes(
        "6502",
        keys,
        " ldx #3|next: cpx #0| beq done| asl a| dex| jmp next|done: rts",
        " ldx #3| bne next|join1:| asl a| dex|next:| bne join1|done: rts",
    );
}

#[test]
fn two_tests_become_one() {
    let keys = "load = [{ at = 0xfb, words = [0] }]\nexpect = [{ at = 0xfb, words = [0] }]\nregisters = { x = 0 }\nexpect_registers = { x = 1 }";
    becomes(
        "6502",
        keys,
        " lda $fb| bne done| lda $fc| bne done| inx|done: rts",
        " lda $fb| ora $fc| bne done| inx|done: rts",
    );
}

#[test]
fn an_operand_that_is_modified_counts_as_a_variable() {
    let keys = "writable = ['$3000-$30ff', 'put+1-put+2']\nregisters = { a = 1 }";
    let source =
        "put: sta $3000| clc| lda put+1| adc #1| sta put+1| lda put+2| adc #0| sta put+2| rts";
    becomes(
        "6502",
        keys,
        source,
        "put: sta $3000| inc put+1| bne @skip1| inc put+2|@skip1:| rts",
    );
}

#[test]
fn far_addresses_share_a_base() {
    let keys = "writable = ['$20000-$200ff']\nregisters = { d0 = 1 }";
    becomes(
        "68000",
        keys,
        " move.w d0,$20010| move.w d0,$20000| move.w d0,$20020| move.w d0,$20030| rts",
        " lea $20010,a6| move.w d0,(a6)| move.w d0,$20000-$20010(a6)| move.w d0,$20020-$20010(a6)| move.w d0,$20030-$20010(a6)| rts",
    );
}

#[test]
fn a_frame_moves_to_registers() {
    let keys = "registers = { d0 = 3 }\nexpect_registers = { d0 = 0x30003 }";
    let expected = " move.l d0,d1| swap d0| add.l d1,d0| rts";
    becomes(
        "68000",
        keys,
        " link a6,#-4| move.l d0,-4(a6)| swap d0| add.l -4(a6),d0| unlk a6| rts",
        expected,
    );
    becomes(
        "68000",
        keys,
        " subq.l #4,sp| move.l d0,(sp)| swap d0| add.l (sp),d0| addq.l #4,sp| rts",
        expected,
    );
}

#[test]
fn a_count_ends_where_it_needs_no_step_before_its_loop() {
    let keys = format!("{TABLE}\nregisters = {{ a0 = 0x3000, d0 = 3 }}");
    becomes(
        "68000",
        &keys,
        " subq.w #1,d0|next: clr.b (a0)+| dbra d0,next| rts",
        "next: clr.b (a0)+| subq.w #1,d0| bne.s next| rts",
    );
}

#[test]
fn a_base_takes_the_steps_of_its_index() {
    becomes(
        "68000",
        &format!("{TABLE}\nregisters = {{ a0 = 0x3000, d1 = 1 }}"),
        " moveq #0,d0|next: move.b d1,0(a0,d0.w)| addq.w #1,d0| cmp.w #9,d0| bne.s next| rts",
        " moveq #9,d0|next:| move.b d1,(a0)+| subq.w #1,d0| bne.s next| rts",
    );
}

/// The design page's example.
#[test]
fn a_handler_keeps_its_own_variable_and_no_other() {
    let page = include_str!("../../docs/shrink-design.md");
    let source = page
        .split("```asm\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let keys =
        "writable = ['$fb', '$0314-$0315']\nregisters = { i = 1 }\nexpect_registers = { a = 0 }";
    let project = Project::with_test("c64", source, keys);
    shrink(&project, "--detours 0");
    let result = project.read_text("t.s");
    assert!(
        !result.contains("lda $fb") && result.matches("frames").count() == 4,
        "{result}"
    );
}
