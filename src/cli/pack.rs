//! `crunchlab pack`.

use std::path::PathBuf;
use std::slice;

use super::args::{number, one_of};
use super::failure::About;
use super::files::{self, MAX_FILE_BYTES};
use super::{Failure, Outcome, Verdict, console, info};
use crate::formats::ice::Dialect;
use crate::harness::machine::MachineKind;
use crate::{Format, PackOptions, PictureMode, Profile, verify};

/// Pack a file's bytes as they are
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  crunchlab pack level.bin -o level.mix --format mix
  crunchlab pack title.pi1 -o title.ice --format ice --picture=auto
  crunchlab pack game.d64 -o sets/game --format zipcode")]
pub(super) struct Args {
    /// The file to pack: up to 64 KiB for apv2 and mix, 16 MiB for ice and zx0, a D64 image for zipcode
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write, or - for standard output. For zipcode, DIR/name gives DIR/1!name and the rest
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format
    #[arg(long, value_parser = one_of(Format::all()))]
    format: Format,
    /// The machine that will depack it, which chooses the processor [default: c64, and st for ice]
    #[arg(long, value_parser = one_of(MachineKind::ALL.iter().copied()))]
    machine: Option<MachineKind>,
    /// How much time to spend on a smaller result
    #[arg(long, default_value_t, value_parser = one_of(Profile::ALL))]
    profile: Profile,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    format_args: FormatArgs,
}

/// The options that belong to one format, which `verify` takes too.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Options of one format", about = None, long_about = None)]
pub(super) struct FormatArgs {
    /// ice: the dialect to write [default: v2]
    #[arg(long, value_parser = one_of(Dialect::ALL))]
    pub dialect: Option<Dialect>,
    /// ice: turn ST bit planes into pixels first; --picture=auto tries both and keeps the smaller
    #[arg(long, value_name = "WHEN", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "on", value_parser = one_of(PictureMode::ALL))]
    pub picture: Option<PictureMode>,
    /// ice: how many bytes at the end are the picture; implies --picture [default: 32000]
    #[arg(long, value_name = "BYTES", value_parser = number::<usize>)]
    pub picture_bytes: Option<usize>,
    /// zipcode: the disk's ID, as two characters or four hex digits
    #[arg(long, value_name = "ID", value_parser = disk_id)]
    pub disk_id: Option<[u8; 2]>,
}

impl FormatArgs {
    /// The options for `format`. One that it would ignore is a mistake worth telling.
    pub fn options(
        &self,
        format: Option<Format>,
        machine: Option<MachineKind>,
        profile: Profile,
    ) -> Result<PackOptions, Failure> {
        let owners = [
            ("--dialect", self.dialect.is_some(), Format::Ice),
            ("--picture", self.picture.is_some(), Format::Ice),
            ("--picture-bytes", self.picture_bytes.is_some(), Format::Ice),
            ("--disk-id", self.disk_id.is_some(), Format::ZipCode),
        ];
        check_owners(format, &owners)?;
        let implied = self.picture_bytes.map(|_| PictureMode::On);
        Ok(PackOptions {
            profile,
            cpu: machine.map(|machine| machine.cpu()),
            dialect: self.dialect,
            picture: self.picture.or(implied).unwrap_or_default(),
            picture_bytes: self.picture_bytes,
            disk_id: self.disk_id,
        })
    }
}

/// Refuses a flag that is given, and belongs to a format other than the one named.
pub(super) fn check_owners(
    format: Option<Format>,
    flags: &[(&str, bool, Format)],
) -> Result<(), Failure> {
    let stray = flags
        .iter()
        .find(|&&(_, given, owner)| given && format.is_some_and(|format| format != owner));
    stray.map_or(Ok(()), |(flag, _, owner)| {
        Err(Failure::bad_input(format!(
            "{flag} is an option of the {owner} format only"
        )))
    })
}

pub(super) fn disk_id(text: &str) -> Result<[u8; 2], &'static str> {
    let digits = text.trim_start_matches("0x").trim_start_matches('$');
    match *text.as_bytes() {
        [first, second] if text.is_ascii() => Ok([first, second]),
        _ => u16::from_str_radix(digits, 16)
            .ok()
            .filter(|_| digits.len() == 4 && !digits.starts_with('+'))
            .map(u16::to_be_bytes)
            .ok_or("write two characters, such as 2A, or four hex digits, such as 3241"),
    }
}

pub(super) fn run(args: Args) -> Outcome {
    let (input, output, format) = (&args.input, &args.output, args.format);
    let options = args
        .format_args
        .options(Some(format), args.machine, args.profile)?;
    verify::machine_for(format, None, args.machine)?;
    files::check_json(args.json, output)?;
    let inputs = slice::from_ref(input);
    let raw = files::read(input, MAX_FILE_BYTES)?;
    let paths = format.codec().paths_to_write(output).about(output)?;
    if files::is_stdout(output) && paths.len() > 1 {
        return Err(Failure::bad_input(format!(
            "{format} is a set of files, so it cannot go to standard output"
        )));
    }
    for path in &paths {
        files::check_output(path, inputs)?;
    }

    let spinner = console::progress("packing", None);
    let packed = crate::pack(&raw, format, &options).about(input)?;
    if !crate::unpack(&packed).is_ok_and(|back| back == format.codec().payload(&raw)) {
        return Err(Failure::check(
            "the packed data does not unpack to the input, so it is not written",
        )
        .about(input));
    }
    let mut description = info::sizes(&packed, Some(raw.len()));
    format
        .codec()
        .describe(&packed, &mut description)
        .about(input)?;
    drop(spinner);

    let (paths, unused) = paths.split_at(packed.parts().len());
    if let Some(stale) = unused.iter().find(|path| path.exists()) {
        return Err(Failure::in_file(
            stale,
            "it would be taken for a part of the new set: remove it, or choose another name",
        ));
    }
    let outputs: Vec<_> = paths
        .iter()
        .zip(packed.parts())
        .map(|(path, part)| (path.as_path(), part.as_slice()))
        .collect();
    files::write_all(&outputs, inputs)?;

    description.warnings.iter().for_each(console::warn);
    description.records.clear();
    let names = [("input", input), ("output", output)]
        .map(|(key, path)| (key, path.to_string_lossy().into()));
    description.facts.splice(..0, names);
    if !files::is_stdout(output) {
        info::print(&description, args.json)?;
    }
    Ok(Verdict::Passed)
}
