//! The driver for 64tass.

use super::scratch::{Scratch, WRAPPER};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source, tools};
use crate::image::Image;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let scratch = Scratch::new(source, tree, Assembler::Tass64)?;
    scratch.write_wrapper(&format!("* = {origin}\n"), ".include")?;
    let fixed = "-q --nonlinear -o out.bin -L out.lst --line-numbers -l out.lbl --dump-labels";
    let mut arguments = scratch.arguments(fixed);
    arguments.push(WRAPPER.into());
    let run = scratch.run(&tools::tass64()?, &arguments);
    let run = run.map_err(|cause| scratch.blame(cause))?;
    if let Some(failure) = run.failure {
        // A missing include comes before the missing symbols that follow from it.
        let mut lines: Vec<_> = run.stderr.lines().collect();
        lines.sort_by_key(|line| !line.contains("can't open file"));
        let messages = lines
            .into_iter()
            .filter_map(|line| read_error(&scratch, line));
        let all = format!("64tass {failure}\n{}", run.stderr);
        return Err(scratch.rejection(messages.collect(), &all));
    }
    let image = scratch.read_blocks("out.bin", false)?;
    let image = scratch.describe(image, ["out.lbl", "out.lst"])?;
    scratch.refuse_instructions_as_labels(&image)?;
    Ok(image)
}

/// Reads `file:line:column: error: cause`.
fn read_error(scratch: &Scratch, line: &str) -> Option<Message> {
    let (place, cause) = line
        .split_once(": error: ")
        .or_else(|| line.split_once(": fatal error: "))?;
    let mut fields = place.rsplitn(3, ':').skip(1);
    let (number, name) = (fields.next()?.parse().ok()?, fields.next()?);
    Some(scratch.message(name, number, cause))
}
