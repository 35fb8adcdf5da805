//! Keeps the smallest candidate that passes its run quickly enough.

use super::candidates::{Candidate, CandidateBuilder, max_cycles};
use super::program::Program;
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
            "a C64 self-extractor is apv2 or mix, not {other}"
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
    let builder = CandidateBuilder { request, observer };
    let mut candidates = builder.candidates()?;
    let mut quickest = f64::INFINITY;
    while let Some(candidate) = take_smallest(&mut candidates) {
        let built = run(request, &candidate, assembler, observer.profile)?;
        let seconds = MachineKind::C64.seconds(built.elapsed_cycles);
        let excess = match options.max_seconds {
            Some(limit) => ((seconds - limit) / MachineKind::C64.seconds(1)).ceil() as u64,
            None => built
                .cycles
                .saturating_sub(max_cycles(options, built.packed_bytes)),
        };
        // The search only estimates the cycles.
        match candidate.draft.and_then(|draft| draft.quicker(excess)) {
            Some(draft) => candidates.extend(builder.place_mix(draft)?),
            None if excess == 0 || options.max_seconds.is_none() => return Ok(built),
            None => {}
        }
        quickest = quickest.min(seconds);
    }
    Err(Error::CheckFailed(format!(
        "the quickest self-extractor found takes {quickest:.2} seconds, which is too long"
    )))
}

fn take_smallest(candidates: &mut Vec<Candidate>) -> Option<Candidate> {
    let place = (0..candidates.len()).min_by_key(|&place| candidates[place].file_bytes)?;
    Some(candidates.remove(place))
}

/// Assembles `candidate` for good, and checks it.
fn run(
    request: &Request,
    candidate: &Candidate,
    assembler: Assembler,
    profile: bool,
) -> Result<SelfExtractor, Error> {
    let Candidate {
        payload, layout, ..
    } = candidate;
    let Request {
        program,
        start,
        options,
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
        model: candidate
            .draft
            .as_ref()
            .map(|draft| draft.model().to_string()),
        segments: program.ranges(),
        raw: program
            .segments
            .iter()
            .flat_map(|segment| program.bytes(segment))
            .copied()
            .collect(),
        packets: Program::report_packets(&candidate.priced),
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
        };
        let observer = Observer {
            progress: &|_| (),
            profile: false,
        };
        let candidates = CandidateBuilder {
            request: &request,
            observer: &observer,
        }
        .candidates()
        .unwrap();
        assert_eq!(candidates.len(), 3);
        let assembler = options.assembler.resolve(Cpu::Mos6502).unwrap();
        for mut candidate in candidates {
            assert!(run(&request, &candidate, assembler, false).is_ok());
            candidate.payload.stream.bytes[100] ^= 4;
            let error = run(&request, &candidate, assembler, false).err().unwrap();
            assert!(
                matches!(&error, Error::CheckFailed(cause) if cause.contains("was not written")),
                "{error}"
            );
        }
    }
}
