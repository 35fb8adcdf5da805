//! Random routines that have work for every kind of edit.

use crunchlab::harness::Cpu;
use fastrand::Rng;

/// In all of these, `N` is a number, `V` a variable, `D` a data register and `S` a size.
struct Language {
    statements: &'static str,
    /// `B` is a block of statements, and `_` makes a label unique. Loops count in X or in d3.
    frames: &'static str,
    variables: &'static [&'static str],
    /// More of both, for routines that take addresses of their own code, and use a device.
    wild_statements: &'static str,
    wild_frames: &'static str,
    /// Installs a handler, and then is one.
    handler: [&'static str; 2],
    branch_size: &'static str,
    start: &'static str,
    again: &'static str,
}

/// `$60` and `$61` are private. The pointer at `$84` may reach any variable.
const ON_6502: Language = Language {
    statements: "lda #N|lda V|ldx #N|ldy #N|ldx V|sta V|sta V|stx V|sty V|tax|txa|tay|tya|inx|dey|clc|sec|adc #N|adc V|sbc #N\
        |and #N|ora V|eor #N|cmp #N|cpx #N|asl a|lsr a|rol a|ror V|inc V|dec V|bit V|clc; adc #1|lda V; sec; sbc #1; sta V\
        |sta $3000,x|adc $3000,x|lda #N; sta V|ldy #0; lda ($84),y|ldy #0; sta ($84),y",
    frames: "pha;B; pla|txa; pha;B; pla; tax|php;B; plp|bcc e_;B; jmp f_;e_:;B;f_:|beq e_; lda #N; jmp f_;e_: lda #N;f_:\
        |lda V; bne e_; lda V; bne e_;B;e_:|lda V; ora V; bne e_;B;e_:|sta m_+1;B;m_: lda #0|inc V; bne e_; inc V;e_:\
        |ldx #0;l_:;B; inx; cpx #3; bne l_; ldx #N|ldx #0;l_:;B; inx; cpx $83; bne l_; ldx V\
        |ldx #1;l_: sta $3000,x;B; inx; cpx #4; bcc l_; tax|ldx #2;l_: eor $80,x;B; dex; cpx #$ff; bne l_; ldx #N\
        |ldx #0;l_: cpx #2; bcs e_;B; inx; jmp l_;e_: ldx #N|ldx #0;l_: cpx $83; bcs e_;B; inx; jmp l_;e_: tax",
    variables: &["$80", "$81", "$82", "$60", "$61"],
    wild_statements: "sta $d000|lda $d001|bit $d000|inc $d002|lda $82|sta $82|lda $82; sta $82",
    wild_frames: "jsr t_; jmp e_;t_: lda $83; and #3; clc; adc #<s_; sta $62; lda #>s_; adc #0; sta $63; lda #0; clv; jmp ($62);s_: iny; dey; iny; iny; rts;e_:\
        |lda $83; and #1; tax; lda h_,x; sta $63; lda l_,x; sta $62; lda #N; jmp ($62);l_: .byte <a_,<b_;h_: .byte >a_,>b_;a_:;B; jmp e_;b_:;B;e_:\
        |lda $83; and #2; beq p_; tax; tya; sta p_+1,x;p_: lda #0; ldy #0\
        |lda $83; beq p_; lda #$c8; sta p_;p_: dey; iny;B",
    handler: [
        "lda #<irq; sta $0314; lda #>irq; sta $0315",
        "irq: inc $82; rts",
    ],
    branch_size: "",
    start: "lda #3; sta $70; sta $60; stx $61",
    again: "dec $70; beq out; jmp loop",
};

/// `$3100` and `$3104` are private. a0 may reach any variable.
const ON_68000: Language = Language {
    statements: "move.S #N,D|move.S D,D|move.l D,D|move.S (a0),D|move.S D,(a0)|adda.l #4,a0|addi.S #N,D|subi.S #N,D|andi.S #N,D\
        |ori.S #N,D|cmpi.S #N,D|add.S D,D|sub.S D,D|addx.S D,D|eor.S D,D|lsl.S #1,D|roxr.S #1,D|asr.S #2,D|neg.S D|not.S D\
        |clr.S D|tst.S D|swap D|ext.w D|btst #7,D|mulu #2,D|move.l D,V|move.l V,D|add.l V,D|addq.l #1,V|move.w D,V\
        |move.l a0,a1; move.w (a1)+,D; move.l a1,a0|move.l D,d4; add.S d4,D",
    frames: "move.w D,-(sp);B; move.w (sp)+,D|move.l d1,-(sp);B; move.l (sp)+,d1|movem.l d0-d2/a1,-(sp);B; movem.l (sp)+,d0-d2/a1\
        |bcc.w e_;B; bra.w f_;e_:;B;f_:|beq.w e_; moveq #N,D; bra.w f_;e_: moveq #N,D;f_:|tst.S D; bne.w e_; tst.S D; bne.w e_;B;e_:\
        |moveq #0,d3;l_:;B; addq.w #1,d3; cmp.w #3,d3; blt.w l_|moveq #0,d3;l_:;B; addq.w #1,d3; cmp.w d5,d3; blt.w l_\
        |moveq #0,d3;l_:;B; addq.b #1,d3; cmp.b d5,d3; bcs.w l_|clr.w d3;l_: cmp.w d5,d3; bge.w e_;B; addq.w #1,d3; bra.w l_;e_:\
        |clr.b d3;l_: cmp.b d5,d3; beq.w e_;B; addq.b #1,d3; bra.w l_;e_:|move.b d5,d3;l_: tst.b d3; beq.w e_;B; subq.b #1,d3; bra.w l_;e_:\
        |link a6,#-6; move.l D,-4(a6); move.w D,-6(a6);B; add.l -4(a6),D; sub.w D,-6(a6); or.w -6(a6),D; unlk a6\
        |subq.l #4,sp; move.l D,(sp);B; add.S (sp),D; addq.l #4,sp|cmp.S #N,D; beq.w e_; cmp.S #N,D; bhi.w e_;B;e_:\
        |cmp.b #127,d1; bcs.w e_; cmp.b #N,d1; bge.w e_;B;e_:|move.w d5,d3; and.w #3,d3; addq.S #1,d3;l_:;B; subq.b #1,d3; bne.w l_\
        |move.w d5,d3; and.w #3,d3; or.w #1,d3; subq.S #1,d3;l_:;B; dbra d3,l_|tst.w d6; bne.w e_;B; moveq #2,d6;e_: subq.w #1,d6\
        |lea $3010,a2; moveq #0,d3;l_: add.b D,0(a2,d3.w);B; addq.w #1,d3; cmp.w #3,d3; bne.w l_\
        |lea $3020,a2; clr.l d3; move.b D,0(a2,d3.l); addq.l #1,d3;B; eor.b D,0(a2,d3.l); subq.l #2,d3; move.b 3(a2,d3.l),D\
        |bsr.w s_; tst.w d4; beq.w e_;B; bsr.w s_; add.S d4,D; bra.w e_;s_: moveq #0,d4; lsl.S #1,D; bcc.w r_; moveq #1,d4;r_: rts;e_:",
    variables: &["$3000", "$3004", "$3008", "$3100", "$3104"],
    wild_statements: "move.w D,$ffff8240|move.w $ffff8240,D|move.w #0,(a3)|st (a3)|move.l $3008,D|move.l D,$3008|clr.l $3008",
    wild_frames: "bsr.w t_; bra.w e_;t_: move.w d5,d4; and.w #2,d4; lea s_(pc),a1; adda.w d4,a1; jsr (a1); suba.l a1,a1; rts;s_: addq.l #1,D; addq.l #1,d0; addq.l #1,d0; rts;e_:\
        |move.w d5,d4; and.w #2,d4; move.w t_(pc,d4.w),d3; jmp t_(pc,d3.w);t_: dc.w a_-t_,b_-t_;a_:;B; bra.w e_;b_:;B;e_:\
        |tst.b d5; beq.w p_; lea p_(pc),a4; move.w D,2(a4);p_: move.w #0,D;B",
    handler: [
        "move.l #irq,$4d2; lea $ffff8242,a3",
        "irq: addq.l #1,$3008; rts",
    ],
    branch_size: ".w",
    start: "move.w #2,d7; clr.w d6; move.l d0,$3100; move.l d1,$3104",
    again: "dbf d7,loop",
};

struct Author<'a> {
    language: &'a Language,
    is_wild: bool,
    rng: Rng,
    labels: u32,
}

impl Author<'_> {
    fn any_of(&mut self, choices: &str, is_in_frame: bool) -> String {
        let spoils_count = |choice: &&str| {
            ["ldx", "tax", "inx"]
                .iter()
                .any(|name| choice.starts_with(name))
        };
        let choices = choices
            .split('|')
            .filter(|choice| !is_in_frame || !spoils_count(choice));
        let mut text = format!(
            " {};",
            self.rng.choice(choices.collect::<Vec<_>>()).unwrap()
        );
        for (mark, choices) in [
            ("N", &["0", "0", "1", "2", "127"][..]),
            ("V", self.language.variables),
            ("D", &["d0", "d1", "d2"]),
            ("S", &["b", "w", "l"]),
        ] {
            while text.contains(mark) {
                text = text.replacen(mark, self.rng.choice(choices).unwrap(), 1);
            }
        }
        text
    }

    fn frame(&mut self) -> String {
        self.labels += 1;
        let is_wild = self.is_wild && self.rng.bool();
        let frames = if is_wild {
            self.language.wild_frames
        } else {
            self.language.frames
        };
        let mut text = self
            .any_of(frames, false)
            .replace('_', &self.labels.to_string());
        while text.contains('B') {
            let count = self.rng.usize(1..3);
            text = text.replacen("B;", &self.block(count, None), 1);
        }
        text
    }

    /// Statements with forward branches. Inside a frame there are no `calls`, and no frames.
    fn block(&mut self, count: usize, calls: Option<&[&str]>) -> String {
        let (mut text, mut open) = (String::new(), Vec::new());
        for _ in 0..count {
            let is_wild = self.is_wild && self.rng.u8(..3) == 0;
            let statements = if is_wild {
                self.language.wild_statements
            } else {
                self.language.statements
            };
            text += &self.any_of(statements, calls.is_none());
            match (self.rng.u8(..12), calls) {
                (0, _) => {
                    self.labels += 1;
                    open.push(format!("on{}", self.labels));
                    let condition = self
                        .rng
                        .choice(["cc", "cs", "eq", "ne", "pl", "mi", "vc"])
                        .unwrap();
                    text += &format!(
                        " b{condition}{} on{};",
                        self.language.branch_size, self.labels
                    );
                }
                (1..3, Some(calls)) => {
                    text.extend(self.rng.choice(calls).map(|name| format!(" jsr {name};")))
                }
                (3..6, _) => text.extend(open.pop().map(|label| label + ":;")),
                (6..8, Some(_)) => text += &self.frame(),
                _ => {}
            }
        }
        open.iter().fold(text, |text, label| text + label + ":;")
    }
}

/// A main part with a loop, and two subroutines. One that `is_wild` also has a handler, a device,
/// computed jumps, and code that patches itself.
pub fn routine(cpu: Cpu, seed: u64, is_wild: bool) -> String {
    let language = if cpu == Cpu::Mos6502 {
        &ON_6502
    } else {
        &ON_68000
    };
    let mut author = Author {
        language,
        is_wild,
        rng: Rng::with_seed(seed),
        labels: 0,
    };
    let parts: [(_, &[_]); 5] = [
        (3, &[]),
        (5, &["one", "two"]),
        (3, &["one"]),
        (2, &["two"]),
        (2, &[]),
    ];
    let [first, body, last, one, two] =
        parts.map(|(count, calls)| author.block(count, Some(calls)));
    let Language { start, again, .. } = language;
    let [install, handler] = language.handler.map(|text| if is_wild { text } else { "" });
    format!("main: {install}; {start};{first}loop:;{body} {again};out:;{last} jsr one; rts;one:;{one} jsr two; rts;two:;{two} rts;{handler};").replace(';', "\n")
}
