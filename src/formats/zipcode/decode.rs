//! Reads a set record by record, so that what precedes damage can still be shown.

use std::ops::Range;

use super::disk::{self, PARTS, SECTOR_BYTES};
use super::{ADDRESS, ADDRESS_WITH_ID, Method};
use crate::{Error, Format};

/// One stored sector.
pub(super) struct Record {
    /// The index of its file.
    pub part: usize,
    /// Its bytes in that file.
    pub extent: Range<usize>,
    pub track: u8,
    pub sector: u8,
    pub method: Method,
}

/// As much of a set as has been read.
#[derive(Default)]
pub(super) struct Set {
    pub id: Option<[u8; 2]>,
    pub records: Vec<Record>,
    /// The D64.
    pub image: Vec<u8>,
}

impl Set {
    pub fn decode(parts: &[Vec<u8>]) -> Result<Self, Error> {
        let mut set = Self::default();
        set.read(parts).map(|()| set)
    }

    pub fn read(&mut self, parts: &[Vec<u8>]) -> Result<(), Error> {
        if !(4..=PARTS.len()).contains(&parts.len()) {
            return Err(Error::Unsupported(format!(
                "a ZipCode set has 4 or 5 files, not {}",
                parts.len()
            )));
        }
        self.image = vec![0; disk::image_bytes(*PARTS[parts.len() - 1].end())];
        parts.iter().enumerate().try_for_each(|(index, bytes)| {
            self.read_part(index, bytes).map_err(|error| Error::InPart {
                index,
                error: Box::new(error),
            })
        })
    }

    /// Bytes after the last sector are transfer padding.
    fn read_part(&mut self, part: usize, bytes: &[u8]) -> Result<(), Error> {
        let mut offset = records_start(bytes)?;
        if let (0, &[_, _, first, second]) = (part, &bytes[..offset]) {
            self.id = Some([first, second]);
        }
        for track in PARTS[part].clone() {
            let mut seen = vec![false; disk::sectors(track).into()];
            for _ in 0..seen.len() {
                let (method, sector) = record_head(&bytes[offset..], track, &mut seen)
                    .map_err(|cause| Format::ZipCode.damaged(offset, cause))?;
                let (content, size) = expand(method, &bytes[offset + 2..]).map_err(|cause| {
                    Format::ZipCode
                        .damaged(offset, format!("track {track} sector {sector}: {cause}"))
                })?;
                self.image[disk::offset(track, sector)..][..SECTOR_BYTES].copy_from_slice(&content);
                let extent = offset..offset + 2 + size;
                offset = extent.end;
                self.records.push(Record {
                    part,
                    extent,
                    track,
                    sector,
                    method,
                });
            }
        }
        Ok(())
    }
}

/// Where a part's first record is, by its load address.
pub(super) fn records_start(bytes: &[u8]) -> Result<usize, Error> {
    match bytes.first_chunk() {
        Some(&ADDRESS) => Ok(2),
        Some(&ADDRESS_WITH_ID) if bytes.len() >= 4 => Ok(4),
        Some(&ADDRESS_WITH_ID) | None => {
            Err(Format::ZipCode.damaged(bytes.len(), "the file ends before its first sector"))
        }
        Some(&other) => {
            let address = u16::from_le_bytes(other);
            let cause = match address {
                0x03ff => {
                    "load address $03ff belongs to the six-file ZipCode, another format".into()
                }
                _ => format!("the load address is ${address:04x}, not $03fe or $0400"),
            };
            Err(Format::ZipCode.damaged(0, cause))
        }
    }
}

/// The method and sector of a record of `track`. Its sectors may come in any order, each once.
fn record_head(bytes: &[u8], track: u8, seen: &mut [bool]) -> Result<(Method, u8), String> {
    let Some(&[first, sector]) = bytes.first_chunk() else {
        let missing = seen.iter().filter(|&&seen| !seen).count();
        return Err(format!(
            "the file ends with {missing} sectors of track {track} to come"
        ));
    };
    let found = first & !Method::MASK;
    if found != track {
        return Err(format!(
            "a record of track {found}, where track {track} is due"
        ));
    }
    let method = Method::of_record(first)
        .ok_or_else(|| format!("track {track} sector {sector}: method 3 is undefined"))?;
    match seen.get_mut(usize::from(sector)) {
        None => Err(format!("track {track} has no sector {sector}")),
        Some(true) => Err(format!("track {track} sector {sector} comes twice")),
        Some(seen) => {
            *seen = true;
            Ok((method, sector))
        }
    }
}

/// A sector's bytes, and how many of `bytes` they took.
fn expand(method: Method, bytes: &[u8]) -> Result<(Vec<u8>, usize), String> {
    let cut = || "the file ends inside the record".to_owned();
    match method {
        Method::Raw => Ok((
            bytes.get(..SECTOR_BYTES).ok_or_else(cut)?.to_vec(),
            SECTOR_BYTES,
        )),
        Method::Fill => Ok((vec![*bytes.first().ok_or_else(cut)?; SECTOR_BYTES], 1)),
        Method::RunLength => {
            let (&[size, escape], rest) = bytes.split_first_chunk().ok_or_else(cut)?;
            let body = rest.get(..size.into()).ok_or_else(cut)?;
            Ok((expand_runs(body, escape)?, 2 + body.len()))
        }
    }
}

fn expand_runs(mut body: &[u8], escape: u8) -> Result<Vec<u8>, String> {
    let mut sector = Vec::with_capacity(SECTOR_BYTES);
    loop {
        let (count, value, taken) = match *body {
            [] if sector.len() == SECTOR_BYTES => return Ok(sector),
            [] => return Err(format!("the runs give {} bytes, not 256", sector.len())),
            [value, ..] if value != escape => (1, value, 1),
            [_, count, value, ..] => (count, value, 3),
            _ => return Err("the record ends inside a run".into()),
        };
        sector.resize(sector.len() + usize::from(count), value);
        body = &body[taken..];
    }
}
