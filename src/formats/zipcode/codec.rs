//! The format as the commands see it.

use std::path::{Path, PathBuf};

use super::decode::{self, Record, Set};
use super::disk::{self, Disk, PARTS, SECTOR_BYTES};
use super::encode::{DEFAULT_ID, encode};
use super::{ADDRESS_WITH_ID, Method, depacker, names};
use crate::formats::{Codec, Depackers, Description, Packet, PacketKind};
use crate::harness::Cpu;
use crate::{Error, PackOptions, Packed};

pub(crate) struct ZipCode;

impl Codec for ZipCode {
    /// No limit of its own: packing says what is wrong with any other size than a disk's.
    fn max_raw_bytes(&self, _cpu: Option<Cpu>) -> usize {
        usize::MAX
    }

    fn recognise(&self, file_name: &str, bytes: &[u8]) -> bool {
        if names::split(file_name).is_some() {
            // Whatever its load address, so that a wrong one is reported; but an image is no part.
            return decode::records_start(bytes).is_ok() || !self.suits(bytes);
        }
        // A first part under another name is claimed too, so that the error can say what to do.
        let opens_track_one =
            matches!(bytes.get(4..6), Some(&[first, 0]) if first & !Method::MASK == 1);
        !file_name.is_empty() && bytes.starts_with(&ADDRESS_WITH_ID) && opens_track_one
    }

    fn suits(&self, raw: &[u8]) -> bool {
        Disk::to_pack(raw).is_ok()
    }

    fn paths_to_read(&self, path: &Path) -> Result<Vec<PathBuf>, Error> {
        names::to_read(path)
    }

    fn paths_to_write(&self, path: &Path) -> Result<Vec<PathBuf>, Error> {
        names::to_write(path)
    }

    fn pack(&self, raw: &[u8], options: &PackOptions) -> Result<Vec<Vec<u8>>, Error> {
        let id = options.disk_id.unwrap_or(DEFAULT_ID);
        Ok(encode(&Disk::to_pack(raw)?, id))
    }

    fn payload<'a>(&self, raw: &'a [u8]) -> &'a [u8] {
        let disk = Disk::to_pack(raw).ok().or_else(|| Disk::from_image(raw));
        disk.map_or(raw, |disk| disk.sectors)
    }

    fn unpack(&self, packed: &Packed) -> Result<Vec<u8>, Error> {
        Ok(Set::decode(packed.parts())?.image)
    }

    fn describe(&self, packed: &Packed, description: &mut Description) -> Result<(), Error> {
        let mut set = Set::default();
        let result = set.read(packed.parts());
        let parts = packed.parts().len();
        let tracks = PARTS.iter().take(parts).next_back().map(|part| *part.end());
        description.fact("parts", parts);
        description.fact("tracks", tracks);
        let id = set.id.map(|id| format!("{:04x}", u16::from_be_bytes(id)));
        description.fact("disk_id", id);
        for (key, method) in [
            ("raw_sectors", Method::Raw),
            ("fill_sectors", Method::Fill),
            ("run_length_sectors", Method::RunLength),
        ] {
            let records = set.records.iter();
            description.fact(key, records.filter(|one| one.method == method).count());
        }
        let row = |record: &Record| {
            vec![
                ("part", (record.part + 1).into()),
                ("offset", record.extent.start.into()),
                ("track", record.track.into()),
                ("sector", record.sector.into()),
                ("method", record.method.name().into()),
                ("bytes", record.extent.len().into()),
            ]
        };
        description.records = set.records.iter().map(row).collect();
        result
    }

    fn packets(&self, packed: &Packed) -> Result<Vec<Packet>, Error> {
        let packet = |record: Record| Packet {
            start: disk::offset(record.track, record.sector),
            length: SECTOR_BYTES,
            bits: 8.0 * record.extent.len() as f64,
            kind: PacketKind::Other(match record.method {
                Method::Raw => "raw sector",
                Method::Fill => "fill sector",
                Method::RunLength => "run-length sector",
            }),
        };
        let records = Set::decode(packed.parts())?.records;
        Ok(records.into_iter().map(packet).collect())
    }

    fn depackers(&self) -> &'static [&'static dyn Depackers] {
        &[&depacker::Mos6502]
    }
}
