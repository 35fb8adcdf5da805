//! From plain data to a packed file, and back.

use super::container::{Header, MOST_GROWTH};
use super::range::Decoder;
use super::{
    Counts, Goal, Model, Repeats, Surroundings, USUAL_CYCLES, matches, matches_may_win, outline,
    search,
};
use crate::formats::mix::container::VERSION_68000;
use crate::formats::{Description, Packet, PacketKind};
use crate::{Error, Format, Profile};

/// The table leaves room for a program and its data in 512 KiB.
const TABLE_BYTES: usize = 256 << 10;
/// Up to this size, `instant` uses the standard model.
pub(super) const STANDARD_RAW_BYTES: usize = 12 << 10;
/// How much larger the routine for counts is than that for matches, before its contexts.
pub(super) const COUNTS_CODE_BYTES: usize = 100;

/// The model that needs no search, so that one depacker serves all files.
pub(super) fn standard_model() -> Counts {
    Counts::standard(6, TABLE_BYTES)
}

pub(super) fn to_file(raw: &[u8], payload: &[u8], model: Model, profile: Profile) -> Vec<u8> {
    let (stream, _) = model.encode(payload, profile);
    let header = Header {
        payload_bytes: payload.len(),
        raw_bytes: raw.len(),
        model,
    };
    [header.to_bytes(), stream].concat()
}

pub(in crate::formats::mix) fn pack(raw: &[u8], profile: Profile) -> Vec<u8> {
    let with_matches = |profile| to_file(raw, raw, Model::Matches, profile);
    if profile == Profile::Instant && raw.len() > STANDARD_RAW_BYTES {
        return with_matches(profile);
    }
    let goal = Goal {
        profile,
        max_cycles: USUAL_CYCLES - USUAL_CYCLES / 50,
    };
    let around = Surroundings {
        extra_bytes: 0,
        expander_bytes: None,
        table_room: &|_| Some(TABLE_BYTES),
    };
    let Some((repeats, model)) = outline(raw, around, goal) else {
        return with_matches(profile);
    };
    let payload = repeats.shorten(raw);
    if profile == Profile::Instant {
        return to_file(raw, &payload, Model::Counts(standard_model()), profile);
    }
    let model = search(&payload, model, goal);
    let code_bytes = COUNTS_CODE_BYTES + model.code_bytes();
    let with_counts = to_file(raw, &payload, Model::Counts(model), profile);
    let rival_bytes = with_counts.len() + code_bytes;
    let may_win = matches_may_win(with_matches(Profile::Instant).len(), rival_bytes);
    let smaller = may_win
        .then(|| with_matches(profile))
        .filter(|file| file.len() <= rival_bytes);
    smaller.unwrap_or(with_counts)
}

/// Packs `raw` quickly, so that the depacker for `example` reads it.
pub(in crate::formats::mix) fn pack_like(raw: &[u8], example: &[u8]) -> Result<Vec<u8>, Error> {
    let (header, _) = Header::parse(example)?;
    if header.model == Model::Matches {
        return Ok(to_file(raw, raw, Model::Matches, Profile::Instant));
    }
    let repeats = Repeats::find(raw, 16);
    if repeats.field_bytes != Repeats::field_bytes_for(header.raw_bytes) {
        return Err(Error::Inexpressible {
            format: Format::Mix,
            cause: "one depacker cannot read data both below and from 64 KiB".into(),
        });
    }
    Ok(to_file(
        raw,
        &repeats.shorten(raw),
        header.model,
        Profile::Instant,
    ))
}

/// The native decoder.
pub(in crate::formats::mix) fn decode(file: &[u8]) -> Result<(Vec<u8>, Vec<Packet>), Error> {
    let (header, stream) = Header::parse(file)?;
    let mut decoder = Decoder::new(&file[stream..]);
    let decoded = match &header.model {
        Model::Matches => matches::decode(header.raw_bytes, &mut decoder),
        Model::Counts(counts) => {
            counts
                .decode(header.payload_bytes, &mut decoder)
                .and_then(|(payload, packets)| {
                    let (raw, repeats) = Repeats::expand(&payload, header.raw_bytes)?;
                    Ok((raw, repeats.restore(&packets)))
                })
        }
    };
    decoded.map_err(|cause| Format::Mix.damaged(stream + decoder.offset(), cause))
}

/// The memory that the routine must be given.
pub(super) fn work_bytes(header: &Header) -> usize {
    let payload_bytes = match header.model {
        Model::Counts(_) => header.model.lead_bytes() + header.payload_bytes,
        Model::Matches => 0,
    };
    (header.model.table_bytes() + payload_bytes).next_multiple_of(4)
}

/// What the standard depacker is made for.
pub(super) fn standard_header() -> Header {
    Header {
        payload_bytes: STANDARD_RAW_BYTES + MOST_GROWTH,
        raw_bytes: STANDARD_RAW_BYTES,
        model: Model::Counts(standard_model()),
    }
}

pub(in crate::formats::mix) fn describe(
    file: &[u8],
    description: &mut Description,
) -> Result<(), Error> {
    let (header, stream) = Header::parse(file)?;
    description.fact("version", VERSION_68000);
    description.fact("model", header.model.to_string());
    description.fact("work_bytes", work_bytes(&header));
    description.fact("stream_bytes", file.len() - stream);
    let (_, packets) = decode(file)?;
    let literals = packets
        .iter()
        .filter(|it| it.kind == PacketKind::Literal)
        .count();
    description.fact("literals", literals);
    description.fact("matches", packets.len() - literals);
    Ok(())
}
