//! The format as the commands see it.

use super::container::{Header, MAGIC, VERSION, is_for_68000};
use super::decode::decode;
use super::{Goal, InitialState, Input, Model, cores, depacker, m68000, search};
use crate::formats::frame6502::{self, Shape, routine};
use crate::formats::{
    Assembled, Call, Codec, Depacker, Depackers, Description, Packet, frame68000,
};
use crate::harness::Cpu;
use crate::lz::{MAX_RAW_BYTES, Source, rabs};
use crate::{Error, PackOptions, Packed, Profile, StubKind, StubOptions};

pub(crate) struct Mix;

/// The most weights that leave room to depack `raw_bytes` in place, even if they do not shrink.
fn shape_for(raw_bytes: usize) -> Shape {
    let taken = routine::FIXED_BYTES + raw_bytes + raw_bytes / 16;
    let fits = |shape: &Shape| taken + (shape.span() + 1) * 256 <= MAX_RAW_BYTES;
    let mut shapes = [0x7f, 0x3f, 0x1f, 0x0f].into_iter().map(Shape::Masked);
    shapes.find(fits).unwrap_or(Shape::Masked(0x07))
}

fn reads_version_2(cpu: Cpu) -> bool {
    cpu.runs_code_for(m68000::Routine.cpu())
}

fn margin(packed: &Packed) -> Result<usize, Error> {
    Ok(decode(packed.bytes())?.margin(packed.size()))
}

/// The data and the packets of a file for either processor.
fn decode_either(packed: &Packed) -> Result<(Vec<u8>, Vec<Packet>), Error> {
    match packed.bytes() {
        file if is_for_68000(file) => m68000::decode(file),
        file => decode(file).map(|output| (output.bytes, output.packets)),
    }
}

pub(super) fn to_file(draft: &super::Draft, input: &Input) -> Vec<u8> {
    let coded = draft.note(input).code(draft.model.floor);
    let state = (0..=coded.state.ilog2())
        .rev()
        .map(|bit| coded.state >> bit & 1 == 1);
    let bits: Vec<bool> = state.chain(coded.bits).collect();
    let header = Header {
        raw_bytes: input.source.len(),
        model: draft.model.clone(),
    };
    [header.to_bytes(), rabs::to_bytes(&bits)].concat()
}

impl Codec for Mix {
    fn max_raw_bytes(&self, cpu: Option<Cpu>) -> usize {
        match cpu.is_some_and(reads_version_2) {
            true => m68000::MAX_RAW_BYTES,
            false => MAX_RAW_BYTES,
        }
    }

    fn recognise(&self, _file_name: &str, bytes: &[u8]) -> bool {
        bytes.starts_with(MAGIC)
    }

    fn pack(&self, raw: &[u8], options: &PackOptions) -> Result<Vec<Vec<u8>>, Error> {
        if options.cpu.is_some_and(reads_version_2) {
            return Ok(vec![m68000::pack(raw, options.profile)]);
        }
        let source = Source::whole(raw);
        let input = Input::new(&source, InitialState::default());
        let goal = Goal {
            profile: options.profile,
            shape: shape_for(raw.len()),
            max_cycles: None,
            progress: &|_| (),
        };
        Ok(vec![to_file(&search(&input, goal).finish(&input), &input)])
    }

    fn pack_like(&self, raw: &[u8], example: &Packed) -> Option<Result<Vec<u8>, Error>> {
        let example = example.bytes();
        if is_for_68000(example) {
            return Some(m68000::pack_like(raw, example));
        }
        Some(Header::parse(example).map(|(header, _)| {
            let source = Source::whole(raw);
            let input = Input::new(&source, InitialState::default());
            let mut draft = search::with_model(&input, &header.model);
            draft.model.floor = header.model.floor;
            to_file(&draft, &input)
        }))
    }

    fn unpack(&self, packed: &Packed) -> Result<Vec<u8>, Error> {
        Ok(decode_either(packed)?.0)
    }

    fn describe(&self, packed: &Packed, description: &mut Description) -> Result<(), Error> {
        if is_for_68000(packed.bytes()) {
            return m68000::describe(packed.bytes(), description);
        }
        let (Header { model, .. }, header_bytes) = Header::parse(packed.bytes())?;
        description.fact("version", VERSION);
        description.fact("model", model.to_string());
        decode(packed.bytes())?.describe(packed.size(), header_bytes, description);
        Ok(())
    }

    fn packets(&self, packed: &Packed) -> Result<Vec<Packet>, Error> {
        Ok(decode_either(packed)?.1)
    }

    fn in_place_margin(&self, packed: &Packed) -> Result<Option<usize>, Error> {
        (!is_for_68000(packed.bytes()))
            .then(|| margin(packed))
            .transpose()
    }

    fn packed_for(&self, packed: &Packed) -> Option<Cpu> {
        Some(self.depackers()[usize::from(is_for_68000(packed.bytes()))].cpu())
    }

    fn depackers(&self) -> &'static [&'static dyn Depackers] {
        &[&Self, &m68000::Routine]
    }

    fn cores_6502(&self) -> Option<&'static dyn frame6502::cores::Cores> {
        Some(&cores::Mos6502)
    }

    fn cores_68000(&self) -> Option<&'static dyn frame68000::Cores> {
        Some(&m68000::M68000)
    }
}

impl Depackers for Mix {
    fn cpu(&self) -> Cpu {
        Cpu::Mos6502
    }

    fn variants(&self) -> Vec<StubOptions> {
        routine::variants(&[StubKind::Small])
    }

    fn generate(&self, options: &StubOptions, packed: Option<&Packed>) -> Result<Depacker, Error> {
        if let Some(packed) = packed {
            let (header, header_bytes) = Header::parse(packed.bytes())?;
            let packed_with = "crunchlab pack --format mix; other data gets another model, and needs its own depacker";
            return depacker::generate(&header.model, header_bytes, packed_with, options);
        }
        let header = Header {
            raw_bytes: 1,
            model: Model::standard(shape_for(1)),
        };
        let largest = (1..)
            .take_while(|&bytes| shape_for(bytes) == header.model.shape)
            .count();
        let packed_with = format!(
            "crunchlab pack --format mix --profile {} IN -o OUT, for up to {largest} bytes",
            Profile::Instant
        );
        depacker::generate(
            &header.model,
            header.to_bytes().len(),
            &packed_with,
            options,
        )
    }

    fn calls(&self, assembled: &Assembled<'_>) -> Result<Vec<Call>, Error> {
        let (_, header_bytes) = Header::parse(assembled.packed.bytes())?;
        routine::calls(assembled, margin(assembled.packed)?, header_bytes)
    }
}
