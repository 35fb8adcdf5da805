//! What `info` tells of a program that is in none of our packed formats.

use serde_json::Value;

use crate::cli::input::self_extracted;
use crate::formats::Description;
use crate::harness::AddressRange;
use crate::harness::image::{
    FileKind, Hunk, HunkMemory, HunkProgram, Image, ImageError, SidTune, StoredProgram, TosProgram,
    XexProgram,
};

/// Adds the facts that can be read before any damage.
pub(super) fn describe(
    kind: FileKind,
    file: &[u8],
    description: &mut Description,
) -> Result<(), ImageError> {
    description.fact("kind", kind.name());
    description.fact("content", kind.to_string());
    description.fact("file_bytes", file.len());
    match kind {
        FileKind::Prg => describe_c64(&Image::from_prg(file)?, description),
        FileKind::P00 | FileKind::T64 | FileKind::D64 => match &kind.programs(file)?[..] {
            [only] if kind == FileKind::P00 => {
                description.fact("name", only.name.as_str());
                describe_c64(&Image::from_prg(&only.prg.clone()?)?, description);
            }
            programs => {
                description.fact("programs", programs.len());
                description.records = programs.iter().map(record).collect();
                let doubts = programs.iter().filter_map(|program| program.doubt.clone());
                description.warnings.extend(doubts);
            }
        },
        FileKind::Xex => {
            let image = XexProgram::parse(file)?.image();
            description.fact("segments", segments(&image));
            description.fact("start", image.entry().map(|entry| format!("${entry:04x}")));
        }
        FileKind::Sid => {
            let (tune, hex) = (SidTune::parse(file)?, |address| format!("${address:04x}"));
            description.fact("segments", segments(&tune.image));
            description.fact("init", hex(tune.init));
            description.fact("play", tune.play.map(hex));
        }
        FileKind::Tos => {
            let program = TosProgram::parse(file)?;
            description.fact("text_bytes", program.text.len());
            description.fact("data_bytes", program.data.len());
            description.fact("bss_bytes", program.bss_size);
            description.fact("relocations", program.relocations.len());
        }
        FileKind::Hunk => describe_amiga(&HunkProgram::parse(file)?, description),
        FileKind::Elf => {
            let image = Image::from_elf(file, 0)?;
            description.fact("program_bytes", image.size());
            description.fact("symbols", image.symbols().len());
        }
        _ => {}
    }
    Ok(())
}

pub(in crate::cli) fn segments(image: &Image) -> Vec<String> {
    let ranges = (image.segments().iter())
        .filter_map(|it| AddressRange::with_len(it.address, it.bytes.len()));
    ranges.map(|range| range.to_string()).collect()
}

fn start(image: &Image) -> Option<String> {
    let sys = image
        .sys_call()
        .map(|call| format!("SYS {0} (${0:04x})", call.address));
    sys.or_else(|| image.starts_with_basic().then(|| "BASIC".into()))
}

fn describe_c64(image: &Image, description: &mut Description) {
    description.fact("segments", segments(image));
    description.fact("start", start(image));
    let inside = self_extracted(image);
    description.fact("self_extractor", inside.is_some());
    description.fact("unpacks_to", inside.map(|program| segments(&program.image)));
}

fn describe_amiga(program: &HunkProgram, description: &mut Description) {
    let (hunks, image) = (&program.hunks, program.image(0));
    let chip = hunks.iter().filter(|hunk| hunk.memory == HunkMemory::Chip);
    description.fact("hunks", hunks.len());
    description.fact(
        "memory_bytes",
        hunks.iter().map(|hunk| hunk.size).sum::<u32>(),
    );
    description.fact("chip_bytes", chip.map(|hunk| hunk.size).sum::<u32>());
    description.fact(
        "relocations",
        hunks
            .iter()
            .map(|hunk| hunk.relocations.len())
            .sum::<usize>(),
    );
    description.fact("symbols", image.symbols().len());
    description.fact("source_lines", image.lines().count());
    description.warnings.extend_from_slice(image.doubts());
    let record = |(index, hunk): (usize, &Hunk)| {
        vec![
            ("hunk", index.into()),
            ("kind", format!("{:?}", hunk.kind).to_lowercase().into()),
            ("memory", format!("{:?}", hunk.memory).to_lowercase().into()),
            ("bytes", hunk.size.into()),
            ("stored_bytes", hunk.bytes.len().into()),
            ("relocations", hunk.relocations.len().into()),
        ]
    };
    description.records = hunks.iter().enumerate().map(record).collect();
}

fn record(program: &StoredProgram) -> Vec<(&'static str, Value)> {
    let image = program.prg.clone().and_then(|prg| Image::from_prg(&prg));
    let sound = image.as_ref().ok();
    vec![
        ("name", program.name.as_str().into()),
        ("segments", sound.map(segments).into()),
        ("start", sound.and_then(start).into()),
        (
            "damage",
            image.as_ref().err().map(ToString::to_string).into(),
        ),
    ]
}
