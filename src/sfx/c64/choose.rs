//! Packs the program in each way that may win, and keeps the smallest that is quick enough.

use std::cmp::Reverse;

use super::layout::{self, Boot, Home, LOAD_END, Layout, Needs};
use super::program::Program;
use super::source::{Arrangement, Payload, symbol};
use super::start::BASIC_START;
use super::{Details, Observer, SelfExtractor, Task, check};
use crate::harness::image::Image;
use crate::harness::machine::MachineKind;
use crate::harness::toolchain::Choice;
use crate::lz::Packet;
use crate::lz::depacker::{Shape, Tables};
use crate::mix::{self, Draft, Goal, History, Input};
use crate::{Error, Format, Profile, StubKind, apv2};

/// Without `max_seconds`, mix aims at this many cycles: about 48 seconds. A program too large for
/// that gets so many for each packed byte.
const USUAL_CYCLES: u64 = 45_000_000;
const CYCLES_PER_PACKED_BYTE: u64 = 7_000;
/// Badlines take 25 lines of up to 43 cycles from each PAL frame.
const CPU_SHARE: f64 = 1.0 - 25.0 * 43.0 / (312.0 * 63.0);
/// Shapes for mix's weights, each with about the bytes that a 4k intro loses by it.
const SHAPES: [(u8, usize); 9] = [
    (0x7f, 0),
    (0xbf, 0),
    (0x3f, 18),
    (0x5f, 18),
    (0x1f, 45),
    (0x0f, 90),
    (0x07, 150),
    (0x03, 220),
    (0x01, 300),
];
/// About what careful boot code takes more than tight.
const CAREFUL_BYTES: usize = 35;
/// What a searched model may need more than the standard one.
const CODE_GROWTH: usize = 160;

/// A packed program with a place for everything.
struct Candidate {
    payload: Payload,
    priced: Vec<(Packet, u32)>,
    model: Option<String>,
    layout: Layout,
    image: Image,
    file_bytes: usize,
}

struct Chooser<'a> {
    task: &'a Task<'a>,
    observer: &'a Observer<'a>,
    /// Why the last payload did not fit.
    shortage: String,
}

pub(super) fn smallest(task: &Task, observer: &Observer) -> Result<SelfExtractor, Error> {
    let options = task.options;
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
    let assembler = options.assembler.resolve(crate::harness::Cpu::Mos6502)?;
    let mut chooser = Chooser {
        task,
        observer,
        shortage: String::new(),
    };
    let mut candidates = chooser.candidates()?;
    candidates.sort_by_key(|candidate| candidate.file_bytes);
    let mut quickest = None;
    for Candidate {
        payload,
        priced,
        model,
        layout,
        ..
    } in candidates
    {
        let arrangement = Arrangement {
            task,
            payload: &payload,
            layout: &layout,
        };
        let image = arrangement.assemble(options.assembler)?;
        let bytes = arrangement.file(&image);
        let checked = check::run(&arrangement, &image, &bytes, observer.profile)?;
        let seconds = MachineKind::C64.seconds(checked.elapsed_cycles);
        if options.max_seconds.is_some_and(|limit| seconds > limit) {
            quickest = Some(seconds.min(quickest.unwrap_or(seconds)));
            continue;
        }
        let Task { program, start, .. } = task;
        let details = Details {
            model,
            segments: program.ranges(),
            raw: program
                .segments
                .iter()
                .flat_map(|segment| program.bytes(segment))
                .copied()
                .collect(),
            packets: Program::report_packets(&priced),
            depacker: image,
            memory: checked.memory,
            profile: checked.profile,
        };
        return Ok(SelfExtractor {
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
        });
    }
    Err(match (quickest, options.max_seconds) {
        (Some(quickest), Some(limit)) => Error::CheckFailed(format!(
            "the quickest self-extractor found takes {quickest:.1} seconds, and the limit is {limit}"
        )),
        _ => Error::DoesNotFit(chooser.shortage),
    })
}

impl Chooser<'_> {
    fn candidates(&mut self) -> Result<Vec<Candidate>, Error> {
        let options = self.task.options;
        let mut candidates = Vec::new();
        if options.format != Some(Format::Mix) {
            candidates.extend(self.apv2(if options.format.is_some() {
                options.profile
            } else {
                Profile::Instant
            })?);
        }
        if options.format == Some(Format::Apv2) {
            return Ok(candidates);
        }
        let quick_apv2 = candidates.first().map(|candidate| candidate.file_bytes);
        candidates.extend(self.mix()?);
        // A full parse gains apv2 a few hundredths, so it is only worth making within a tenth.
        let best = candidates
            .iter()
            .map(|candidate| candidate.file_bytes)
            .min()
            .unwrap_or(0);
        if options.profile != Profile::Instant
            && quick_apv2.is_some_and(|bytes| bytes <= best + best / 10)
        {
            candidates.extend(self.apv2(options.profile)?);
        }
        Ok(candidates)
    }

    fn apv2(&mut self, profile: Profile) -> Result<Option<Candidate>, Error> {
        let (stream, priced) = apv2::encode::preloaded(&self.task.program.source, profile);
        let payload = Payload {
            format: Format::Apv2,
            core: apv2::depacker::core(StubKind::Small),
            stream,
        };
        self.place(payload, priced, None)
    }

    /// The searched model if it fits, and the plain one.
    fn mix(&mut self) -> Result<Vec<Candidate>, Error> {
        let Task {
            program, options, ..
        } = self.task;
        let input = Input::new(&program.source, History::default());
        let mut shapes: Vec<Shape> = SHAPES
            .iter()
            .map(|&(mask, _)| Shape::Masked(mask))
            .collect();
        shapes.extend([Shape::Masked(0), Shape::HalfPage]);
        let first_plain = mix::plain(&input, shapes[0]);
        let (estimate, _) = mix_payload(&first_plain, &input);
        let (code_bytes, variable_bytes) = Arrangement::sizes(self.task, &estimate)?;
        let layouts = |shape, growth: usize| {
            let tables = Tables {
                shape,
                fill: 0,
                curve: growth > 0,
            };
            layout::plan(
                self.task,
                &needs(&estimate, tables, code_bytes + growth, variable_bytes),
            )
        };
        let loss = |&(mask, loss): &(u8, usize)| {
            let is_careful = matches!(
                layouts(Shape::Masked(mask), CODE_GROWTH).first()?.boot,
                Boot::Careful { .. }
            );
            Some((
                loss + if is_careful { CAREFUL_BYTES } else { 0 },
                Shape::Masked(mask),
            ))
        };
        let roomiest = SHAPES
            .iter()
            .filter_map(loss)
            .min_by_key(|&(loss, _)| loss)
            .map(|(_, shape)| shape);
        let last = shapes[shapes.len() - 1];
        shapes.retain(|&shape| shape == last || !layouts(shape, 0).is_empty());
        shapes.sort_by_key(|&shape| Reverse(Some(shape) == roomiest));

        let mut candidates = Vec::new();
        if let Some(shape) = roomiest {
            let max_cycles = match options.max_seconds {
                Some(seconds) => (seconds / MachineKind::C64.seconds(1) * CPU_SHARE) as u64,
                None => {
                    USUAL_CYCLES.max(CYCLES_PER_PACKED_BYTE * estimate.stream.bytes.len() as u64)
                }
            };
            let goal = Goal {
                profile: options.profile,
                shape,
                max_cycles: Some(max_cycles),
                progress: self.observer.progress,
            };
            let search = mix::search(&input, goal);
            if let Some((_, history)) = self.place_mix(&search.draft, History::default())? {
                let draft = search.finish(&Input::new(&program.source, history));
                candidates.extend(
                    self.place_mix(&draft, history)?
                        .map(|(candidate, _)| candidate),
                );
            }
        }
        for shape in shapes {
            if let Some((candidate, _)) =
                self.place_mix(&mix::plain(&input, shape), History::default())?
            {
                candidates.push(candidate);
                break;
            }
        }
        Ok(candidates)
    }

    /// The history starts as a copy of the boot code, the boot code follows from the layout, and the
    /// layout from the stream: so this goes round until they agree.
    fn place_mix(
        &mut self,
        draft: &Draft,
        mut history: History,
    ) -> Result<Option<(Candidate, History)>, Error> {
        for _ in 0..4 {
            let (payload, priced) =
                mix_payload(draft, &Input::new(&self.task.program.source, history));
            let Some(candidate) = self.place(payload, priced, Some(draft.model().to_string()))?
            else {
                return Ok(None);
            };
            let found = first_history(&candidate);
            if found == history {
                return Ok(Some((candidate, history)));
            }
            history = found;
        }
        Ok(None)
    }

    /// Finds the layout with the smallest file.
    fn place(
        &mut self,
        payload: Payload,
        priced: Vec<(Packet, u32)>,
        model: Option<String>,
    ) -> Result<Option<Candidate>, Error> {
        let (code_bytes, variable_bytes) = Arrangement::sizes(self.task, &payload)?;
        let needs = needs(&payload, payload.core.tables, code_bytes, variable_bytes);
        let mut best: Option<(Layout, Image, usize)> = None;
        for layout in layout::plan(self.task, &needs) {
            let arrangement = Arrangement {
                task: self.task,
                payload: &payload,
                layout: &layout,
            };
            let image = match (arrangement.assemble(Choice::Builtin), &layout.boot) {
                (Ok(image), _) if symbol(&image, "variables_end")? <= 0x100 => image,
                // Only assembling tells whether the core fits in the zero page.
                (
                    _,
                    Boot::Tight {
                        home: Home::ZeroPage,
                        ..
                    },
                ) => continue,
                (other, _) => other?,
            };
            let file_bytes = arrangement.file(&image).len();
            let loads = BASIC_START + file_bytes - 2 <= LOAD_END;
            if loads
                && best
                    .as_ref()
                    .is_none_or(|&(_, _, least)| file_bytes < least)
            {
                best = Some((layout, image, file_bytes));
            }
        }
        if best.is_none() {
            self.shortage = layout::shortage(self.task, &needs);
        }
        Ok(best.map(|(layout, image, file_bytes)| Candidate {
            payload,
            priced,
            model,
            layout,
            image,
            file_bytes,
        }))
    }
}

fn needs(payload: &Payload, tables: Tables, code_bytes: usize, variable_bytes: usize) -> Needs<'_> {
    let stream = &payload.stream;
    Needs {
        tables,
        code_bytes,
        variable_bytes,
        stream_bytes: stream.bytes.len(),
        progress: &stream.progress,
    }
}

fn mix_payload(draft: &Draft, input: &Input) -> (Payload, Vec<(Packet, u32)>) {
    let (stream, priced) = draft.preloaded(input);
    (
        Payload {
            format: Format::Mix,
            core: draft.core(),
            stream,
        },
        priced,
    )
}

/// The bytes of the file that the boot code copies over the history.
fn first_history(candidate: &Candidate) -> History {
    let mut history = History::default();
    let variable = candidate
        .payload
        .core
        .variables
        .iter()
        .find(|it| it.name == mix::depacker::HISTORY);
    if let (Some(variable), Some(address)) =
        (variable, candidate.image.symbol(mix::depacker::HISTORY))
    {
        // Address 0 is copied from the line number, which follows the link.
        let bytes = candidate.image.bytes();
        history[..variable.size - 1]
            .copy_from_slice(&bytes[2 + address as usize..][1..variable.size]);
    }
    history
}
