//! Keeps the smallest candidate that passes its run quickly enough.

use super::candidates::{Candidate, Recipe, candidates};
use super::mix::usual_cycles;
use super::source::Arrangement;
use super::{Details, Observer, Request, SelfExtractor, check};
use crate::harness::Cpu;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Assembler;
use crate::{Error, Format};

pub(super) fn smallest(request: &Request, observer: &Observer) -> Result<SelfExtractor, Error> {
    let options = request.options;
    if let Some(other @ (Format::Ice | Format::ZipCode)) = options.format {
        return Err(Error::Unsupported(format!(
            "a C64 self-extractor is zx0, apv2 or mix, not {other}"
        )));
    }
    if options
        .max_seconds
        .is_some_and(|seconds| seconds.is_nan() || seconds <= 0.0)
    {
        return Err(Error::Unsupported(
            "the time to unpack must be more than 0 seconds".into(),
        ));
    }
    let assembler = options.assembler.resolve(Cpu::Mos6502)?;
    let lendings = request.program.lendings();
    let lendings: Vec<_> = lendings
        .iter()
        .map(|program| Request {
            program,
            ..*request
        })
        .collect();
    let mut waiting = candidates(*request, &lendings, observer)?;
    // A longer time would have stopped at a candidate of this size, so a smaller one would make a
    // shorter time the better choice. A refitted model can be that lucky.
    let mut least_bytes = 0;
    let (mut in_time, mut quickest) = (None, f64::INFINITY);
    while let Some(candidate) = take_smallest(&mut waiting) {
        let built = run(&candidate, assembler, observer.profile)?;
        let seconds = MachineKind::C64.seconds(built.elapsed_cycles);
        let excess = match options.max_seconds {
            Some(limit) => ((seconds - limit) / MachineKind::C64.seconds(1)).ceil() as u64,
            None => built
                .cycles
                .saturating_sub(usual_cycles(built.packed_bytes)),
        };
        if excess == 0 && candidate.file_bytes >= least_bytes {
            return Ok(built);
        }
        let quicker = candidate.quicker(excess.max(1))?;
        if quicker.is_empty() && options.max_seconds.is_none() {
            return Ok(built);
        }
        in_time = in_time.or((excess == 0).then_some(built));
        waiting.extend(quicker);
        least_bytes = least_bytes.max(candidate.file_bytes);
        quickest = quickest.min(seconds);
    }
    in_time.ok_or_else(|| {
        Error::CheckFailed(format!(
            "the quickest self-extractor found takes {quickest:.2} seconds, which is too long"
        ))
    })
}

fn take_smallest<'a>(candidates: &mut Vec<Candidate<'a>>) -> Option<Candidate<'a>> {
    let place = (0..candidates.len()).min_by_key(|&place| candidates[place].file_bytes)?;
    Some(candidates.remove(place))
}

/// Assembles `candidate` for good, and checks it.
fn run(candidate: &Candidate, assembler: Assembler, profile: bool) -> Result<SelfExtractor, Error> {
    let Candidate {
        request,
        payload,
        layout,
        ..
    } = candidate;
    let Request {
        program,
        start,
        options,
        ..
    } = request;
    let arrangement = Arrangement {
        request,
        payload,
        layout,
    };
    let image = arrangement.assemble(options.assembler)?;
    let bytes = arrangement.file(&image);
    let checked = check::run(&arrangement, &image, &bytes, profile)?;
    let details = Details {
        model: match &candidate.recipe {
            Recipe::Mix(recipe) => Some(recipe.draft.model().to_string()),
            _ => None,
        },
        segments: program.ranges(),
        raw: program
            .segments
            .iter()
            .flat_map(|segment| program.bytes(segment))
            .copied()
            .collect(),
        packets: candidate.packets.clone(),
        depacker: image,
        memory: checked.memory,
        profile: checked.profile,
    };
    Ok(SelfExtractor {
        bytes,
        format: payload.format,
        packed_bytes: payload.stream.bytes.len(),
        cycles: checked.cycles,
        elapsed_cycles: checked.elapsed_cycles,
        entry: start.entry,
        bank: start.bank.0,
        interrupts: start.interrupts,
        overwrites: checked.overwrites,
        notes: start.notes.clone(),
        assembler,
        details,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Profile;
    use crate::harness::image::Image;
    use crate::sfx::c64::Options;
    use crate::sfx::c64::program::Program;
    use crate::sfx::c64::start::Start;

    #[test]
    fn a_self_extractor_that_is_wrong_fails_its_run() {
        let intro = Image::from_prg(include_bytes!("../../../samples/intro-c64.prg")).unwrap();
        let options = Options {
            profile: Profile::Instant,
            ..Options::default()
        };
        let program = Program::new(&[intro], None).unwrap();
        let request = Request {
            program: &program,
            start: &Start::new(&program, &options).unwrap(),
            options: &options,
            needs_quick_boot: false,
        };
        let observer = Observer {
            progress: &|_| (),
            profile: false,
        };
        let candidates = candidates(request, &[], &observer).unwrap();
        assert_eq!(candidates.len(), 4);
        let assembler = options.assembler.resolve(Cpu::Mos6502).unwrap();
        for mut candidate in candidates {
            assert!(run(&candidate, assembler, false).is_ok());
            candidate.payload.stream.bytes[100] ^= 4;
            let error = run(&candidate, assembler, false).err().unwrap();
            assert!(
                matches!(&error, Error::CheckFailed(cause) if cause.contains("was not written")),
                "{error}"
            );
        }
    }
}
