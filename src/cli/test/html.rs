//! The results as sections of the HTML report.

use crate::cli::comparison::Comparison;
use crate::cli::failure::About;
use crate::cli::spec_formats;
use crate::cli::{Failure, files};
use crate::harness::AddressRange;
use crate::harness::image::{Image, Symbol};
use crate::harness::spec::{CaseResult, Input, Results, TestResult};
use crate::report::{self, Listing, Region, Section, Stream};
use crate::text::grouped;
use crate::{Format, Packed};

/// `labels` are those of the inputs. An input that a test saved brings its own.
pub(super) fn page(
    results: &Results,
    comparisons: &[Comparison],
    labels: Option<&[Symbol]>,
) -> Result<String, Failure> {
    let mut sections = Vec::new();
    for (test, case) in results.cases() {
        let mut section = section(test, case);
        let format = test
            .format
            .as_deref()
            .and_then(|f| spec_formats::named(f).ok());
        // The files of a ZipCode set are no longer told apart here.
        if let (Some(input), Some(format)) = (&case.input, format.filter(|&f| f != Format::ZipCode))
        {
            let packed = Packed::new(format, vec![input.packed.clone()]);
            let stream = Stream::of(&packed).about(&input.path)?;
            let own = input.program.as_ref().map(Image::symbols);
            let symbols = own.or(labels).unwrap_or_default();
            let range = AddressRange::with_len(address_of(input), input.raw.len());
            section.stream = Some(stream.placed(range.as_slice(), symbols));
        }
        sections.push(section);
    }
    sections.extend(results.errors.iter().map(|error| Section {
        title: error.title(),
        facts: Vec::new(),
        failure: Some(error.message.clone()),
        stream: None,
        listing: None,
        memory: Vec::new(),
    }));
    let rankings: Vec<_> = comparisons.iter().map(Comparison::ranking).collect();
    Ok(report::html_with_rankings("test", &rankings, &sections))
}

/// The address of the input's first byte, as its symbols count.
fn address_of(input: &Input) -> u32 {
    if let Some(address) = input.load_address() {
        return address;
    }
    let is_prg = files::has_extension(&input.path, "prg");
    match (&input.program, &input.raw[..]) {
        (Some(image), raw) => {
            let header = raw.len().saturating_sub(image.bytes().len());
            image.origin().saturating_sub(header as u32)
        }
        // A TOS program is called .prg too.
        (None, [0x60, 0x1a, ..]) => 0,
        (None, &[low, high, ..]) if is_prg => {
            u16::from_le_bytes([low, high]).saturating_sub(2).into()
        }
        (None, _) => 0,
    }
}

fn section(test: &TestResult, case: &CaseResult) -> Section {
    let mut facts = vec![("machine", test.machine.to_string())];
    let assembler = test.image.assembler();
    facts.extend(assembler.map(|assembler| ("assembler", assembler.to_string())));
    if let Some(input) = &case.input {
        facts.push(("raw bytes", grouped(input.raw.len())));
        facts.push(("packed bytes", grouped(input.packed.len())));
    }
    let seconds = test.machine.seconds(case.elapsed_cycles);
    facts.extend([
        ("routine bytes", grouped(case.bytes)),
        ("cycles", grouped(case.cycles)),
        ("elapsed cycles", grouped(case.elapsed_cycles)),
        ("seconds", format!("{seconds:.3}")),
    ]);
    let image = case.image.as_ref().unwrap_or(&test.image);
    let regions = case.memory.iter();
    Section {
        title: test.title(case),
        facts,
        failure: case.explanation(),
        stream: None,
        listing: (case.profile.as_ref()).map(|profile| Listing::new(&[image], profile)),
        memory: regions
            .map(|(name, range)| Region::new(name, *range))
            .collect(),
    }
}
