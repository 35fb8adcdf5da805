//! What `sfx` tells of its result.

use std::fmt;

use serde::Serialize;

use crate::cli::console::{BAD, GOOD};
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
    #[serde(flatten)]
    pub needs: Option<Needs>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quicker: Option<Quicker>,
    /// Negative when over the limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes_left: Option<i64>,
    pub notes: Vec<String>,
    /// These have been shown as they arose.
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct C64Start {
    /// None for a BASIC program.
    pub entry: Option<u16>,
    pub bank: u8,
    pub interrupts: bool,
    pub overwrites: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
}

/// For the ST and the Amiga.
#[derive(Serialize)]
pub(super) struct Needs {
    pub memory_bytes: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub model: Option<String>,
}

/// The same program in a format that unpacks sooner.
#[derive(Serialize)]
pub(super) struct Quicker {
    pub format: String,
    pub total_bytes: usize,
    pub seconds: f64,
}

impl Summary {
    pub fn limited(self, limit: Option<usize>) -> Self {
        let bytes_left =
            limit.map(|limit| i64::try_from(limit).unwrap_or(i64::MAX) - self.total_bytes as i64);
        Self {
            ok: bytes_left.is_none_or(|left| left >= 0),
            bytes_left,
            ..self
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
        let Self {
            output,
            machine,
            format,
            assembler,
            seconds,
            ..
        } = self;
        let [raw, packed, stub, total] = [
            self.raw_bytes,
            self.packed_bytes,
            self.stub_bytes,
            self.total_bytes,
        ]
        .map(grouped);
        let [cycles, elapsed] = [self.cycles, self.elapsed_cycles].map(grouped);
        writeln!(f, "{output}: {total} bytes, from {raw}")?;
        writeln!(
            f,
            "  holds       {packed} bytes of {format}, and {stub} of depacker and header ({assembler})"
        )?;
        write!(
            f,
            "  unpacks in  {cycles} cycles, {elapsed} elapsed: {seconds:.2} s, checked on {machine}"
        )?;
        if let Some(C64Start {
            entry,
            bank,
            interrupts,
            overwrites,
            ..
        }) = &self.c64
        {
            let entry = entry.map_or("as by RUN".into(), |address| format!("at ${address:04x}"));
            let interrupts = if *interrupts { "on" } else { "off" };
            write!(
                f,
                "\n  starts      {entry}, with $01 = ${bank:02x} and interrupts {interrupts}"
            )?;
            let overwrites = if overwrites.is_empty() {
                "nothing else".into()
            } else {
                overwrites.join(", ")
            };
            write!(f, "\n  overwrites  {overwrites}")?;
        }
        if let Some(needs) = &self.needs {
            let kibibytes = grouped(needs.memory_bytes.div_ceil(1024));
            write!(
                f,
                "\n  needs       {kibibytes} KiB of free memory, the program's own included"
            )?;
        }
        if let Some(Quicker {
            format,
            total_bytes,
            seconds,
        }) = &self.quicker
        {
            let bytes = grouped(*total_bytes);
            write!(
                f,
                "\n  quicker     {bytes} bytes in {seconds:.2} s, with --format {format}"
            )?;
        }
        match self.bytes_left {
            Some(left @ 0..) => write!(
                f,
                "\n  limit       {GOOD}{} bytes left{GOOD:#}",
                grouped(left)
            ),
            Some(over) => write!(
                f,
                "\n  limit       {BAD}{} bytes over{BAD:#}",
                grouped(-over)
            ),
            None => Ok(()),
        }
    }
}
