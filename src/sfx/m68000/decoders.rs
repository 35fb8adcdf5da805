//! The formats that a frame can hold, and the files that each offers for a program.

use super::frame::{Code, DecoderSource, Frame, GAP_BYTES, Shape, trimmed_len};
use crate::formats::mix::m68000::{self as mix, Goal, Model, Repeats, Setting, Surroundings};
use crate::formats::{Packet, zx0};
use crate::{Error, Format, PackOptions, Profile, StubKind};

pub(super) const FORMATS: &[Format] = &[Format::Mix, Format::Zx0];

/// What the second stage grows by, packed, if it puts repeats back.
const EXPANDER_BYTES: usize = 28;
/// The most that the frame spends on a byte of the program, and on one of the table.
const CONTENT_CYCLES: u64 = 80;
const TABLE_CYCLES: u64 = 12;

/// A program file that has yet to be run.
pub(super) struct Candidate {
    pub format: Format,
    pub model: Option<String>,
    pub file: Vec<u8>,
    pub shape: Shape,
    pub loader: Code,
    pub second_stage: Code,
    /// Of the second stage and the contents, as one.
    pub packets: Vec<Packet>,
    /// Elapsed cycles that the decoder never reaches.
    pub cycle_limit: u64,
}

/// All that a decoder is to produce.
struct Payload {
    bytes: Vec<u8>,
    shape: Shape,
    second_stage: Code,
}

/// What a format makes of a payload.
struct Encoded {
    format: Format,
    model: Option<String>,
    decoder: DecoderSource,
    /// The zeros that it needs before the payload.
    lead_bytes: usize,
    stream: Vec<u8>,
    packets: Vec<Packet>,
    cycle_limit: u64,
}

impl Payload {
    /// For a decoder that needs a table of this size.
    fn new(
        frame: &dyn Frame,
        table_bytes: usize,
        repeats: Option<&Repeats>,
    ) -> Result<Self, Error> {
        let mut shape = Shape {
            field_bytes: repeats.map(|repeats| repeats.field_bytes),
            table_bytes,
            ..Shape::default()
        };
        let second_stage = frame.second_stage(&shape)?;
        let contents = &frame.contents().bytes;
        let rest = repeats.map_or_else(|| contents.clone(), |repeats| repeats.shorten(contents));
        let bytes = [&second_stage.bytes[..], &rest].concat();
        (shape.second_stage_bytes, shape.payload_bytes) = (second_stage.bytes.len(), bytes.len());
        Ok(Self {
            bytes,
            shape,
            second_stage,
        })
    }

    fn into_candidate(self, frame: &dyn Frame, encoded: Encoded) -> Result<Candidate, Error> {
        let stream = &encoded.stream;
        let mut shape = Shape {
            stream_bytes: trimmed_len(stream, 1).max(stream.len().saturating_sub(GAP_BYTES)),
            lead_bytes: encoded.lead_bytes,
            ..self.shape
        };
        // The loader's size decides its offsets, and those can lengthen an instruction.
        let mut loader = frame.loader(&shape, &encoded.decoder)?;
        while shape.loader_bytes < loader.bytes.len() {
            shape.loader_bytes = loader.bytes.len();
            loader = frame.loader(&shape, &encoded.decoder)?;
        }
        Ok(Candidate {
            format: encoded.format,
            model: encoded.model,
            file: frame.file(
                &shape,
                &[&loader.bytes[..], &stream[..shape.stream_bytes]].concat(),
            ),
            shape,
            loader,
            second_stage: self.second_stage,
            packets: encoded.packets,
            cycle_limit: encoded.cycle_limit,
        })
    }
}

/// What `profile` adds to the candidates of the cheaper ones. `max_cycles` is for the whole run, and
/// a candidate may still take longer.
pub(super) fn candidates(
    format: Format,
    frame: &dyn Frame,
    profile: Profile,
    max_cycles: Option<u64>,
) -> Result<Vec<Candidate>, Error> {
    match format {
        Format::Mix => with_mix(frame, profile, max_cycles),
        Format::Zx0 => with_zx0(frame, profile),
        _ => Err(Error::Unsupported(format!(
            "{format} makes no such self-extractor for machine {}",
            frame.machine()
        ))),
    }
}

/// One stream, with each depacker.
fn with_zx0(frame: &dyn Frame, profile: Profile) -> Result<Vec<Candidate>, Error> {
    let payload = Payload::new(frame, 0, None)?;
    let packed = crate::pack(
        &payload.bytes,
        Format::Zx0,
        &PackOptions::with_profile(profile),
    )?;
    let with_kind = |kind| {
        let encoded = Encoded {
            format: Format::Zx0,
            model: None,
            decoder: [zx0::core_68000(kind, frame.flash())?, String::new()],
            lead_bytes: 0,
            stream: packed.bytes().to_vec(),
            packets: Format::Zx0.codec().packets(&packed)?,
            cycle_limit: zx0::cycle_limit(payload.bytes.len()),
        };
        Payload::new(frame, 0, None)?.into_candidate(frame, encoded)
    };
    StubKind::ALL.into_iter().map(with_kind).collect()
}

fn with_mix(
    frame: &dyn Frame,
    profile: Profile,
    max_cycles: Option<u64>,
) -> Result<Vec<Candidate>, Error> {
    let (size, limit) = (frame.contents().bytes.len(), mix::MAX_RAW_BYTES);
    if size > limit {
        return Err(Error::TooLarge {
            format: Format::Mix,
            size,
            limit,
        });
    }
    let with_matches = |profile| {
        let payload = Payload::new(frame, Model::Matches.table_bytes(), None)?;
        let encoded = encode(frame, Model::Matches, &payload.bytes, profile)?;
        payload.into_candidate(frame, encoded)
    };
    let hasty = with_matches(Profile::Instant)?;
    if profile == Profile::Instant {
        return Ok(vec![hasty]);
    }
    let with_aim = |cycles| with_counts(frame, profile, cycles, hasty.shape);
    let Some(max_cycles) = max_cycles else {
        let counts = with_aim(mix::USUAL_CYCLES)?;
        let may_win = counts
            .as_ref()
            .is_none_or(|it| mix::matches_may_win(hasty.file.len(), it.file.len()));
        let careful = may_win.then(|| with_matches(profile)).transpose()?;
        return Ok(counts.into_iter().chain(careful).collect());
    };
    let mut candidates = vec![with_matches(profile)?];
    for aim in aims(profile, frame).take_while(|&aim| aim <= max_cycles) {
        candidates.extend(with_aim(aim)?);
        if aim >= mix::ample_cycles(hasty.shape.payload_bytes) {
            break;
        }
    }
    Ok(candidates)
}

/// The times that searches aim at, in cycles. A search never knows the user's limit, so a longer
/// limit has all the candidates of a shorter one, and cannot give a larger file.
fn aims(profile: Profile, frame: &dyn Frame) -> impl Iterator<Item = u64> {
    let seconds: &[u64] = match profile {
        Profile::Optimal => &[5, 10, 20, 40, 80, 160, 320],
        _ => &[1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60, 120, 240, 480],
    };
    let clock_hz = u64::from(frame.machine().clock_hz());
    seconds.iter().map(move |seconds| seconds * clock_hz)
}

/// `like` is the shape of another candidate, which tells about how large the second stage is.
fn with_counts(
    frame: &dyn Frame,
    profile: Profile,
    max_cycles: u64,
    like: Shape,
) -> Result<Option<Candidate>, Error> {
    let contents = &frame.contents().bytes;
    let table_bytes = frame
        .table_room(0)
        .min(mix::AMPLE_TABLE_BYTES * like.payload_bytes);
    let frame_cycles = CONTENT_CYCLES * contents.len() as u64 + TABLE_CYCLES * table_bytes as u64;
    let goal = Goal {
        profile,
        max_cycles: max_cycles.saturating_sub(frame_cycles),
    };
    let around = Surroundings {
        extra_bytes: like.second_stage_bytes + EXPANDER_BYTES,
        expander_bytes: Some(EXPANDER_BYTES),
        table_room: &|payload_bytes| {
            Some(frame.table_room(payload_bytes)).filter(|&room| room >= mix::LEAST_TABLE_BYTES)
        },
    };
    let Some((repeats, model)) = mix::outline(contents, around, goal) else {
        return Ok(None);
    };
    let repeats = Some(&repeats).filter(|repeats| !repeats.is_empty());
    let payload = Payload::new(frame, model.table_bytes(), repeats)?;
    let model = Model::Counts(mix::search(&payload.bytes, model, goal));
    let mut encoded = encode(frame, model, &payload.bytes, profile)?;
    if let Some(repeats) = repeats {
        let shift = payload.shape.second_stage_bytes;
        let restored = repeats.restore(&encoded.packets.split_off(shift));
        let shifted = restored.into_iter().map(|packet| Packet {
            start: packet.start + shift,
            ..packet
        });
        encoded.packets.extend(shifted);
    }
    payload.into_candidate(frame, encoded).map(Some)
}

fn encode(
    frame: &dyn Frame,
    model: Model,
    payload: &[u8],
    profile: Profile,
) -> Result<Encoded, Error> {
    let setting = Setting {
        table: "a2",
        flash: frame.flash(),
        is_d6_clear: frame.clears_d6(),
    };
    let coded = model.encode(payload, profile);
    Ok(Encoded {
        format: Format::Mix,
        model: Some(coded.model.to_string()),
        decoder: coded.model.decoder_source(setting)?,
        cycle_limit: coded.model.cycle_limit(payload.len()),
        lead_bytes: coded.model.lead_bytes(),
        stream: coded.stream,
        packets: coded.packets,
    })
}
