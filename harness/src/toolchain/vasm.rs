//! The driver for vasm, native or as WebAssembly.

use std::ffi::OsString;

use super::scratch::{Scratch, copy_name};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source, tools, wasm};
use crate::AddressRange;
use crate::image::Image;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let scratch = Scratch::new(tree)?;
    // Without -x an undefined symbol would be left for a linker, and lose its line.
    let fixed = "-quiet -m68000 -Felf -dwarf=3 -x -o out.o".split(' ');
    let mut arguments: Vec<OsString> = fixed.map(OsString::from).collect();
    arguments.extend((!source.optimize).then(|| "-no-opt".into()));
    for folder in scratch.search_path() {
        arguments.push(OsString::from_iter(["-I".as_ref(), folder.as_os_str()]));
    }
    let defines = source.defines.iter();
    arguments.extend(defines.map(|(name, value)| format!("-D{name}={value}").into()));
    arguments.extend(source.arguments.iter().map(OsString::from));
    arguments.push(copy_name(0).into());

    let program = tools::vasm()?;
    let is_wasm = program
        .extension()
        .is_some_and(|e| e.eq_ignore_ascii_case("wasm"));
    let run = match is_wasm {
        true => wasm::run(&program, &arguments, scratch.folder(), source.timeout),
        false => scratch.run(&program, &arguments, source.timeout),
    };
    let run = run.map_err(Error::tool("vasm"))?;
    if let Some(failure) = run.failure {
        if is_wasm && run.stderr.contains("out of memory") {
            let cause = "used up the 16 MiB of its WebAssembly build: this needs a native one";
            return Err(Error::tool("vasm")(cause));
        }
        let messages = read_errors(&scratch, tree, &run.stderr);
        let all = format!("vasm {failure}\n{}", run.stderr);
        return Err(scratch.rejection(Assembler::Vasm, messages, &all));
    }
    let mut image = Image::from_elf(&scratch.read("vasm", "out.o")?, origin)
        .map_err(|error| scratch.rejection(Assembler::Vasm, Vec::new(), &error.unplaced()))?;
    scratch.restore_sources(&mut image);
    trim_lines(&mut image);
    Ok(image)
}

/// vasm gives lines to instructions alone, so the one before a table would seem to hold it.
fn trim_lines(image: &mut Image) {
    let (origin, bytes) = (image.origin(), image.bytes());
    for span in &mut image.spans {
        let first = span.range.first();
        let code = bytes.get(first.wrapping_sub(origin) as usize..);
        let size = code.and_then(instruction_size).unwrap_or(usize::MAX);
        let trimmed = AddressRange::with_len(first, size.min(span.range.size()));
        span.range = trimmed.unwrap_or(span.range);
    }
}

fn instruction_size(code: &[u8]) -> Option<usize> {
    use m68000::memory_access::MemoryAccess;
    const LONGEST: usize = 10;
    let mut padded = [0; LONGEST + 2];
    padded
        .iter_mut()
        .zip(code)
        .for_each(|(to, from)| *to = *from);
    let mut words = padded[..].iter_u16(0);
    m68000::instruction::Instruction::from_memory(&mut words).ok()?;
    Some(words.next_addr as usize)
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
        messages.push(match found.or_else(|| first_use(tree, cause)) {
            Some((name, line)) => scratch.message(&name, line, cause),
            None => tree.message(0, None, cause),
        });
    }
    messages
}

/// vasm names an undefined symbol but not its line.
fn first_use(tree: &Tree, cause: &str) -> Option<(String, u32)> {
    let name = cause
        .strip_prefix("undefined symbol <")?
        .strip_suffix('>')?;
    // A local label is shown as " owner .name".
    let name = name.rsplit(' ').next()?;
    let is_part = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let uses = |operand: &str| {
        operand.match_indices(name).any(|(at, _)| {
            !operand[..at].ends_with(is_part) && !operand[at + name.len()..].starts_with(is_part)
        })
    };
    (0..tree.files.len()).find_map(|file| {
        let (line, _) = tree.statements(file).find(|(_, s)| uses(s.operand))?;
        Some((copy_name(file), line))
    })
}
