//! Learns from a test's own inputs where its buffers may lie, and how large they may be.

use std::time::Duration;

use super::attempt::{self, Verdict};
use super::results::Find;
use super::subject::Subject;
use crate::AddressRange;
use crate::process::Limits;
use crate::profile::Coverage;
use crate::spec::buffers::{self, GAP};
use crate::spec::case::Case;
use crate::spec::finds;
use crate::spec::packer::Packer;
use crate::spec::program::Program;
use crate::spec::surroundings::Surroundings;
use crate::spec::{Error, Input, Options};
use crate::text::grouped;

/// Past every 16-bit count, and twice over. A `max_input` may ask for more.
const USUAL_LARGEST: usize = 140_000;
/// A packer that is slower only costs the user a hint.
const TIME_FOR_A_HINT: Duration = Duration::from_secs(2);

impl<'a> Subject<'a> {
    pub fn new(program: &'a Program<'a>, how: &Options<'a>) -> Result<Self, Error> {
        let Program { document, test, .. } = program;
        let packer = Packer::of(document, test, how)?;
        let known = finds::known_inputs(program, &packer, how)?;
        let mut subject = Self {
            program,
            packer,
            inputs: known.iter().map(|(input, _)| input.clone()).collect(),
            known_failure: None,
            known_coverage: Default::default(),
            finished: None,
            longest_run: 0,
            taken: buffers::taken(program, &program.scope())?,
            obstacles: Vec::new(),
            steps: [Some(1); 2],
            is_in_place: false,
            is_separable: false,
            sizes: test.input_sizes(),
            largest_noise: 0,
            notes: program.notes(),
        };
        let own = known.iter().filter(|(_, find)| find.is_none()).count();
        if own < test.input_paths(document)?.len() {
            let note = "only the depacker for the first input was stressed; others need their own";
            subject.notes.push(note.to_owned());
        }
        subject.learn_from(known)?;
        if subject.known_failure.is_none() {
            subject.find_steps()?;
            subject.find_sizes();
        }
        Ok(subject)
    }

    /// Runs the known inputs, to see what memory the routine uses and what its buffers may overlap.
    fn learn_from(&mut self, known: Vec<(Input, Option<Surroundings>)>) -> Result<(), Error> {
        let (program, mut coverage, mut own_buffers) =
            (self.program, Coverage::default(), Vec::new());
        for (input, surroundings) in known {
            let case =
                |surroundings| Case::lay_out(program, Some(input.clone()), surroundings, None);
            let own_case = case(surroundings)?;
            let quick = own_case.quick_run(own_case.plan().options.limit, Some(&mut coverage))?;
            // As a generated case it has no budgets, which are no matter here.
            let thorough = case(Some(surroundings.unwrap_or_default()))?;
            let judged = match quick.passed {
                true => thorough,
                false => case(surroundings)?,
            };
            if let Some(message) = attempt::explain(judged)? {
                self.known_failure = Some(Find {
                    input: input.path,
                    raw_bytes: input.raw.len(),
                    message,
                });
                break;
            }
            let buffers = own_case.buffers().filter(|_| surroundings.is_none());
            if let Some([output, packed]) = buffers {
                own_buffers.extend(
                    own_case
                        .named_ranges()
                        .filter(|range| !self.taken.contains(range)),
                );
                self.is_in_place |= output.overlaps(packed);
                // With `allow = ["write"]`, nothing else tells of its tables.
                let is_apart =
                    |range: &AddressRange| !range.overlaps(output) && !range.overlaps(packed);
                let written = quick.machine.written().into_iter().filter(is_apart);
                let is_unguarded = !own_case.contract().checks(crate::guard::Guard::Write);
                let pages = written.filter_map(|range| {
                    AddressRange::new(range.first() & !0xff, range.last() | 0xff)
                });
                self.taken.extend(pages.filter(|_| is_unguarded));
            }
            self.longest_run = self.longest_run.max(quick.elapsed_cycles);
            self.finished.get_or_insert(quick.machine);
        }
        self.known_coverage = coverage.finish();

        // A buffer in the program's own BSS ends where the next label or the BSS does.
        let (image, machine) = (&program.image, program.test.machine.0);
        let ram = machine.free_ram();
        let labels = image
            .symbols()
            .iter()
            .filter(|symbol| symbol.is_label)
            .map(|symbol| symbol.value);
        let ends = self
            .taken
            .iter()
            .map(|range| range.last().saturating_add(1));
        let edges = labels
            .chain(ends)
            .chain([ram.first() - 1])
            .filter_map(|address| AddressRange::with_len(address, 1));
        let top = AddressRange::new(ram.last() + 1 - GAP, u32::MAX);
        self.obstacles = self.taken.iter().copied().chain(edges).chain(top).collect();
        self.obstacles
            .retain(|obstacle| !own_buffers.iter().any(|own| own.overlaps(*obstacle)));
        self.taken
            .extend(top.filter(|top| self.obstacles.contains(top)));
        Ok(())
    }

    /// A routine that is told only a buffer's page, or nothing, cannot follow it when it moves.
    fn find_steps(&mut self) -> Result<(), Error> {
        let input = self.input(&[0], vec![0]);
        let case = |surroundings| {
            Case::generated(self.program, input.clone(), surroundings, Some(&self.taken))
        };
        let Ok(usual) = case(Surroundings::default()) else {
            return Ok(());
        };
        let (arguments, places) = (usual.arguments()?, usual.buffers());
        let is_lost = |index: usize, step: u32| {
            let mut wishes = [0, 1].map(|index| places.map(|both| both[index].first()));
            wishes[index] = wishes[index].map(|at| at + step);
            case(Surroundings::default().at(wishes)).is_ok_and(|moved| {
                moved.buffers() != places && moved.arguments().is_ok_and(|told| told == arguments)
            })
        };
        self.steps = [0, 1].map(|index| match is_lost(index, 0x1000) {
            true => None,
            false => Some(if is_lost(index, 1) { 256 } else { 1 }),
        });
        for (name, step) in ["output", "packed data"].into_iter().zip(self.steps) {
            self.notes.extend(match step {
                None => Some(format!("the routine is not told where the {name} lies, so that was not moved")),
                Some(256) => Some(format!("the routine is told only the page of the {name}, so that was moved by whole pages")),
                Some(_) => None,
            });
        }
        if self.is_in_place {
            let mut apart = Surroundings::default().separated();
            let verdict = self.attempt(&self.inputs[0], &mut apart, None);
            self.is_separable = matches!(verdict, Verdict::Passed { .. });
        }
        Ok(())
    }

    fn find_sizes(&mut self) {
        let test = self.program.test;
        let least = *self.sizes.start();
        let most = if test.max_input.is_some() {
            *self.sizes.end()
        } else {
            USUAL_LARGEST.max(least)
        };
        let largest = |packed_size: fn(usize) -> usize| {
            let fits = |size: usize| {
                let input = self.input(&vec![0; size], vec![0; packed_size(size)]);
                self.case(&input, Surroundings::default()).is_some()
            };
            let (mut low, mut high) = (least, most.min(test.machine.0.ram_size() as usize));
            while low < high {
                let middle = (low + high).div_ceil(2);
                (low, high) = if fits(middle) {
                    (middle, high)
                } else {
                    (low, middle - 1)
                };
            }
            low
        };
        let [largest, largest_noise] = [
            largest(|size| 1 + size / 60),
            largest(|size| 16 + size + size / 7),
        ];
        // The test's own inputs fit, whatever these estimates say.
        let own = self.inputs.iter().map(|input| input.raw.len().min(most));
        let largest = own.fold(largest, usize::max);
        (self.sizes, self.largest_noise) = (least..=largest, largest_noise);
        // That an output and its packed data must share the memory goes without saying.
        let expected = match test.max_input {
            Some(_) => most,
            None => most.min(test.machine.0.free_ram().size() / 2),
        };
        if largest < expected {
            self.notes.push(format!(
                "no output of over {} bytes was tried: it would not fit the memory, or a value in the spec",
                grouped(largest)
            ));
        }
    }

    /// Advice for a routine that may be meant for one size only, such as a screen's or a track's.
    /// Only the user can tell that from a bug.
    pub(super) fn one_size_hint(&self, find: &Find) -> Option<String> {
        let own = &self.inputs[0];
        let size = own.raw.len();
        let fails_at = |other: usize| {
            let raw: Vec<_> = own.raw.iter().copied().cycle().take(other).collect();
            self.pack(&raw, Limits::time(TIME_FOR_A_HINT))
                .is_ok_and(|input| {
                    let verdict = self.attempt(&input, &mut Surroundings::default(), None);
                    matches!(verdict, Verdict::Failed { .. })
                })
        };
        let mut neighbours = [size - 1, size + 1].into_iter().filter(|&other| other > 0);
        (find.raw_bytes != size && self.program.test.min_input.is_none() && neighbours.all(fails_at)).then(|| {
            format!(
                "help: it also fails one byte either side of its input's size. If it is meant for that size alone, \
                 add `min_input = {size}` and `max_input = {size}`"
            )
        })
    }
}
