//! Tells the user what an edit is, what it rests on, and what it assumes.

use super::editor::Step;
use crate::shrink::analysis::Basis;
use crate::shrink::analysis::cfg::Premises;
use crate::shrink::source::{LineId, Sources};
use crate::shrink::{Edit, Evidence, window};

/// What no analysis of one source can show.
const ALWAYS_ASSUMED: [&str; 4] = [
    "Callers need no register, flag or private variable but those that the tests name.",
    "Other code enters only where a test does, at an export, or at a label that nothing here leads to.",
    "Every address in the program comes from a label, and an index into data stays in data.",
    "The number of cycles does not matter.",
];

/// Some steps as one edit, but for its bytes and its cycles.
pub fn describe(before: &Sources, steps: &[Step], basis: Basis, premises: &Premises) -> Edit {
    let after = &steps[steps.len() - 1].after.sources;
    let mut rules: Vec<_> = steps.iter().map(|step| step.proposal.rule).collect();
    rules.dedup();
    let evidence = match basis {
        Basis::Static if rules == [window::NAME] => Evidence::Solver,
        Basis::Static => Evidence::Rule,
        _ => Evidence::Runs,
    };
    let own = [
        (
            rules.contains(&"outline"),
            "The stack has room for one more call.",
        ),
        (basis >= Basis::NoAliasing, "No pointer reaches a variable."),
        (
            basis == Basis::Profile,
            "What was constant or equal in every run is always so.",
        ),
    ];
    let own = own
        .into_iter()
        .filter_map(|(applies, sentence)| applies.then_some(sentence));
    let assumes = ALWAYS_ASSUMED
        .into_iter()
        .chain(premises.assumptions.iter().map(String::as_str))
        .chain(own);
    let first = steps[0].proposal.changes[0].line();
    let mut reasons: Vec<_> = steps
        .iter()
        .map(|step| step.proposal.reason.as_str())
        .collect();
    reasons.dedup();
    let lines = |sources: &Sources| {
        sources
            .lines()
            .filter_map(|line| Some((line.id, line.text.clone()?)))
            .collect::<Vec<_>>()
    };
    let (old, new) = (lines(before), lines(after));
    let only_in = |own: &[(LineId, String)], other: &[_]| {
        own.iter()
            .filter(|line| !other.contains(*line))
            .map(|(_, text)| text.as_str())
            .collect::<Vec<_>>()
            .join("\n")
    };
    Edit {
        file: before.files[before.find(first).0].0.clone(),
        line: before.line(first).number,
        old: only_in(&old, &new),
        new: only_in(&new, &old),
        bytes: 0,
        cycles: 0,
        proved: basis == Basis::Static,
        evidence,
        rule: rules.join("+"),
        assumes: assumes.map(str::to_owned).collect(),
        is_tested: steps.iter().all(|step| step.is_tested),
        reason: reasons.join("; then "),
    }
}
