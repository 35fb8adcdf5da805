//! What `sfx` tells of its result.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::cli::console::{BAD, GOOD};
use crate::sfx::Built;
use crate::text::grouped;

#[derive(Default, Serialize)]
pub(super) struct Summary {
    /// False if the file is over the limit.
    pub ok: bool,
    pub output: String,
    pub machine: String,
    pub format: String,
    pub assembler: String,
    pub raw_bytes: usize,
    pub packed_bytes: usize,
    pub stub_bytes: usize,
    pub total_bytes: usize,
    pub cycles: u64,
    pub elapsed_cycles: u64,
    pub seconds: f64,
    #[serde(flatten)]
    pub c64: Option<C64Start>,
    /// For the ST and the Amiga.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory_bytes: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quicker: Option<Quicker>,
    /// Negative when over the limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes_left: Option<i64>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// What the check has left out or found wanting.
    #[serde(skip)]
    pub reservation: Option<&'static str>,
}

#[derive(Serialize)]
pub(super) struct C64Start {
    /// None for a BASIC program.
    pub entry: Option<u16>,
    pub bank: u8,
    pub interrupts: bool,
    pub overwrites: Vec<String>,
}

/// The same program in a format that unpacks sooner.
#[derive(Serialize)]
pub(super) struct Quicker {
    pub format: String,
    pub total_bytes: usize,
    pub seconds: f64,
}

impl Quicker {
    pub fn new(built: &Built) -> Self {
        Self {
            format: built.format.to_string(),
            total_bytes: built.bytes.len(),
            seconds: built.run.seconds(),
        }
    }
}

impl Summary {
    /// All but what only the machine's own command knows: the input's size, and a C64's start.
    pub fn new(output: &Path, built: &Built, limit: Option<usize>) -> Self {
        let total_bytes = built.bytes.len();
        let left = |limit| i64::try_from(limit).unwrap_or(i64::MAX) - total_bytes as i64;
        Self {
            ok: limit.is_none_or(|limit| total_bytes <= limit),
            output: output.display().to_string(),
            machine: built.run.machine.to_string(),
            format: built.format.to_string(),
            assembler: built.run.assembler.to_string(),
            packed_bytes: built.packed_bytes,
            stub_bytes: total_bytes - built.packed_bytes,
            total_bytes,
            cycles: built.run.cycles,
            elapsed_cycles: built.run.elapsed_cycles,
            seconds: built.run.seconds(),
            memory_bytes: built.details.memory_bytes,
            model: built.details.model.clone(),
            bytes_left: limit.map(left),
            notes: built.details.notes.clone(),
            warnings: Vec::from_iter(built.details.warning.clone()),
            ..Self::default()
        }
    }

    /// The figures at the top of the report.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        vec![
            ("format", self.format.clone()),
            ("raw", grouped(self.raw_bytes)),
            ("packed", grouped(self.packed_bytes)),
            ("depacker", grouped(self.stub_bytes)),
            ("total", grouped(self.total_bytes)),
            ("cycles", grouped(self.cycles)),
            ("elapsed", grouped(self.elapsed_cycles)),
            ("seconds", format!("{:.2}", self.seconds)),
        ]
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (total, raw) = (grouped(self.total_bytes), grouped(self.raw_bytes));
        write!(f, "{}: {total} bytes, from {raw}", self.output)?;
        let mut line = |label: &str, text: String| write!(f, "\n  {label:12}{text}");

        let (packed, stub) = (grouped(self.packed_bytes), grouped(self.stub_bytes));
        let (format, assembler) = (&self.format, &self.assembler);
        let parts = format!("{packed} bytes of {format}, and {stub} of depacker and header");
        line("holds", format!("{parts} ({assembler})"))?;
        let (cycles, elapsed) = (grouped(self.cycles), grouped(self.elapsed_cycles));
        let time = format!("{cycles} cycles, {elapsed} elapsed: {:.2} s", self.seconds);
        line("unpacks in", format!("{time}, checked on {}", self.machine))?;
        if let Some(reservation) = self.reservation {
            line("differs", reservation.into())?;
        }
        if let Some(start) = &self.c64 {
            line(
                "starts",
                c64_start(start.entry, start.bank, start.interrupts),
            )?;
            match start.overwrites.join(", ") {
                ranges if ranges.is_empty() => line("overwrites", "nothing else".into())?,
                ranges => line("overwrites", ranges)?,
            }
        }
        if let Some(bytes) = self.memory_bytes {
            let kibibytes = grouped(bytes.div_ceil(1024));
            let text = format!("{kibibytes} KiB of free memory, the program's own included");
            line("needs", text)?;
        }
        if let Some(quick) = &self.quicker {
            let (bytes, seconds, format) =
                (grouped(quick.total_bytes), quick.seconds, &quick.format);
            let text = format!("{bytes} bytes in {seconds:.2} s, with --format {format}");
            line("quicker", text)?;
        }
        match self.bytes_left.map(|left| (left, grouped(left.abs()))) {
            Some((0.., bytes)) => line("limit", format!("{GOOD}{bytes} bytes left{GOOD:#}")),
            Some((_, bytes)) => line("limit", format!("{BAD}{bytes} bytes over{BAD:#}")),
            None => Ok(()),
        }
    }
}

/// How a C64 program starts, for people.
pub(in crate::cli) fn c64_start(entry: Option<u16>, bank: u8, interrupts: bool) -> String {
    let entry = entry.map_or("as by RUN".into(), |address| format!("at ${address:04x}"));
    let interrupts = if interrupts { "on" } else { "off" };
    format!("{entry}, with $01 = ${bank:02x} and interrupts {interrupts}")
}
