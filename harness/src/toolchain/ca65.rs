//! The driver for ca65 and ld65.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;

use super::scratch::{Scratch, WRAPPER, copy_index, copy_name};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source, tools};
use crate::AddressRange;
use crate::image::debug::ld65::{DebugFile, Span};
use crate::image::{Image, ImageError, LineSpan, SourceFile, Symbol, read_labels};
use crate::syntax::Statement;
use crate::text::Text;

const CONFIG: &str = "linker.cfg";
const DEFAULT_CONFIG: &str = r#"
MEMORY {
    ZP: start = 2, size = 254, file = "";
    RAM: start = 0, size = $10000, file = %O;
}
SEGMENTS {
    ZEROPAGE: load = ZP, type = zp, optional = yes;
    CODE: load = RAM, type = rw, align = $8000;
    RODATA: load = RAM, type = ro, optional = yes;
    DATA: load = RAM, type = rw, optional = yes;
    BSS: load = RAM, type = bss, optional = yes;
}
"#;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let scratch = Scratch::new(source, tree, Assembler::Ca65)?;
    let (prelude, config, padding) = match &source.linker_config {
        Some(path) => {
            let config = Text::read(path).map_err(Error::file(path))?;
            (String::new(), config.content, 0)
        }
        // The `.org` makes labels constants, so code in the zero page addresses itself as such.
        // `.align` counts from the segment's start, so that is address 0, with padding to cut off.
        None => (
            format!(".feature org_per_seg\n.res {origin}\n.org {origin}\n"),
            DEFAULT_CONFIG.to_owned(),
            origin,
        ),
    };
    scratch.write(CONFIG, config)?;

    // A symbol that a source imports must come from the linker.
    let is_named_by = |directives: &[&str], name: &str| {
        let mut statements = tree.all_statements();
        statements.any(|(_, _, s)| s.is(directives) && s.mentions(name))
    };
    let words = |words: &str| words.split(' ').map(OsString::from).collect::<Vec<_>>();
    let mut assemble = scratch.arguments("-g");
    for folder in scratch.search_path() {
        assemble.extend(["--bin-include-dir".into(), folder.into()]);
    }
    let mut link = words(&format!(
        "-C {CONFIG} --dbgfile out.dbg -Ln out.lbl -o out.bin"
    ));
    if source.origin.is_some() {
        link.splice(0..0, words(&format!("-S {origin}")));
    }
    for (name, value) in &source.defines {
        let definition = ["-D".into(), format!("{name}={value}").into()];
        let is_imported = is_named_by(&["import", "importzp"], name);
        let is_exported = is_named_by(&["export", "exportzp", "global", "globalzp"], name);
        if is_imported || !tree.libraries.is_empty() && !is_exported && *value >= 0 {
            link.extend(definition.clone());
        }
        if !is_imported {
            assemble.extend(definition);
        }
    }

    let mut steps = Vec::new();
    scratch.write(WRAPPER, format!("{prelude}.include \"{}\"\n", copy_name(0)))?;
    for file in 0..tree.roots {
        let name = if file == 0 { WRAPPER } else { &copy_name(file) };
        let own = words(&format!("-o {file}.o {name}"));
        steps.push(("ca65", tools::ca65()?, [assemble.clone(), own].concat()));
        link.push(format!("{file}.o").into());
    }
    for path in &tree.libraries {
        link.push(std::path::absolute(path).map_err(Error::file(path))?.into());
    }
    steps.push(("ld65", tools::ld65()?, link));
    for (tool, program, arguments) in steps {
        let run = scratch.run(&program, &arguments);
        let run = run.map_err(Error::tool(tool))?;
        if let Some(failure) = run.failure {
            let messages = read_errors(source, &scratch, tree, &run.stderr);
            let all = format!("{tool} {failure}\n{}", run.stderr);
            return Err(scratch.rejection(messages, &all));
        }
        if source.linker_config.is_none() && run.stderr.contains("isn't aligned properly") {
            let cause = "an `.align` outside the segment CODE needs a linker config";
            return Err(scratch.rejection(Vec::new(), cause));
        }
    }
    let debug = scratch.read("out.dbg")?;
    let debug = String::from_utf8_lossy(&debug);
    let debug = DebugFile::parse(&debug).map_err(unreadable)?;
    let mut image = read_symbols_and_lines(&debug, &scratch, tree).map_err(unreadable)?;
    // Only the label file has the linker's own symbols, and the exports of objects built without -g.
    let labels = read_labels(&scratch.read("out.lbl")?).map_err(unreadable)?;
    let known: HashSet<_> = (image.symbols.iter())
        .map(|symbol| (symbol.own_name().to_owned(), symbol.value))
        .collect();
    for label in labels {
        let is_linkers = label.name.starts_with("__") && label.name.ends_with("__");
        if is_linkers || !known.contains(&(label.own_name().to_owned(), label.value)) {
            let is_label = !is_linkers;
            image.symbols.push(Symbol { is_label, ..label });
        }
    }
    load_segments(&mut image, &debug, &scratch, padding)?;
    Ok(image)
}

fn unreadable(error: ImageError) -> Error {
    Error::tool("ld65")(format!("wrote a {error}"))
}

/// Reads `file(line): Error: cause`, or `file:line: Error: cause` from later versions.
fn read_errors(source: &Source, scratch: &Scratch, tree: &Tree, output: &str) -> Vec<Message> {
    // ld65 gives the last two as warnings, and then an error that only counts them.
    let signs = [
        "Error: ",
        "Fatal error: ",
        "overflows memory area",
        "Unresolved external",
    ];
    let is_cause = |line: &&str| signs.iter().any(|sign| line.contains(sign));
    let message = |line: &str| {
        let parts = line.split(": ");
        let noise = ["ld65", "ca65", "Error", "Fatal error", "Warning"];
        let parts: Vec<_> = parts.filter(|part| !noise.contains(part)).collect();
        let place = parts.first().and_then(|place| {
            let (name, line) = place.trim_end_matches(')').rsplit_once(['(', ':'])?;
            Some((name, line.parse().ok()?))
        });
        let cause = parts[usize::from(place.is_some())..].join(": ");
        match (place, &source.linker_config) {
            (Some((CONFIG, line)), Some(config)) => Message {
                file: config.clone(),
                ..scratch.message(CONFIG, line, &cause)
            },
            (None, None) if cause.starts_with("Missing memory area") => {
                tree.message(0, None, &format!("{cause}; it needs a linker config"))
            }
            (Some((CONFIG | WRAPPER, _)) | None, _) => tree.message(0, None, &cause),
            (Some((name, line)), _) => scratch.message(name, line, &cause),
        }
    };
    // Version 2.18 names the use of an import on the next line.
    let output = output.replace(" referenced in:\n  ", "\t");
    let with_place_first = |line: &str| match line.split_once('\t') {
        Some((cause, place)) => message(&format!("{place}: {cause}")),
        None => message(line),
    };
    let (mut messages, mut cause) = (Vec::new(), None);
    for line in output.lines() {
        if is_cause(&line) {
            let found = with_place_first(line);
            cause = Some(found.cause.clone());
            messages.push(found);
        // An error in a macro is given at the call, and the last of these notes has the body's line.
        } else if line.ends_with(": Note: Macro was defined here")
            && let (Some(cause), Some(call)) = (cause.clone(), messages.last_mut())
        {
            *call = Message {
                cause,
                ..message(line)
            };
        }
    }
    messages.dedup();
    messages
}

/// `padding` is the number of bytes to drop from the start of CODE.
fn load_segments(
    image: &mut Image,
    debug: &DebugFile,
    scratch: &Scratch,
    padding: u32,
) -> Result<(), Error> {
    for (_, segment) in debug.all("seg") {
        let number = |key| segment.number(key).map_err(unreadable);
        let name = segment.text("name").map_err(unreadable)?;
        let skipped = if name == "CODE" { padding } else { 0 };
        let start = number("start")? + skipped;
        let size = number("size")?.saturating_sub(skipped) as usize;
        // These two make the file a .prg and are no part of the program.
        if size == 0 || matches!(name, "LOADADDR" | "NULL") {
            continue;
        }
        let Some(output) = segment.get("oname") else {
            image.reserved.extend(AddressRange::with_len(start, size));
            continue;
        };
        let offset = (number("ooffs")? + skipped) as usize;
        let file = scratch.read(output)?;
        let bytes = file.get(offset..offset + size).unwrap_or_default();
        // `start` is where it runs. If it loads elsewhere, the program copies it there itself.
        let load = image.symbol(&format!("__{name}_LOAD__")).unwrap_or(start);
        if bytes.is_empty() || load != start {
            image.reserved.extend(AddressRange::with_len(start, size));
        }
        image.add_segment(load, bytes.to_vec());
    }
    Ok(())
}

fn read_symbols_and_lines(
    debug: &DebugFile,
    scratch: &Scratch,
    tree: &Tree,
) -> Result<Image, ImageError> {
    let mut image = Image::default();
    image.symbols = debug.symbols()?;
    let spans = debug.spans()?;
    let labels = debug.fixed_labels()?;
    let mut moves = Vec::new();
    for (id, file) in debug.all("file") {
        let path = Path::new(file.text("name")?);
        if let Some(index) = copy_index(path).filter(|&index| index < tree.files.len()) {
            moves.extend(org_moves(tree, index, id, &spans, &labels));
        }
        image.sources.push(SourceFile::named(path));
    }
    for span in Span::innermost(spans) {
        let first = span.range.first();
        let moved = moves.iter().find(|(loaded, _)| loaded.contains(first));
        let first = moved.map_or(first, |(_, distance)| first.wrapping_add(*distance));
        let range = AddressRange::with_len(first, span.range.size());
        image.spans.extend(range.map(|range| LineSpan {
            range,
            file: span.file as usize,
            number: span.line,
            is_code: true,
        }));
    }
    scratch.restore_sources(&mut image);
    let lines = image.sources.iter().map(|file| file.text.lines().collect());
    let lines: Vec<Vec<_>> = lines.collect();
    for span in &mut image.spans {
        let text = lines[span.file].get((span.number as usize).wrapping_sub(1));
        span.is_code = !text.is_some_and(|text| Statement::parse(tree.syntax, text).is_data());
    }
    Ok(image)
}

/// For each `.org` in a file: where the lines under it load, and how far away they run. ld65 gives
/// only the former, so the latter is read off the first label.
fn org_moves(
    tree: &Tree,
    index: usize,
    id: u32,
    spans: &[Span],
    labels: &[(u32, u32, u32)],
) -> Vec<(AddressRange, u32)> {
    let switches = ["org", "reloc", "segment", "code", "data", "rodata", "bss"];
    let statements = tree.statements(index);
    let switches: Vec<_> = statements.filter(|(_, s)| s.is(&switches)).collect();
    let moved = |(position, (start, statement)): (usize, &(u32, Statement))| {
        let end = switches.get(position + 1).map_or(u32::MAX, |next| next.0);
        let spans_from = |first| {
            let is_inside = move |s: &&Span| s.file == id && (first..end).contains(&s.line);
            spans.iter().filter(is_inside).map(|span| span.range)
        };
        let is_under_org = |line| statement.is(&["org"]) && *start < line && line < end;
        let &(_, line, value) = labels.iter().find(|l| l.0 == id && is_under_org(l.1))?;
        let first = spans_from(*start).next()?.first();
        let last = spans_from(*start).map(AddressRange::last).max()?;
        let distance = value.wrapping_sub(spans_from(line).next()?.first());
        Some((AddressRange::new(first, last)?, distance))
    };
    switches.iter().enumerate().filter_map(moved).collect()
}
