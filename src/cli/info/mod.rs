//! `crunchlab info`.

mod program;

use std::path::PathBuf;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use super::args::one_of;
use super::input::{Input, PackedFiles, kind_of, not_packed};
use super::{Failure, Outcome, Verdict, console};
use crate::formats::Description;
use crate::text::grouped;
use crate::{Format, Packed};
pub(super) use program::segments;

/// Tell what a packed file or a program is, or where it is damaged
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab info music.ice
  crunchlab info '1!game' --json")]
pub(super) struct Args {
    /// A packed file, any part of a ZipCode set, a program, or a C64 disk or tape
    file: PathBuf,
    /// The format, for a ZX0 file whose name does not end in .zx0 [default: by its magic]
    #[arg(long, value_parser = one_of(Format::all()))]
    format: Option<Format>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let (mut description, damage) = match Input::read_as(&args.file, args.format)? {
        Input::Packed(input) => describe_packed(&input),
        Input::Plain(file) => {
            let kind = kind_of(&args.file, &file).ok_or_else(|| not_packed(&args.file, &file))?;
            let mut description = Description::default();
            let damage = program::describe(kind, &file, &mut description).err();
            (
                description,
                damage.map(|cause| (cause.to_string(), Failure::in_file(&args.file, cause))),
            )
        }
    };
    description
        .facts
        .insert(0, ("input", args.file.to_string_lossy().into()));
    if args.json {
        description.fact("ok", damage.is_none());
        if let Some((cause, _)) = &damage {
            description.fact("error", cause.as_str());
        }
    }
    print(&description, args.json)?;
    description.warnings.iter().for_each(console::warn);
    damage.map_or(Ok(Verdict::Passed), |(_, failure)| Err(failure))
}

/// What can be read, and the damage: its cause, and the failure that also names the file.
fn describe_packed(input: &PackedFiles) -> (Description, Option<(String, Failure)>) {
    let packed = &input.packed;
    let raw = crate::unpack(packed);
    let mut description = sizes(packed, raw.as_ref().ok().map(Vec::len));
    let described = packed.format().codec().describe(packed, &mut description);
    let damage = described.and(raw).err();
    (
        description,
        damage.map(|error| (error.to_string(), input.blame(error))),
    )
}

/// What can be said of any format.
pub(super) fn sizes(packed: &Packed, raw_bytes: Option<usize>) -> Description {
    let mut description = Description::default();
    description.fact("format", packed.format().to_string());
    description.fact("raw_bytes", raw_bytes);
    description.fact("packed_bytes", packed.size());
    description
}

pub(super) fn print(description: &Description, json: bool) -> Result<(), Failure> {
    let Description { facts, records, .. } = description;
    if json {
        return console::print_json(&Object { facts, records });
    }
    let width = facts.iter().map(|(key, _)| key.len()).max().unwrap_or(0);
    for (key, value) in facts.iter().filter(|(_, value)| !value.is_null()) {
        console::print(format_args!(
            "{:width$}  {}",
            key.replace('_', " "),
            plain(value)
        ))?;
    }
    if let Some(first) = records.first() {
        let headings: Vec<_> = first.iter().map(|&(key, _)| key).collect();
        let cells =
            |record: &Vec<(&str, Value)>| record.iter().map(|(_, value)| plain(value)).collect();
        let rows: Vec<_> = records.iter().map(cells).collect();
        console::print(format_args!("\n{}", console::table(&headings, &rows)))?;
    }
    Ok(())
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(true) => "yes".into(),
        Value::Bool(false) => "no".into(),
        Value::Number(number) if !number.is_f64() => grouped(number),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// A JSON object whose keys keep their order.
struct Object<'a> {
    facts: &'a [(&'static str, Value)],
    records: &'a [Vec<(&'static str, Value)>],
}

impl Serialize for Object<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (key, value) in self.facts {
            map.serialize_entry(key, value)?;
        }
        if !self.records.is_empty() {
            let records = self.records.iter().map(|facts| Object {
                facts,
                records: &[],
            });
            map.serialize_entry("records", &records.collect::<Vec<_>>())?;
        }
        map.end()
    }
}
