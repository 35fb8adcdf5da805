//! The depackers. Each is the same code copying and in place; only the layout differs.

use minijinja::context;

use super::decode::decode;
use crate::formats::frame6502::routine;
use crate::formats::{Assembled, Call, Depacker, Depackers};
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::{Contract, Direction};
use crate::template::{Template, asm, render};
use crate::{Error, Packed, StubKind, StubOptions};

fn contract(cpu: Cpu, kind: StubKind) -> Contract {
    let title = format!("ZX0 depacker for the {cpu}, {kind}; the format is by Einar Saukas");
    Contract::new(cpu, title)
        .note(
            "Pack with",
            "crunchlab pack --format zx0 IN -o OUT, or any packer of version 2",
        )
        .note("In place", routine::IN_PLACE)
}

/// Several times what the slowest depacker takes on the worst data.
pub(crate) fn cycle_limit(raw_bytes: usize) -> u64 {
    100_000 + 1_000 * raw_bytes as u64
}

pub(super) struct Mos6502;

impl Depackers for Mos6502 {
    fn cpu(&self) -> Cpu {
        Cpu::Mos6502
    }

    fn variants(&self) -> Vec<StubOptions> {
        routine::variants(&StubKind::ALL)
    }

    fn generate(&self, options: &StubOptions, _packed: Option<&Packed>) -> Result<Depacker, Error> {
        let (template, zero_page_bytes, stack_bytes) = match options.kind {
            StubKind::Small => (asm!("6502/zx0/small.s"), 6, 5),
            StubKind::Fast => (asm!("6502/zx0/fast.s"), 7, 3),
        };
        let origin = options.origin.unwrap_or(routine::DEFAULT_ORIGIN);
        if origin < 0x200 {
            return Err(Error::Unsupported(format!(
                "the depacker cannot be at ${origin:04x}: it must lie above the stack"
            )));
        }
        let contract = contract(Cpu::Mos6502, options.kind)
            .note("Call", "jsr depack, with the packed file's address in `source` and the output's in `target`")
            .note("Memory", "stream and output must show as RAM, from $0200 up; decimal mode off")
            .clobbers(Register::general(Cpu::Mos6502).iter().copied())
            .zero_page(routine::ZERO_PAGE, zero_page_bytes)
            .stack(stack_bytes)
            .self_modifying();
        Ok(Depacker {
            source: render(&[template], context! { zero_page => routine::ZERO_PAGE })?,
            origin,
            contract,
        })
    }

    fn calls(&self, assembled: &Assembled<'_>) -> Result<Vec<Call>, Error> {
        let margin = decode(assembled.packed.bytes())?.margin;
        let (mut call, input) = routine::call(assembled, margin)?;
        let source = routine::symbol(assembled, "source")?;
        call.loads.push((source, input.to_le_bytes()[..2].to_vec()));
        call.cycle_limit = cycle_limit(assembled.raw.len());
        Ok(vec![call])
    }
}

/// With `in_sfx` it keeps a2, falls out at its end, and may write to the address `flash` as it goes.
pub(super) fn template_68000(kind: StubKind) -> Template {
    match kind {
        StubKind::Small => asm!("68000/zx0/small.s"),
        StubKind::Fast => asm!("68000/zx0/fast.s"),
    }
}

pub(super) struct M68000;

impl Depackers for M68000 {
    fn cpu(&self) -> Cpu {
        Cpu::M68000
    }

    fn variants(&self) -> Vec<StubOptions> {
        let for_68000 = |variant| StubOptions {
            cpu: Some(Cpu::M68000),
            ..variant
        };
        Mos6502.variants().into_iter().map(for_68000).collect()
    }

    fn generate(&self, options: &StubOptions, _packed: Option<&Packed>) -> Result<Depacker, Error> {
        let stack_bytes = match options.kind {
            StubKind::Small => 4,
            StubKind::Fast => 0,
        };
        let contract = contract(Cpu::M68000, options.kind)
            .note("Call", "zx0_depack, the first byte; position independent")
            .note("Alignment", "any")
            .takes(Register::A0, "the packed file")
            .takes(Register::A1, "the output")
            .returns(Register::A0, "the end of the stream")
            .returns(Register::A1, "the end of the output")
            .clobbers([Register::D0, Register::D1, Register::D2, Register::A2])
            .stack(stack_bytes);
        Ok(Depacker {
            source: render(
                &[template_68000(options.kind)],
                context! { in_sfx => false, flash => () },
            )?,
            origin: options.origin_68000()?,
            contract,
        })
    }

    fn calls(&self, assembled: &Assembled<'_>) -> Result<Vec<Call>, Error> {
        let (file, raw_bytes) = (assembled.packed.bytes(), assembled.raw.len());
        let decoded = decode(file)?;
        let gap = match assembled.options.in_place {
            true => assembled.options.gap.unwrap_or(decoded.margin),
            false => file.len() + Assembled::CLEARANCE,
        };
        let needed = raw_bytes.saturating_add(gap).max(file.len());
        let end = assembled.place(needed)? as usize + needed;
        let (output, input) = ((end - gap - raw_bytes) as u32, (end - file.len()) as u32);
        let contract = assembled
            .contract
            .clone()
            .stream(input, file.len(), Direction::Forward);
        Ok(vec![Call {
            loads: vec![(input, file.to_vec())],
            registers: vec![(Register::A0, input), (Register::A1, output)],
            entry: assembled.image.origin(),
            contract: contract.output(output, raw_bytes),
            cycle_limit: cycle_limit(assembled.raw.len()),
            output,
            expected: 0..raw_bytes,
            results: vec![
                (Register::A0, input + decoded.stream_bytes as u32),
                (Register::A1, output + raw_bytes as u32),
            ],
            refusal: None,
            restored: Vec::new(),
        }])
    }
}
