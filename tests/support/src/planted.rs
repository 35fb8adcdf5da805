//! A bug for each guard on each CPU. The faulty line ends in `; BUG` and the line that mends it.

use super::project::{Project, Ran};

pub struct Bug {
    machine: &'static str,
    guard: &'static str,
    /// The memory address that the message must name, or the register.
    subject: &'static str,
    source: &'static str,
    keys: &'static str,
}

const COPY_6502: &str = "load = [{ at = '$2000', file = 'in.bin' }]
expect = [{ at = '$3000', file = 'in.bin' }]";
const COPY_68000: &str = "registers = { a0 = '$2000', a1 = '$3000' }
load = [{ at = '$2000', file = 'in.bin' }]
expect = [{ at = '$3000', file = 'in.bin' }]";

pub const BUGS: &[Bug] = &[
    Bug {
        machine: "6502",
        guard: "write",
        subject: "$3004",
        source: " ldx #3\nl: lda $2000,x\n sta $3001,x ; BUG sta $3000,x\n dex\n bpl l\n rts",
        keys: COPY_6502,
    },
    Bug {
        machine: "68000",
        guard: "write",
        subject: "$3004",
        source: " move.l (a0),(a1)+\n clr.b (a1) ; BUG nop\n rts",
        keys: COPY_68000,
    },
    Bug {
        machine: "6502",
        guard: "unwritten-read",
        subject: "$00fc",
        source: " lda #1\n sta $fb\n lda $fc ; BUG lda $fb\n rts",
        keys: "writable = ['$fb-$fc']\nexpect_registers = { a = 1 }",
    },
    Bug {
        machine: "68000",
        guard: "unwritten-read",
        subject: "$4002",
        source: " clr.w $4000\n tst.l $4000 ; BUG tst.w $4000\n rts",
        keys: "writable = ['$4000-$4003']\nexpect_registers = { z = 1 }",
    },
    Bug {
        machine: "6502",
        guard: "unset-register",
        subject: "flag c",
        source: " lda #1\n adc #1 ; BUG asl a\n sta $3000\n rts",
        keys: "expect = [{ at = '$3000', bytes = [2] }]",
    },
    Bug {
        machine: "68000",
        guard: "unset-register",
        subject: "flag extend",
        source: " moveq #1,d0\n addx.w d0,d0 ; BUG add.w d0,d0\n move.w d0,$3000\n rts",
        keys: "expect = [{ at = '$3000', words = [2] }]",
    },
    Bug {
        machine: "6502",
        guard: "over-read",
        subject: "$2004",
        source: " ldx #3\nl: lda $2000,x\n sta $3000,x\n cmp $2001,x ; BUG nop\n dex\n bpl l\n rts",
        keys: COPY_6502,
    },
    Bug {
        machine: "68000",
        guard: "over-read",
        subject: "$2004",
        source: " move.l (a0)+,(a1)\n tst.b (a0) ; BUG nop\n rts",
        keys: COPY_68000,
    },
    Bug {
        machine: "6502",
        guard: "overtake",
        subject: "$2002",
        source: " ldx #3\nl: lda $2000,x\n sta $1fff,x ; BUG sta $2001,x\n dex\n bpl l\n rts",
        keys: "load = [{ at = '$2000', file = 'in.bin' }]\nwritable = ['$1fff-$2004']",
    },
    Bug {
        machine: "68000",
        guard: "overtake",
        subject: "$2002",
        source: " move.w (a0)+,d0\n move.w d0,(a0) ; BUG move.w d0,-2(a0)\n move.w (a0),d0\n rts",
        keys: "registers = { a0 = '$2000' }\nload = [{ at = '$2000', file = 'in.bin' }]
writable = ['$2000-$2003']",
    },
    Bug {
        machine: "6502",
        guard: "kept-register",
        subject: "register y",
        source: " lda #0\n tay ; BUG tax\n nop\n rts",
        keys: "keep = ['y']",
    },
    Bug {
        machine: "68000",
        guard: "kept-register",
        subject: "register d2",
        source: " move.l d1,-(sp)\n moveq #0,d2 ; BUG moveq #0,d1\n move.l (sp)+,d1\n rts",
        keys: "keep = ['d1', 'd2']",
    },
    Bug {
        machine: "6502",
        guard: "stack",
        subject: "3 bytes deep",
        source: " pha\n jsr sub ; BUG nop\n pla\nsub: rts",
        keys: "max_stack = 2",
    },
    Bug {
        machine: "68000",
        guard: "stack",
        subject: "8 bytes deep",
        source: " clr.l -(sp)\n bsr.s sub ; BUG nop\n addq.l #4,sp\nsub: rts",
        keys: "max_stack = 4",
    },
    Bug {
        machine: "6502",
        guard: "stack",
        subject: "still on the stack",
        source: " lda #0\n pha\n rts ; BUG pla\n rts",
        keys: "",
    },
    Bug {
        machine: "68000",
        guard: "stack",
        subject: "still on the stack",
        source: " clr.w -(sp)\n rts ; BUG addq.l #2,sp\n rts",
        keys: "",
    },
    Bug {
        machine: "c64",
        guard: "interrupt",
        subject: "$fffe",
        source: " sei\n lda #$34\n sta 1\n cli ; BUG nop\n lda #$37\n sta 1\n cli\n rts",
        keys: "writable = [1]",
    },
    Bug {
        machine: "c64",
        guard: "interrupt",
        subject: "$0314",
        source: " ldx #$60\n stx $0315 ; BUG nop\n nop\n nop\n rts",
        keys: "writable = ['$0314-$0315']",
    },
];

impl Bug {
    /// The bug gives exit 1 with its guard and line, and the mended source passes.
    pub fn check(&self, assembler: &str) {
        let run = |source: &str| {
            let project = Project::with_test(self.machine, source, self.keys);
            project.write("in.bin", "data");
            Ran::of(&mut project.command_with_tools(&["test", "--assembler", assembler]))
        };
        let mut lines = self.source.lines().zip(1..);
        let (faulty, number) = lines.find(|(line, _)| line.contains("BUG")).unwrap();
        let guard = format!("guard `{}`", self.guard);
        let ran = run(self.source).expect(1, &[&guard, self.subject]);
        let blamed = ran
            .stdout
            .lines()
            .find(|line| line.trim().starts_with("at "));
        let is_right = blamed.is_some_and(|line| line.contains(&format!("t.s:{number}")));
        assert!(is_right, "line {number} is at fault:\n{}", ran.stdout);

        let mended = faulty.split_once("; BUG").unwrap().1;
        run(&self.source.replace(faulty, mended)).expect(0, &["1 passed"]);
    }
}
