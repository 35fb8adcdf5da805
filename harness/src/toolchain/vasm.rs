//! The driver for vasm, native or as WebAssembly.

use std::path::Path;

use super::scratch::{Scratch, WRAPPER, copy_index, copy_name};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source, tools, wasm};
use crate::image::Image;

/// Without -x an undefined symbol would be left for a linker, and lose its line.
const FIXED_ARGUMENTS: &str = "-quiet -Felf -dwarf=3 -x -o out.o";
/// vasm 1.9 writes a step of 64 to 127 lines as one that goes back. With two blank lines after each
/// line, only one of the two readings is a multiple of three.
const LINE_STRIDE: u32 = 3;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let scratch = Scratch::new(source, tree, Assembler::Vasm)?;
    scratch.copy_sources(|_, _, line| line + &"\n".repeat(LINE_STRIDE as usize - 1))?;
    let mut fixed = FIXED_ARGUMENTS.to_owned();
    fixed.extend((!source.optimize).then_some(" -no-opt"));
    let mut arguments = scratch.arguments(&fixed);
    let defines = source.defines.iter();
    arguments.extend(defines.map(|(name, value)| format!("-D{name}={value}").into()));
    scratch.write(WRAPPER, scratch.includes("include"))?;
    let main = if tree.roots == 1 {
        &copy_name(0)
    } else {
        WRAPPER
    };
    arguments.push(main.into());

    let program = tools::vasm()?;
    let is_wasm = program
        .extension()
        .is_some_and(|e| e.eq_ignore_ascii_case("wasm"));
    let run = match is_wasm {
        true => wasm::run(&program, &arguments, scratch.folder(), source.timeout),
        false => scratch.run(&program, &arguments),
    };
    let run = run.map_err(Error::tool("vasm"))?;
    if let Some(failure) = run.failure {
        if is_wasm && run.stderr.contains("out of memory") {
            let cause = "used up the 16 MiB of its WebAssembly build: this needs a native one";
            return Err(Error::tool("vasm")(cause));
        }
        let messages = read_errors(&scratch, tree, &run.stderr);
        let all = format!("vasm {failure}\n{}", run.stderr);
        return Err(scratch.rejection(messages, &all));
    }
    let mut image = Image::from_elf_with_stride(&scratch.read("out.o")?, origin, LINE_STRIDE)
        .map_err(|error| scratch.rejection(Vec::new(), &error.unplaced()))?;
    scratch.restore_sources(&mut image);
    Ok(image)
}

/// Reads `error 2 in line 5 of "file": cause`. In a macro, the line after it names the call.
fn read_errors(scratch: &Scratch, tree: &Tree, output: &str) -> Vec<Message> {
    let place = |line: &str| {
        let (number, rest) = line.split_once(" line ")?.1.split_once(" of \"")?;
        let name = rest.split_once('"')?.0;
        let is_file = name.contains(['.', '/']);
        Some((name.to_owned(), number.parse::<u32>().ok()?)).filter(|_| is_file)
    };
    let mut messages = Vec::new();
    let mut lines = output.lines();
    while let Some(line) = lines.next() {
        let is_error = line.starts_with("error ") || line.starts_with("fatal error ");
        let Some((_, cause)) = line.split_once(": ").filter(|_| is_error) else {
            continue;
        };
        let callers = lines.clone().take_while(|line| line.starts_with('\t'));
        let found = std::iter::once(line).chain(callers).find_map(place);
        // A local label is shown as " owner .name".
        let undefined = cause
            .strip_prefix("undefined symbol <")
            .and_then(|rest| rest.strip_suffix('>'));
        let undefined = undefined.and_then(|name| name.rsplit(' ').next());
        messages.push(match (found, undefined) {
            (Some((name, line)), _) if copy_index(Path::new(&name)).is_some() => {
                scratch.message(&name, line.div_ceil(LINE_STRIDE), cause)
            }
            (Some((name, line)), _) => scratch.message(&name, line, cause),
            (None, Some(name)) => tree.message_at_use(name, cause),
            (None, None) => tree.message(0, None, cause),
        });
    }
    messages
}
