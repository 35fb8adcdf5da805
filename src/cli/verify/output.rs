//! The results as a table, as JSON and as a report.

use std::collections::BTreeMap;

use serde::Serialize;

use super::cases::{Case, Results};
use crate::cli::comparison::{Comparison, Entrant, Figures};
use crate::cli::console::{self, BAD, GOOD};
use crate::cli::failure::About;
use crate::cli::{Failure, files};
use crate::harness::AddressRange;
use crate::harness::image::{Symbol, TosProgram};
use crate::report::{self, Listing, Section, Stream};
use crate::text::grouped;

#[derive(Serialize)]
struct Json<'a> {
    ok: bool,
    cases: Vec<JsonCase<'a>>,
    comparisons: &'a [Comparison],
    errors: Vec<String>,
}

#[derive(Serialize)]
struct JsonCase<'a> {
    input: String,
    format: String,
    stub: String,
    in_place: bool,
    machine: String,
    assembler: String,
    raw_bytes: usize,
    packed_bytes: usize,
    stub_bytes: usize,
    cycles: u64,
    elapsed_cycles: u64,
    seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    in_place_margin: Option<usize>,
    ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<&'a str>,
}

pub(super) fn print_json(
    results: &Results,
    comparisons: &[Comparison],
    ok: bool,
) -> Result<(), Failure> {
    let cases = results
        .cases
        .iter()
        .map(|case @ Case { run, .. }| JsonCase {
            input: case.input.display().to_string(),
            format: case.packed.format().to_string(),
            stub: case.stub.kind.to_string(),
            in_place: case.stub.in_place,
            machine: run.machine.to_string(),
            assembler: run.stub.assembler.to_string(),
            raw_bytes: run.raw_bytes,
            packed_bytes: case.packed.size(),
            stub_bytes: run.stub.image.size(),
            cycles: run.cycles,
            elapsed_cycles: run.elapsed_cycles,
            seconds: run.machine.seconds(run.elapsed_cycles),
            in_place_margin: run.in_place_margin,
            ok: case.passed(),
            failure: run.failure.as_deref(),
        });
    let errors = results.errors.iter().map(Failure::to_string).collect();
    console::print_json(&Json {
        ok,
        cases: cases.collect(),
        comparisons,
        errors,
    })
}

/// A case's figures, by their headings in the table and in the report.
fn facts(case @ Case { run, .. }: &Case) -> Vec<(&'static str, String)> {
    let per_byte = run.cycles as f64 / run.raw_bytes.max(1) as f64;
    let seconds = run.machine.seconds(run.elapsed_cycles);
    let mut facts = vec![
        ("machine", run.machine.to_string()),
        ("assembler", run.stub.assembler.to_string()),
        ("raw", grouped(run.raw_bytes)),
        ("packed", grouped(case.packed.size())),
        ("depacker", grouped(run.stub.image.size())),
        ("cycles", grouped(run.cycles)),
        ("per byte", format!("{per_byte:.1}")),
        ("elapsed", grouped(run.elapsed_cycles)),
        ("seconds", format!("{seconds:.3}")),
    ];
    if case.stub.in_place {
        facts.push(("margin", run.in_place_margin.map_or("-".into(), grouped)));
    }
    facts
}

/// Each depacker that never failed, with the inputs that it was given.
pub(super) fn entrants(cases: &[Case]) -> Vec<Entrant> {
    let mut by_depacker = BTreeMap::<_, Vec<_>>::new();
    for case in cases {
        let key = (case.run.machine.cpu() as u8, depacker_name(case));
        by_depacker.entry(key).or_default().push(case);
    }
    let figures = |case: &&Case| Figures {
        raw_bytes: case.run.raw_bytes,
        packed_bytes: case.packed.size(),
        depacker_bytes: case.run.stub.image.size(),
        cycles: case.run.cycles,
    };
    let entrant = |cases: Vec<&Case>| Entrant {
        name: depacker_name(cases[0]),
        cpu: cases[0].run.machine.cpu(),
        is_ours: true,
        figures: cases
            .iter()
            .map(|case| (case.input.display().to_string(), figures(case)))
            .collect(),
    };
    let sound = by_depacker
        .into_values()
        .filter(|cases| cases.iter().all(|case| case.passed()));
    sound.map(entrant).collect()
}

fn title(case: &Case) -> String {
    let (input, name) = (case.input.display(), depacker_name(case));
    match case.packed.format().codec().depackers() {
        [_] => format!("{input}, {name}"),
        _ => format!("{input}, {name} on {}", case.run.machine),
    }
}

fn depacker_name(case: &Case) -> String {
    format!("{} {}", case.packed.format(), case.stub.label())
}

pub(super) fn print_table(cases: &[Case], comparisons: &[Comparison]) -> Result<(), Failure> {
    let mut headings = vec!["input", "format", "stub"];
    let first_facts = cases.first().map(facts).unwrap_or_default();
    headings.extend(first_facts.iter().map(|&(heading, _)| heading));
    headings.push("result");
    let row = |case: &Case| {
        let mut cells = vec![
            case.input.display().to_string(),
            case.packed.format().to_string(),
            case.stub.kind.to_string(),
        ];
        cells.extend(facts(case).into_iter().map(|(_, value)| value));
        cells.push(match case.passed() {
            true => format!("{GOOD}ok{GOOD:#}"),
            false => format!("{BAD}FAILED{BAD:#}"),
        });
        cells
    };
    let rows: Vec<_> = cases.iter().map(row).collect();
    console::print(console::table(&headings, &rows))?;
    comparisons
        .iter()
        .try_for_each(|each| console::print(each.text()))?;
    let mut failed = 0;
    for case in cases {
        if let Some(failure) = &case.run.failure {
            let title = title(case);
            console::print(format_args!("\n{BAD}FAILED{BAD:#} {title}: {failure}"))?;
            failed += 1;
        }
    }
    let verified = cases.len() - failed;
    console::print(format_args!("\n{verified} verified, {failed} failed"))
}

pub(super) fn html(
    cases: &[Case],
    comparisons: &[Comparison],
    address: Option<u32>,
    symbols: &[Symbol],
) -> Result<String, Failure> {
    let section = |case @ Case { run, .. }: &Case| {
        let raw = crate::unpack(&case.packed)?;
        let address = address.unwrap_or_else(|| address_by_header(case, &raw));
        let segment = AddressRange::with_len(address, raw.len());
        let packets = case.packed.format().codec().packets(&case.packed)?;
        Ok(Section {
            title: title(case),
            facts: facts(case),
            failure: run.failure.clone(),
            stream: Some(Stream::new(raw, packets).placed(segment.as_slice(), symbols)),
            listing: run
                .profile
                .as_ref()
                .map(|profile| Listing::new(&[&run.stub.image], profile)),
            memory: run.memory.clone(),
        })
    };
    let sections = cases.iter().map(|case| section(case).about(&case.input));
    let sections = sections.collect::<Result<Vec<_>, _>>()?;
    let rankings: Vec<_> = comparisons.iter().map(Comparison::ranking).collect();
    Ok(report::html_with_rankings("verify", &rankings, &sections))
}

/// A C64 program's first two bytes say where its third loads.
fn address_by_header(case: &Case, raw: &[u8]) -> u32 {
    match *raw {
        [low, high, ..]
            if files::has_extension(&case.input, "prg") && TosProgram::parse(raw).is_err() =>
        {
            u16::from_le_bytes([low, high]).saturating_sub(2).into()
        }
        _ => 0,
    }
}
