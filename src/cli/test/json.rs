//! The results for scripts.

use serde_json::{Value, json};

use crate::cli::comparison::Comparison;
use crate::cli::spec_args::errors_as_json;
use crate::harness::spec::{CaseResult, Results, TestResult};

pub(super) fn results(results: &Results, comparisons: &[Comparison], with_profile: bool) -> Value {
    let tests = results.tests.iter().map(|each| test(each, with_profile));
    json!({
        "ok": results.ok(),
        "tests": tests.collect::<Value>(),
        "cases": results.cases().map(|(test, each)| case(test, each)).collect::<Value>(),
        "comparisons": comparisons,
        "notes": results.notes,
        "errors": errors_as_json(&results.errors),
    })
}

fn test(test: &TestResult, with_profile: bool) -> Value {
    let cycles = test.cycles();
    let mut value = json!({
        "name": test.name,
        "machine": test.machine.to_string(),
        "assembler": test.image.assembler().map(|assembler| assembler.to_string()),
        "min_cycles": cycles.min,
        "mean_cycles": cycles.mean,
        "max_cycles": cycles.max,
        "ok": test.ok(),
    });
    if with_profile {
        let lines = test.profile().lines(&test.image).into_iter();
        let lines = lines.map(|line| {
            json!({
                "file": line.file.to_string_lossy(),
                "line": line.number,
                "bytes": line.bytes,
                "hits": line.counts.hits,
                "cycles": line.counts.cycles,
                "penalty_cycles": line.counts.penalty_cycles,
            })
        });
        value["lines"] = lines.collect();
    }
    value
}

fn case(test: &TestResult, case: &CaseResult) -> Value {
    let input = case.input.as_ref();
    let drift = case.drift.map(|drift| {
        json!({
            "bytes": drift.bytes,
            "packed_bytes": drift.packed_bytes,
            "cycles": drift.cycles,
            "elapsed_cycles": drift.elapsed_cycles,
            "output_changed": drift.output_changed,
        })
    });
    json!({
        "test": test.name,
        "input": input.map(|input| &input.name),
        "raw_bytes": input.map(|input| input.raw.len()),
        "packed_bytes": input.map(|input| input.packed.len()),
        "cached": input.map(|input| input.was_cached),
        "bytes": case.bytes,
        "cycles": case.cycles,
        "elapsed_cycles": case.elapsed_cycles,
        "output_sha256": case.output_sha256,
        "failures": case.failures,
        "notes": case.notes,
        "find": case.is_find,
        "drift": drift,
        "ok": case.ok(),
    })
}
