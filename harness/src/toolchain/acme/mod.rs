//! The driver for ACME.

mod probes;

use super::scratch::{Scratch, WRAPPER};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source, tools};
use crate::image::Image;
use crate::text::parse_number;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let scratch = Scratch::new(source, tree, Assembler::Acme)?;
    scratch.write_wrapper("", "!source")?;
    let run = |outputs: &str| {
        let fixed = format!("--setpc {origin} -f cbm -v2 --use-stdout {outputs}");
        let mut arguments = scratch.arguments(&fixed);
        arguments.push(WRAPPER.into());
        let run = scratch.run(&tools::acme()?, &arguments);
        let run = run.map_err(|cause| scratch.blame(cause))?;
        let output = run.output();
        if run.failure.is_some() {
            let mut messages: Vec<_> = output
                .lines()
                .filter_map(|line| read_error(&scratch, line))
                .collect();
            messages.dedup();
            return Err(scratch.rejection(messages, &output));
        }
        Ok(output)
    };
    let output = run("-o out.prg -l out.sym -r out.lst")?;
    let file = scratch.read("out.prg")?;
    let mut image = scratch.describe(segments(&file, &output), ["out.sym", "out.lst"])?;
    scratch.refuse_instructions_as_labels(&image)?;

    // Where the probes upset a source, the report's coarser lines stay.
    scratch.write_wrapper(&probes::opening(), "!source")?;
    scratch.copy_sources(probes::insert)?;
    if let Ok(output) = run("-o probed.prg")
        && scratch.read("probed.prg")? == file
    {
        probes::apply(&output, &mut image);
    }
    Ok(image)
}

/// The file has its gaps filled. The output tells them: `Segment size is … (0x801 - 0x80d exclusive)`.
fn segments(file: &[u8], output: &str) -> Image {
    let Ok(whole) = Image::from_prg(file) else {
        return Image::default();
    };
    let mut image = Image::default();
    let is_segment = |line: &&str| line.starts_with("Segment size is ");
    for line in output.lines().filter(is_segment) {
        let range = line.rsplit('(').next().unwrap_or_default();
        let mut words = range.split(' ').filter_map(parse_number);
        if let (Some(first), Some(end)) = (words.next(), words.next())
            && let Some(bytes) = whole.bytes_from(first)
        {
            let size = bytes.len().min(end.saturating_sub(first) as usize);
            image.overlay(first, &bytes[..size]);
        }
    }
    let image = image.indexed();
    // Those are the sizes of the first pass, which a later one may have changed.
    if (image.origin(), image.bytes()) == (whole.origin(), whole.bytes()) {
        image
    } else {
        whole
    }
}

/// Reads `Error - File name, line 4 (Zone title): cause`.
fn read_error(scratch: &Scratch, line: &str) -> Option<Message> {
    let rest = line
        .strip_prefix("Error - File ")
        .or_else(|| line.strip_prefix("Serious error - File "))?;
    let (name, rest) = rest.split_once(", line ")?;
    let (number, rest) = rest.split_once(" (")?;
    Some(scratch.message(name, number.parse().ok()?, rest.split_once("): ")?.1))
}
