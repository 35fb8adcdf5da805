//! `elapsed_cycles` on `st` against Hatari's cycle counter.

use crunchlab::{Format, PackOptions, StubKind, VerifyOptions};
use crunchlab_harness::Cpu;
use crunchlab_harness::image::{Image, TosProgram};
use crunchlab_harness::machine::{Machine, MachineKind, Run};
use crunchlab_harness::toolchain::{Choice, Source};

use super::emulators::Hatari;
use crate::needs::Missing;

const TEXT: u32 = 0x1100;

/// A program that runs `body` in supervisor mode with interrupts off, then exits with code 7.
fn assemble(body: &str, after_exit: &str) -> Image {
    let source = format!(
        " clr.l -(sp)\n move.w #$20,-(sp)\n trap #1\n move.w #$2700,sr\n lea $f0000,sp\n{body}\n \
         move.l #$4c0007,-(sp)\n trap #1\n{after_exit}\n"
    );
    Source::text(Cpu::M68000, "timing.s", source)
        .origin(TEXT)
        .assemble(Choice::Builtin)
        .unwrap()
}

/// The cycles between each two `marks` here, which must be Hatari's too, and Hatari's RAM at the last.
fn time_on_both(hatari: &Hatari, image: &Image, marks: &[u32]) -> (Vec<u64>, Vec<u8>) {
    let mut file = [
        &[0x60, 0x1a][..],
        &(image.size() as u32).to_be_bytes(),
        &[0; 19],
        &[1, 0, 1],
    ]
    .concat();
    file.extend(image.bytes());

    let mut machine = Machine::new(MachineKind::St);
    machine
        .load_tos(&TosProgram::parse(&file).unwrap())
        .unwrap();
    let mut time_to = |&mark: &u32| {
        let outcome = machine.run(Run::new().until(mark)).unwrap();
        outcome.check(image).unwrap();
        outcome.elapsed_cycles
    };
    let ours = marks.iter().map(&mut time_to).skip(1).collect::<Vec<_>>();

    let mut run = hatari.run(&file, marks);
    assert_eq!(run.exit_code, Some(7));
    let theirs: Vec<_> = run
        .visits
        .windows(2)
        .map(|pair| pair[1].clock - pair[0].clock)
        .collect();
    assert_eq!(ours, theirs, "ours are on the left");
    (ours, run.visits.pop().unwrap().ram)
}

/// Instructions whose idle cycles do or do not pair up with their neighbours'.
pub fn instruction_pairs() -> Result<(), Missing> {
    let hatari = Hatari::find()?;
    let cases = [
        "exg d3,d4\n dbra d5,*+4",
        "move.w 0(a4,d2.w),0(a4,d2.w)",
        "exg d3,d4\n move.b -(a3),d3",
        "lsr.w #2,d3\n bra.s *+4\n nop",
        "cmp.l d3,d4\n lsl.l #3,d4\n addx.l d3,d4",
        "mulu d3,d4\n divu #7,d4\n muls #-5,d3",
        "move.l -(a4),-(a4)\n clr.l d3\n subq.l #1,(a4)",
        "movem.l d0-d7,-(sp)\n exg d3,d4\n movem.l (sp)+,d0-d7",
        "exg d3,d4\n bsr.w back\n exg d3,d4\n jsr (a2)\n jsr 0(a2,d2.w)",
        "moveq #0,d3\n seq d4\n bne.w *+4\n btst d3,d4\n bset d3,d4\n lea 2(a4,d2.w),a0\n pea 2(a4,d2.w)",
    ];
    let mut body = " lea $80000,a3\n lea $90000,a4\n lea back(pc),a2\n moveq #0,d2\n moveq #99,d3\n moveq #77,d4\n moveq #9,d5\n".to_owned();
    for (index, case) in cases.iter().chain(&[""]).enumerate() {
        // A NOP brings the bus back in step, so that both sides mean the same moment.
        body += &format!(" nop\nmark{index}:\n {case}\n");
    }
    let image = assemble(&body, "back:\n rts");
    let marks: Vec<_> = (0..=cases.len())
        .map(|index| image.symbol(&format!("mark{index}")).unwrap())
        .collect();
    let (times, _) = time_on_both(&hatari, &image, &marks);
    assert_eq!(times[..2], [16 + 4, 28 + 4]);
    Ok(())
}

/// What `verify` reports for each depacker and sample is what Hatari counts for the same call.
pub fn depackers() -> Result<(), Missing> {
    const OUTPUT: usize = 0x4_0000;
    let hatari = Hatari::find()?;
    let samples: [&[u8]; 4] = [
        include_bytes!("../../../samples/text.txt"),
        include_bytes!("../../../samples/bitmap.bin"),
        include_bytes!("../../../samples/runs.bin"),
        include_bytes!("../../../samples/intro-st.prg"),
    ];
    let as_source = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|byte| format!(" dc.b {byte}\n"))
            .collect::<String>()
    };
    for raw in samples {
        let packed = crunchlab::pack(raw, Format::Ice, &PackOptions::default()).unwrap();
        for kind in [StubKind::Small, StubKind::Fast] {
            let mut options = VerifyOptions::default();
            (options.stub.kind, options.assembler) = (kind, Choice::Builtin);
            let verified = crunchlab::verify(&packed, Some(raw), &options).unwrap();
            assert_eq!(verified.failure, None);

            let call = format!(" lea packed(pc),a0\n lea {OUTPUT},a1\n bsr.w depack\ndone:");
            let (code, data) = (
                as_source(&verified.stub.image.bytes()),
                as_source(packed.bytes()),
            );
            let image = assemble(&call, &format!("depack:\n{code} even\npacked:\n{data}"));
            let marks = ["depack", "done"].map(|name| image.symbol(name).unwrap());
            let (times, ram) = time_on_both(&hatari, &image, &marks);
            println!(
                "{kind}, {} bytes: {} cycles, {} elapsed",
                raw.len(),
                verified.cycles,
                times[0]
            );
            assert_eq!(times, [verified.elapsed_cycles]);
            assert!(ram[OUTPUT..].starts_with(raw));
        }
    }
    Ok(())
}
