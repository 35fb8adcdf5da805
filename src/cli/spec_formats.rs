//! Our formats, as a spec names them and their options.

use std::fmt::Display;
use std::{env, fs};

use crate::cli::args::number;
use crate::cli::pack::{FormatArgs, disk_id};
use crate::formats::ice::Dialect;
use crate::harness::machine::MachineKind;
use crate::harness::spec::{Depacker, DepackerRequest, Formats};
use crate::{Format, PictureMode, Profile, StubKind, verify};

pub(super) struct Ours;

impl Formats for Ours {
    fn pack(&self, format: &str, profile: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String> {
        self.pack_with(
            format,
            profile.map(|name| ("profile", name)).as_slice(),
            raw,
        )
    }

    fn pack_with(
        &self,
        format: &str,
        settings: &[(&str, &str)],
        raw: &[u8],
    ) -> Result<Vec<u8>, String> {
        let format = named(format)?;
        let (mut profile, mut args) = (Profile::default(), FormatArgs::default());
        let mut machine = None;
        for &(key, value) in settings {
            let wrong = |cause: &str| format!("`{key}`: {cause}");
            match (key, value) {
                ("profile", _) => profile = find(key, value, Profile::ALL)?,
                ("machine", _) => machine = value.parse::<MachineKind>().ok(),
                ("dialect", _) => args.dialect = Some(find(key, value, Dialect::ALL)?),
                // A spec's `true` and `false` come as numbers.
                ("picture", "0") => args.picture = Some(PictureMode::Off),
                ("picture", "1") => args.picture = Some(PictureMode::On),
                ("picture", _) => args.picture = Some(find(key, value, PictureMode::ALL)?),
                ("picture_bytes", _) => {
                    args.picture_bytes = Some(number(value).map_err(|cause| wrong(&cause))?)
                }
                ("disk_id", _) => args.disk_id = Some(disk_id(value).map_err(wrong)?),
                _ => return Err(wrong("no format has this key")),
            }
        }
        // A user's depacker may be for a processor that none of ours is for.
        let machine = machine.filter(|machine| format.depackers(Some(machine.cpu())).is_ok());
        let options = args.options(Some(format), machine, profile);
        let options =
            options.map_err(|failure| failure.to_string().replace("--", "").replace('-', "_"))?;
        let packed = crate::pack(raw, format, &options).map_err(|error| error.to_string())?;
        // A ZipCode set is its files, one after another.
        Ok(packed.parts().concat())
    }

    fn pack_generated(
        &self,
        format: &str,
        settings: &[(&str, &str)],
        raw: &[u8],
        example: &[u8],
    ) -> Result<Vec<u8>, String> {
        if let Some(packed) =
            crate::Packed::new(named(format)?, vec![example.to_vec()]).pack_like(raw)
        {
            return packed.map_err(|error| error.to_string());
        }
        // A later setting replaces an earlier one.
        self.pack_with(format, &[&[("profile", "instant")], settings].concat(), raw)
    }

    fn depacker(&self, request: &DepackerRequest<'_>) -> Result<Depacker, String> {
        let (format, kind) = (
            named(request.format)?,
            find("stub", request.kind, StubKind::ALL)?,
        );
        verify::depacker_for_spec(format, kind, request).map_err(|error| error.to_string())
    }

    /// Two builds of one version may pack differently, so this names the very executable.
    fn version(&self) -> String {
        let executable = env::current_exe().and_then(fs::metadata).ok();
        let build = executable.map(|file| (file.len(), file.modified().ok()));
        format!("{} {build:?}", env!("CARGO_PKG_VERSION"))
    }
}

pub(super) fn named(format: &str) -> Result<Format, String> {
    find("format", format, Format::all())
}

fn find<T: Display>(what: &str, name: &str, all: impl IntoIterator<Item = T>) -> Result<T, String> {
    let mut known = Vec::new();
    for choice in all {
        if choice.to_string() == name {
            return Ok(choice);
        }
        known.push(choice.to_string());
    }
    let known = known.join(", ");
    Err(format!("there is no {what} `{name}`; there are {known}"))
}
