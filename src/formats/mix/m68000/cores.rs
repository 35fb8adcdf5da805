//! mix in self-extractors for the 68000.

use super::depacker::expander;
use super::{
    AMPLE_TABLE_BYTES, Goal, LEAST_TABLE_BYTES, MAX_RAW_BYTES, Model, Setting, Surroundings,
    USUAL_CYCLES, ample_cycles, matches_may_win, outline, search,
};
use crate::formats::frame68000::{Cores, Framer, Needs, Offer};
use crate::{Error, Format, Profile};

/// What the second stage grows by, packed, if it puts repeats back.
pub(super) const EXPANDER_BYTES: usize = 28;
/// The most that the frame spends on a byte of the program, and on one of the table.
pub(super) const CONTENT_CYCLES: u64 = 80;
pub(super) const TABLE_CYCLES: u64 = 12;

pub(in crate::formats::mix) struct M68000;

impl Cores for M68000 {
    fn offers(&self, framer: &dyn Framer, profile: Profile) -> Result<Vec<Offer>, Error> {
        Format::Mix.check_size(framer.contents().len(), MAX_RAW_BYTES)?;
        let needs = Needs {
            table_bytes: Model::Matches.table_bytes(),
            expander: None,
        };
        let payload = [&framer.second_stage(&needs)?, framer.contents()].concat();
        let with_matches =
            |profile| offer(framer, needs.clone(), Model::Matches, &payload, profile);
        let with_aim = |cycles| with_counts(framer, profile, cycles, payload.len());
        if profile == Profile::Instant {
            return Ok(vec![with_matches(profile)?]);
        }
        let Some(max_cycles) = framer.max_cycles() else {
            let Some(counts) = with_aim(USUAL_CYCLES)? else {
                return Ok(vec![with_matches(profile)?]);
            };
            let hasty_bytes = framer.file_bytes(&with_matches(Profile::Instant)?)?;
            let may_win = matches_may_win(hasty_bytes, framer.file_bytes(&counts)?);
            let careful = may_win.then(|| with_matches(profile)).transpose()?;
            return Ok([counts].into_iter().chain(careful).collect());
        };
        let mut offers = vec![with_matches(profile)?];
        let aims = aims(profile)
            .iter()
            .map(|seconds| seconds * framer.clock_hz());
        for aim in aims.take_while(|&aim| aim <= max_cycles) {
            offers.extend(with_aim(aim)?);
            if aim >= ample_cycles(payload.len()) {
                break;
            }
        }
        Ok(offers)
    }
}

/// The seconds that searches aim at. A search never knows the user's limit, so a longer limit has
/// all the offers of a shorter one, and cannot give a larger file.
fn aims(profile: Profile) -> &'static [u64] {
    match profile {
        Profile::Optimal => &[5, 10, 20, 40, 80, 160, 320],
        _ => &[1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 60, 120, 240, 480],
    }
}

/// `payload_bytes` are those of the model for matches, and tell about how large the second stage is.
fn with_counts(
    framer: &dyn Framer,
    profile: Profile,
    max_cycles: u64,
    payload_bytes: usize,
) -> Result<Option<Offer>, Error> {
    let contents = framer.contents();
    let table_bytes = framer.table_room(0).min(AMPLE_TABLE_BYTES * payload_bytes);
    let frame_cycles = CONTENT_CYCLES * contents.len() as u64 + TABLE_CYCLES * table_bytes as u64;
    let goal = Goal {
        profile,
        max_cycles: max_cycles.saturating_sub(frame_cycles),
    };
    let around = Surroundings {
        extra_bytes: payload_bytes - contents.len() + EXPANDER_BYTES,
        expander_bytes: Some(EXPANDER_BYTES),
        table_room: &|bytes| Some(framer.table_room(bytes)).filter(|&it| it >= LEAST_TABLE_BYTES),
    };
    let Some((repeats, model)) = outline(contents, around, goal) else {
        return Ok(None);
    };
    let repeats = Some(&repeats).filter(|repeats| !repeats.is_empty());
    let needs = Needs {
        table_bytes: model.table_bytes(),
        expander: repeats.map(|it| expander(it.field_bytes)).transpose()?,
    };
    let mut payload = framer.second_stage(&needs)?;
    let shift = payload.len();
    payload.extend(repeats.map_or_else(|| contents.to_vec(), |it| it.shorten(contents)));
    let model = Model::Counts(search(&payload, model, goal));
    let mut offer = offer(framer, needs, model, &payload, profile)?;
    if let Some(repeats) = repeats {
        let mut restored = repeats.restore(&offer.packets.split_off(shift));
        restored.iter_mut().for_each(|packet| packet.start += shift);
        offer.packets.extend(restored);
    }
    Ok(Some(offer))
}

fn offer(
    framer: &dyn Framer,
    needs: Needs,
    model: Model,
    payload: &[u8],
    profile: Profile,
) -> Result<Offer, Error> {
    let setting = Setting {
        table: "a2",
        flash: framer.flash(),
        is_d6_clear: framer.clears_d6(),
    };
    let (stream, packets) = model.encode(payload, profile);
    Ok(Offer {
        format: Format::Mix,
        needs,
        decoder: model.decoder_source(setting)?,
        lead_bytes: model.lead_bytes(),
        payload_bytes: payload.len(),
        stream,
        packets,
        model: Some(model.to_string()),
        cycle_limit: model.cycle_limit(payload.len()),
    })
}
