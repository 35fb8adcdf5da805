//! Writes a set, with each sector in its smallest form.

use super::disk::{self, Disk, PARTS, SECTOR_BYTES};
use super::{ADDRESS, ADDRESS_WITH_ID, Method};

/// What `disk2zip` writes when it is given no ID.
pub(super) const DEFAULT_ID: [u8; 2] = *b"64";
/// Escape, count and value.
const RUN_BYTES: usize = 3;
/// With its length and escape, a longer body is no smaller than the raw sector.
const MAX_BODY_BYTES: usize = SECTOR_BYTES - 3;

pub(super) fn encode(disk: &Disk, id: [u8; 2]) -> Vec<Vec<u8>> {
    let parts = PARTS.into_iter().filter(|part| *part.end() <= disk.tracks);
    parts
        .map(|tracks| {
            let mut part = match tracks.start() {
                1 => [ADDRESS_WITH_ID, id].concat(),
                _ => ADDRESS.to_vec(),
            };
            for track in tracks {
                // The two halves of a track alternate, as a 1541 reads them fastest.
                let count = disk::sectors(track);
                for sector in (0..count).map(|index| index / 2 + index % 2 * count.div_ceil(2)) {
                    let bytes = &disk.sectors[disk::offset(track, sector)..][..SECTOR_BYTES];
                    let (method, content) = encode_sector(bytes);
                    part.extend([method as u8 | track, sector]);
                    part.extend(content);
                }
            }
            part
        })
        .collect()
}

fn encode_sector(bytes: &[u8]) -> (Method, Vec<u8>) {
    let runs: Vec<_> = bytes.chunk_by(u8::eq).collect();
    if let [only] = runs[..] {
        return (Method::Fill, vec![only[0]]);
    }
    let body_bytes: usize = runs.iter().map(|run| run.len().min(RUN_BYTES)).sum();
    let escape = (0..=u8::MAX).find(|value| !bytes.contains(value));
    let Some(escape) = escape.filter(|_| body_bytes <= MAX_BODY_BYTES) else {
        return (Method::Raw, bytes.to_vec());
    };
    let mut content = vec![body_bytes as u8, escape];
    for run in runs {
        match run.len() {
            ..=RUN_BYTES => content.extend(run),
            count => content.extend([escape, count as u8, run[0]]),
        }
    }
    (Method::RunLength, content)
}
