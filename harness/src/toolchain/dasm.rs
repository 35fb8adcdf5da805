//! The driver for dasm.

use super::scratch::{Scratch, WRAPPER};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source, tools};
use crate::image::Image;
use crate::image::debug::DebugInfo;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let scratch = Scratch::new(source, tree, Assembler::Dasm)?;
    // Each segment has an origin of its own, and the first that loads is the one meant.
    let mut statements = tree.all_statements().map(|(_, _, statement)| statement);
    let segment = statements.find(|s| {
        s.operation
            .trim_start_matches('.')
            .eq_ignore_ascii_case("seg")
    });
    let segment = segment.map_or(String::new(), |first| format!(" seg {}\n", first.operand));
    let opening = format!(" processor 6502\n{segment} org {origin}\n");
    scratch.write_wrapper(&opening, "include")?;

    let fixed = format!("{WRAPPER} -f2 -oout.bin -lout.lst -sout.sym");
    let arguments = scratch.arguments(&fixed);
    let run = scratch.run(&tools::dasm()?, &arguments);
    let run = run.map_err(|cause| scratch.blame(cause))?;
    let output = String::from_utf8_lossy(&run.stdout);
    let messages = read_errors(&scratch, tree, &output);
    // Some errors, such as a missing include, leave its exit code at 0.
    if run.failure.is_some() || !messages.is_empty() {
        return Err(scratch.rejection(messages, &output));
    }
    let image = scratch.read_blocks("out.bin", true)?;
    scratch.describe(image, ["out.sym", "out.lst"])
}

fn read_errors(scratch: &Scratch, tree: &Tree, output: &str) -> Vec<Message> {
    // The output names the call of a macro, and only the listing shows the line in its body.
    let listing = scratch.read("out.lst").ok();
    let listing = listing.and_then(|listing| DebugInfo::read(&listing).ok());
    let listed = listing.iter().flat_map(DebugInfo::errors);
    let mut messages: Vec<_> = listed
        .map(|(name, line, cause)| scratch.message(name, line, cause))
        .collect();
    if messages.is_empty() {
        messages.extend(output.lines().filter_map(|line| {
            let (place, cause) = line.split_once("): error: ")?;
            let (name, number) = place.rsplit_once(" (")?;
            Some(scratch.message(name, number.parse().ok()?, cause))
        }));
    }
    for name in output
        .lines()
        .filter_map(|line| line.strip_prefix("Warning: Unable to open "))
    {
        let cause = format!("cannot find {name}");
        messages.push(tree.message_at_use(name.trim_matches('\''), &cause));
    }
    // After another error, and in a run that goes well, the list holds names that are no fault.
    if messages.is_empty() && output.contains("not resolvable") {
        let rows = output
            .rsplit("--- Unresolved Symbol List")
            .next()
            .unwrap_or_default();
        let names = rows.lines().filter(|row| row.contains(" ???? "));
        for name in names.filter_map(|row| row.split(' ').next()) {
            let name = name.trim_start_matches(|c: char| c.is_ascii_digit());
            messages.push(tree.message_at_use(name, &format!("undefined symbol `{name}`")));
        }
    }
    messages.dedup();
    messages
}
