//! Generates the 68000 depackers from the templates in asm/68000/ice.

use minijinja::{Value, context};

use super::container::HEADER_BYTES;
use super::decode::decode;
use super::{Dialect, ORIGINAL_GAP};
use crate::codec::Depacker;
use crate::harness::Cpu;
use crate::harness::cpu::Register;
use crate::harness::guard::Contract;
use crate::template::{Template, asm, render};
use crate::{Error, Packed, StubKind, StubOptions};

/// The code is position independent, so this only says where it is tested.
const DEFAULT_ORIGIN: u32 = 0x1000;
/// The gap and the saved registers must stay in reach of a 16-bit displacement.
const MAX_GAP: usize = 32_000;
/// `d0-d7/a0-a6`.
const SAVED_REGISTER_BYTES: usize = 60;

const SMALL: Template = asm!("68000/ice/small.s");
const FAST: Template = asm!("68000/ice/fast.s");
const FAST_LONG: Template = asm!("68000/ice/fast-long.s");
const PARTS: [Template; 7] = [
    SMALL,
    FAST,
    FAST_LONG,
    asm!("68000/ice/copy.s"),
    asm!("68000/ice/move-down.s"),
    asm!("68000/ice/picture-fast.s"),
    asm!("68000/ice/picture-small.s"),
];

/// One depacker, with nothing left open.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Variant {
    kind: StubKind,
    pub(super) dialect: Dialect,
    magic: [u8; 4],
    picture: bool,
    /// `None` if it copies.
    pub(super) gap: Option<usize>,
}

impl Variant {
    /// The plain copying depacker for `ICE!`.
    pub fn plain(kind: StubKind) -> Self {
        Self {
            kind,
            dialect: Dialect::V2,
            magic: Dialect::V2.magic(),
            picture: false,
            gap: None,
        }
    }

    /// What `options` ask for, and what `packed` needs.
    pub(super) fn new(options: &StubOptions, packed: Option<&Packed>) -> Result<Self, Error> {
        let refuse = |cause: String| Err(Error::Unsupported(cause));
        let dialect = options.dialect.unwrap_or_default();
        let mut variant = Self {
            dialect,
            magic: dialect.magic(),
            picture: options.picture,
            ..Self::plain(options.kind)
        };
        let mut gap = ORIGINAL_GAP;
        if let Some(packed) = packed {
            let file = decode(packed.bytes())?;
            (variant.dialect, variant.magic) = (file.container.dialect, file.container.magic);
            if options.dialect.is_some() && dialect != variant.dialect {
                return refuse(format!("its dialect is {}, not {dialect}", variant.dialect));
            }
            variant.picture |= file.picture_bytes.is_some();
            // An even gap lets the fast depacker move the result by longs.
            gap = gap.max(file.margin.next_multiple_of(2));
        }
        variant.gap = options.in_place.then(|| options.gap.unwrap_or(gap));
        if variant.picture && variant.dialect == Dialect::V0 {
            return refuse("dialect v0 has no picture mode".into());
        }
        match variant.gap {
            Some(gap) if gap > MAX_GAP => refuse(format!(
                "a gap of {gap} bytes is more than the {MAX_GAP} that a depacker can save"
            )),
            _ => Ok(variant),
        }
    }

    /// Renders `frame`, a template that puts this variant's decoder to use.
    pub fn render(&self, frame: Template, values: Value) -> Result<String, Error> {
        let (fast, long_units) = (self.kind == StubKind::Fast, !self.dialect.has_byte_runs());
        let decoder = match (fast, long_units) {
            (false, _) => SMALL,
            (true, false) => FAST,
            (true, true) => FAST_LONG,
        };
        let in_place = self.gap.is_some();
        let values = context! {
            decoder => decoder.name,
            dialect => self.dialect.to_string(),
            magic => u32::from_be_bytes(self.magic),
            magic_text => self.magic.escape_ascii().to_string(),
            header_bytes => if self.dialect == Dialect::V0 { 0 } else { HEADER_BYTES },
            picture => self.picture,
            gap => self.gap,
            borrowed => self.borrowed_stack_bytes(),
            // Whether one short branch spans the whole routine.
            compact => !(fast || long_units || in_place || self.picture),
            fast,
            long_units,
            in_place,
            ..values
        };
        render(&[&[frame], &PARTS[..]].concat(), values)
    }

    fn borrowed_stack_bytes(&self) -> usize {
        self.gap.unwrap_or(0).next_multiple_of(2)
    }

    /// The stack that the decoder's own calls take.
    pub fn call_stack_bytes(&self) -> usize {
        match (self.kind, self.dialect.has_byte_runs()) {
            (StubKind::Small, true) => 8,
            (StubKind::Small, false) => 12,
            (StubKind::Fast, _) => 4,
        }
    }

    fn contract(&self) -> Contract {
        let Self { kind, dialect, .. } = self;
        let magic = self.magic.escape_ascii();
        let manner = self.gap.map_or("copying", |_| "in place");
        let title = format!(
            "Pack-Ice depacker for the 68000: {kind}, {manner}, dialect {dialect}\n\
             Generated by crunchlab. The format is by Axe."
        );
        let mut command = "crunchlab pack IN -o OUT --format ice".to_owned();
        if *dialect != Dialect::default() {
            command += &format!(" --dialect {dialect}");
        }
        if self.picture {
            command += " --picture=auto";
        }
        let pictures = match self.picture {
            true => "undoes picture mode, where a file has it",
            false => "none: a file in picture mode comes out still transformed",
        };
        let stack = SAVED_REGISTER_BYTES + self.borrowed_stack_bytes() + self.call_stack_bytes();
        let mut contract = Contract::new(Cpu::M68000, title)
            .note("Pack with", command)
            .note("Call", "ice_depack, the first byte; position independent")
            .note(
                "Magic",
                format!("without \"{magic}\", nothing changes, d0 included"),
            )
            .note("Pictures", pictures)
            .note("Alignment", "any")
            .stack(stack as u32);
        contract = match self.gap {
            None => contract
                .takes(Register::A0, "the packed file")
                .takes(Register::A1, "the output")
                .returns(Register::D0, "the unpacked size"),
            Some(gap) => contract
                .note("Gap", format!("borrows the {gap} bytes after the unpacked data, and puts them back"))
                .takes(Register::A0, "the packed file, which becomes the unpacked data")
                .returns(Register::D0, format!("the unpacked size, or -1 if the file's margin is above {gap}: then it is lost")),
        };
        match dialect {
            Dialect::V0 => contract.takes(Register::D0, "the packed file's exact size"),
            _ => contract,
        }
    }
}

pub(super) fn generate(options: &StubOptions, packed: Option<&Packed>) -> Result<Depacker, Error> {
    let variant = Variant::new(options, packed)?;
    let origin = options.origin.unwrap_or(DEFAULT_ORIGIN);
    if origin % 2 == 1 {
        return Err(Error::Unsupported(format!(
            "68000 code cannot start at the odd address ${origin:x}"
        )));
    }
    Ok(Depacker {
        source: variant.render(asm!("68000/ice/routine.s"), context! {})?,
        origin,
        contract: variant.contract(),
    })
}

pub(super) fn variants() -> Vec<StubOptions> {
    let mut variants = Vec::new();
    for dialect in Dialect::ALL.into_iter().rev() {
        for kind in StubKind::ALL {
            for (in_place, picture) in [(false, false), (true, false), (false, true), (true, true)]
            {
                if !(picture && dialect == Dialect::V0) {
                    variants.push(StubOptions {
                        kind,
                        in_place,
                        picture,
                        dialect: Some(dialect).filter(|&dialect| dialect != Dialect::default()),
                        ..StubOptions::default()
                    });
                }
            }
        }
    }
    variants
}
