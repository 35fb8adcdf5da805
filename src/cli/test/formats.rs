//! Our formats, as a spec's `format` and `profile` name them.

use std::fmt::Display;
use std::{env, fs};

use crate::harness::spec::Formats;
use crate::{Format, PackOptions, Profile};

pub(super) struct Ours;

impl Formats for Ours {
    fn pack(&self, format: &str, profile: Option<&str>, raw: &[u8]) -> Result<Vec<u8>, String> {
        let format = named(format)?;
        let profile = profile.map(|name| find("profile", name, Profile::ALL));
        let options = PackOptions::with_profile(profile.transpose()?.unwrap_or_default());
        let packed = crate::pack(raw, format, &options).map_err(|error| error.to_string())?;
        // A ZipCode set is its files, one after another.
        Ok(packed.parts().concat())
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
