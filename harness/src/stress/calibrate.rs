//! Learns from a test's own inputs where its buffers may lie, and how large they may be.

use super::attempt::Verdict;
use super::results::Find;
use super::subject::Subject;
use crate::AddressRange;
use crate::profile::Coverage;
use crate::spec::buffers::{self, GAP};
use crate::spec::case::Case;
use crate::spec::finds;
use crate::spec::packer::Packer;
use crate::spec::program::Program;
use crate::spec::surroundings::Surroundings;
use crate::spec::{Error, Input, Options};

/// Past every 16-bit count, and twice over. A `max_input` may ask for more.
const USUAL_LARGEST: usize = 140_000;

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
            notes: Vec::new(),
        };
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
            let case = || match surroundings {
                Some(surroundings) => Case::generated(program, input.clone(), surroundings, None),
                None => Case::new(program, Some(input.clone())),
            };
            let glanced = case()?;
            let glance = glanced.glance(glanced.plan().options.limit, Some(&mut coverage))?;
            // As a generated case it has no budgets, which are no matter here.
            let thorough = Case::generated(
                program,
                input.clone(),
                surroundings.unwrap_or_default(),
                None,
            )?;
            let judged = if glance.passed { thorough } else { case()? };
            if let Some(message) = super::attempt::explain(judged) {
                self.known_failure = Some(Find {
                    input: input.path,
                    raw_bytes: input.raw.len(),
                    message,
                });
                break;
            }
            let buffers = glanced.buffers().filter(|_| surroundings.is_none());
            if let Some([output, packed]) = buffers {
                own_buffers.extend(
                    glanced
                        .named_ranges()
                        .filter(|range| !self.taken.contains(range)),
                );
                self.is_in_place |= output.overlaps(packed);
                // With `allow = ["write"]`, nothing else tells of its tables.
                let is_apart =
                    |range: &AddressRange| !range.overlaps(output) && !range.overlaps(packed);
                let written = glance.machine.written().into_iter().filter(is_apart);
                let is_unguarded = !glanced.contract().checks(crate::guard::Guard::Write);
                let pages = written.filter_map(|range| {
                    AddressRange::new(range.first() & !0xff, range.last() | 0xff)
                });
                self.taken.extend(pages.filter(|_| is_unguarded));
            }
            self.longest_run = self.longest_run.max(glance.elapsed_cycles);
            self.finished.get_or_insert(glance.machine);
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
        let [output_at, packed_at] = [0, 1].map(|index| places.map(|both| both[index].first()));
        let is_lost = |index: usize, step: u32| {
            let shifted =
                |at: Option<u32>, own: usize| at.map(|at| at + if own == index { step } else { 0 });
            let (output_at, packed_at) = (shifted(output_at, 0), shifted(packed_at, 1));
            case(Surroundings {
                output_at,
                packed_at,
                ..Surroundings::default()
            })
            .is_ok_and(|moved| {
                moved.buffers() != places && moved.arguments().is_ok_and(|told| told == arguments)
            })
        };
        self.steps = [0, 1].map(|index| match is_lost(index, 0x1000) {
            true => None,
            false => Some(if is_lost(index, 1) { 256 } else { 1 }),
        });
        let apart = Surroundings {
            apart: true,
            ..Surroundings::default()
        };
        let passes_apart = |input: &Input| {
            matches!(
                self.attempt(input, &mut apart.clone(), None),
                Verdict::Passed { .. }
            )
        };
        self.is_separable = self.is_in_place && passes_apart(&self.inputs[0]);
        Ok(())
    }

    fn find_sizes(&mut self) {
        let test = self.program.test;
        let (least, own_size) = (*self.sizes.start(), self.inputs[0].raw.len());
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
        (self.sizes, self.largest_noise) = (least..=largest, largest_noise);

        let has_one_size = self.inputs.iter().all(|input| input.raw.len() == own_size);
        if has_one_size
            && test.min_input.is_none()
            && test.max_input.is_none()
            && self.fails_at_other_sizes()
        {
            (self.sizes, self.largest_noise) = (own_size..=own_size, own_size);
            self.notes.push(format!(
                "works at no other size than the {own_size} bytes of its inputs, so only that size was tried; \
                 `min_input` and `max_input` say what it should take"
            ));
        }
    }

    /// Routines for a screen or a track know their output's size, and are told none.
    fn fails_at_other_sizes(&self) -> bool {
        let own = &self.inputs[0].raw;
        let sizes = [
            own.len() - 1,
            own.len() + 1,
            own.len() / 2,
            own.len() * 2,
            own.len() + 256,
        ];
        let verdicts = sizes
            .into_iter()
            .filter(|&size| size > 0)
            .filter_map(|size| {
                let raw: Vec<_> = own.iter().copied().cycle().take(size).collect();
                let input = self.pack(&raw, self.program.test.timeout()).ok()?;
                Some(self.attempt(&input, &mut Surroundings::default(), None))
                    .filter(|verdict| !matches!(verdict, Verdict::NoRoom))
            });
        let mut verdicts = verdicts.peekable();
        verdicts.peek().is_some()
            && verdicts.all(|verdict| matches!(verdict, Verdict::Failed { .. }))
    }
}
