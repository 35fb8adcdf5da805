//! The containers that hold C64 programs: PC64's .p00, the .t64 tape and the .d64 disk.

use super::ImageError;

const SECTOR_BYTES: usize = 256;
const DIRECTORY: [u8; 2] = [18, 1];

/// A program in a container.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredProgram {
    /// Its name, in lower case.
    pub name: String,
    /// What a .prg file of it would hold, or why that cannot be read.
    pub prg: Result<Vec<u8>, ImageError>,
    /// A warning for people, if it has another size than its tape's directory gives.
    pub doubt: Option<String>,
}

impl StoredProgram {
    pub(super) fn new(petscii: &[u8], prg: Result<Vec<u8>, ImageError>) -> Self {
        let own = petscii
            .iter()
            .take_while(|&&byte| byte != 0 && byte != 0xa0);
        let letters = own.map(|&byte| char::from(byte & 0x7f).to_ascii_lowercase());
        let name: String = letters
            .map(|c| if c.is_control() { '?' } else { c })
            .collect();
        Self {
            name: name.trim_end().to_owned(),
            prg,
            doubt: None,
        }
    }
}

pub(super) fn read_p00(file: &[u8]) -> Result<Vec<StoredProgram>, ImageError> {
    let cut_short = || ImageError::at_byte(".p00 file", file.len(), "it ends inside its header");
    let (header, prg) = file.split_at_checked(26).ok_or_else(cut_short)?;
    Ok(vec![StoredProgram::new(&header[8..24], Ok(prg.to_vec()))])
}

pub(super) fn read_t64(file: &[u8]) -> Result<Vec<StoredProgram>, ImageError> {
    const KIND: &str = ".t64 file";
    const FREE: u8 = 0;
    const PROGRAM: u8 = 1;
    let cut_short = || ImageError::at_byte(KIND, file.len(), "it ends inside its directory");
    let word =
        |bytes: &[u8], at: usize| usize::from(u16::from_le_bytes([bytes[at], bytes[at + 1]]));
    // Many tapes give 0 as their number of entries.
    let slots = word(file.get(..64).ok_or_else(cut_short)?, 34).max(1);
    let directory = file[64..].get(..32 * slots).ok_or_else(cut_short)?;
    let used = directory.chunks(32).filter(|entry| entry[0] != FREE);
    let entries: Vec<_> = used.take(256).collect();
    let offset = |entry: &[u8]| word(entry, 8) | word(entry, 10) << 16;
    // Many tapes have wrong end addresses. As in VICE, a program reaches to the next one's data,
    // and only the last, which padding may follow, keeps its own end if that lies in the file.
    let program = |entry: &&[u8]| {
        let (start, address) = (offset(entry), word(entry, 2));
        let offsets = entries.iter().map(|other| offset(other));
        let size = match offsets.filter(|&other| other > start).min() {
            Some(next) => next - start,
            None => match word(entry, 4) {
                // One converter gave every file this end, whatever its size.
                0xc3c6 => 0x1_0000,
                end if end <= address => 0x1_0000,
                end => end - address,
            },
        };
        let rest = file.get(start..).filter(|rest| !rest.is_empty());
        let missing =
            || ImageError::at_byte(KIND, start, "the tape ends before the program begins");
        let prg = rest.ok_or_else(missing).map(|rest| {
            let size = size.min(rest.len()).min(0x1_0000 - address);
            [&entry[2..4], &rest[..size]].concat()
        });
        let mut program = StoredProgram::new(&entry[16..], prg);
        let (name, end) = (&program.name, word(entry, 4));
        let size = program.prg.as_ref().ok().map(|prg| prg.len() - 2);
        let corrected = size.filter(|size| (address + size) & 0xffff != end);
        program.doubt = corrected.map(|size| {
            format!(
                "\"{name}\" is taken to have {size} bytes, though the tape's directory gives it \
                 ${address:04x} to ${end:04x}: that end is wrong, or the tape is damaged"
            )
        });
        program
    };
    let programs = entries.iter().filter(|entry| entry[0] == PROGRAM);
    Ok(programs.map(program).collect())
}

fn sectors_before(track: u8) -> usize {
    let sectors = |track| match track {
        ..=17 => 21,
        18..=24 => 19,
        25..=30 => 18,
        31.. => 17,
    };
    (1..track).map(sectors).sum()
}

/// The sectors of a D64 of 35 to 42 tracks, without its error bytes. Only its size tells a D64.
pub(super) fn d64_sectors(file: &[u8]) -> Option<&[u8]> {
    let mut counts = (35..=42).map(|tracks| sectors_before(tracks + 1));
    let count = counts
        .find(|count| [count * SECTOR_BYTES, count * (SECTOR_BYTES + 1)].contains(&file.len()))?;
    Some(&file[..count * SECTOR_BYTES])
}

/// The sectors that follow one another from a track and sector, each with its link.
fn chain(disk: &[u8], mut link: [u8; 2]) -> Result<Vec<&[u8]>, ImageError> {
    let mut sectors = Vec::new();
    while let [track @ 1..=255, sector] = link {
        let fault =
            |cause| ImageError::at(".d64 file", format!("track {track} sector {sector}"), cause);
        let index = sectors_before(track) + usize::from(sector);
        let found = disk.chunks(SECTOR_BYTES).nth(index);
        let found = found.filter(|_| index < sectors_before(track.saturating_add(1)));
        let found = found.ok_or_else(|| fault("the disk has no such sector"))?;
        if sectors.len() > disk.len() / SECTOR_BYTES {
            return Err(fault("the sectors form a ring"));
        }
        sectors.push(found);
        link = [found[0], found[1]];
    }
    Ok(sectors)
}

pub(super) fn read_d64(disk: &[u8]) -> Result<Vec<StoredProgram>, ImageError> {
    const CLOSED_PROGRAM: u8 = 0x82;
    let entries = chain(disk, DIRECTORY)?
        .into_iter()
        .flat_map(|sector| sector.chunks(32));
    let program = |entry: &[u8]| {
        // The last sector's link is the index of its last byte.
        let data = |sector: &[u8]| match sector[0] {
            0 => sector
                .get(2..=usize::from(sector[1]))
                .unwrap_or_default()
                .to_vec(),
            _ => sector[2..].to_vec(),
        };
        let sectors = chain(disk, [entry[3], entry[4]]);
        StoredProgram::new(
            &entry[5..21],
            sectors.map(|all| all.into_iter().flat_map(data).collect()),
        )
    };
    Ok(entries
        .filter(|entry| entry[2] & 0x87 == CLOSED_PROGRAM)
        .take(296)
        .map(program)
        .collect())
}
