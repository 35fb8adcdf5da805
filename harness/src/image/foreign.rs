//! Names the files that hold no program that we can load, so that none is taken for one.
//!
//! A .prg or a raw binary may begin with any bytes. So a signature here has at least four bytes,
//! or comes with a check of the header that follows it. Most are as in the magic database of file(1),
//! by Ian Darwin and Christos Zoulas. Any file may be offered: only the test for text reads past
//! a header.

use crate::text::Text;

/// A kind's name, an offset, and the bytes that may stand there. `?` is any byte.
type Signature = (&'static str, usize, &'static [&'static [u8]]);

/// A kind's name, and a test of the whole file.
type Structure = (&'static str, fn(&[u8]) -> bool);

#[rustfmt::skip]
const SIGNATURES: &[Signature] = &[
    // Commodore's 8-bit computers.
    ("a recording of a Commodore tape (.tap)", 0, &[b"C64-TAPE-RAW", b"C16-TAPE-RAW"]),
    ("a C64 disk as raw tracks (.g64)", 0, &[b"GCR-1541", b"GCR-1571"]),
    ("a C64 disk as raw tracks (.p64 or .nib)", 0, &[b"P64-1541", b"MNIB-1541"]),
    ("a C64 disk with a header (.x64)", 0, &[b"C\x15\x41\x64"]),
    ("a snapshot of VICE (.vsf)", 0, &[b"VICE Snapshot File"]),
    ("a cartridge (.crt)", 0, &[b"C128 CARTRIDGE", b"VIC20 CARTRIDGE", b"PLUS4 CARTRIDGE", b"CBM2 CARTRIDGE"]),
    ("the ROM of a C64 cartridge", 4, &[b"\xc3\xc2\xcd80"]),
    ("a GoatTracker song (.sng)", 0, &[b"GTS5"]),
    // Other computers with a 6502.
    ("an Atari 8-bit cartridge (.car)", 0, &[b"CART\0\0\0"]),
    ("an Atari 8-bit tape (.cas)", 0, &[b"FUJI?\0"]),
    ("an Atari 8-bit tune (.sap)", 0, &[b"SAP\r\n"]),
    ("an Atari 7800 cartridge (.a78)", 1, &[b"ATARI7800"]),
    ("an Atari Lynx cartridge (.lnx)", 0, &[b"LYNX"]),
    ("a NES tune (.nsf)", 0, &[b"NESM\x1a"]),
    ("a Famicom disk (.fds)", 0, &[b"FDS\x1a"]),
    ("an Apple II disk", 0, &[b"WOZ?\xff\n\r\n", b"2IMG"]),
    ("an AppleSingle file", 0, &[b"\0\x05\x16\0"]),
    ("an Oric tape (.tap)", 0, &[b"\x16\x16\x16\x24??\0", b"\x16\x16\x16\x24??\x80"]),
    ("a program for sim65", 0, &[b"sim65"]),
    // The ST and the Amiga.
    ("an Atari ST disk (.msa)", 0, &[b"\x0e\x0f\0?\0?\0\0\0"]),
    ("an Atari ST disk (.stx)", 0, &[b"RSY\0\x03\0"]),
    ("an Atari ST tune (.ym)", 0, &[b"YM?!LeOnArD!"]),
    ("an Amiga disk (.adf)", 0, &[b"UAE-1ADF", b"UAE--ADF"]),
    ("a packed Amiga disk (.dms)", 0, &[b"DMS!"]),
    ("a disk as raw tracks (.ipf or .hfe)", 0, &[b"CAPS\0\0\0\x0c", b"HXCPICFE"]),
    // Computers with other processors.
    ("a Game Boy cartridge", 0x104, &[b"\xce\xed\x66\x66\xcc\x0d"]),
    ("a Mega Drive cartridge", 0x100, &[b"SEGA MEGA DRIVE", b"SEGA GENESIS"]),
    ("a ZX Spectrum tape (.tzx)", 0, &[b"ZXTape!\x1a"]),
    ("a macOS program or object file", 0, &[b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe", b"\xca\xfe\xba\xbe\0\0\0"]),
    ("a WebAssembly module", 0, &[b"\0asm\x01\0\0\0"]),
    // What must be linked first.
    ("an object file of ca65", 0, &[CC65_OBJECT]),
    ("a library of cc65", 0, &[CC65_LIBRARY]),
    ("an o65 object file", 0, &[b"\x01\0o65"]),
    ("an Amiga object file", 0, &[b"\0\0\x03\xe7"]),
    ("an Amiga link library", 0, &[b"\0\0\x03\xfa"]),
    ("an object file of vasm (VOBJ)", 0, &[b"VOBJ"]),
    ("a library of object files (ar)", 0, &[b"!<arch>\n"]),
    // Archives and packed data.
    ("a ZIP archive", 0, &[b"PK\x03\x04?????\0", b"PK\x05\x06\0\0\0\0"]),
    ("an LHA archive", 2, &[b"-lh?-", b"-lz?-"]),
    ("a 7-Zip archive", 0, &[b"7z\xbc\xaf\x27\x1c"]),
    ("a RAR archive", 0, &[b"Rar!\x1a\x07"]),
    ("a tar archive", 257, &[b"ustar\0", b"ustar "]),
    ("packed by bzip2", 0, &[b"BZh?1AY&SY"]),
    ("packed by xz", 0, &[b"\xfd7zXZ\0"]),
    ("packed by Zstandard", 0, &[b"\x28\xb5\x2f\xfd"]),
    ("packed by LZ4", 0, &[b"\x04\x22\x4d\x18", b"\x02\x21\x4c\x18"]),
    ("packed by Pack-Ice", 0, &[b"ICE!\0", b"Ice!\0"]),
    ("packed by PowerPacker", 0, &[b"PP20\x09"]),
    ("packed by ProPack", 0, &[b"RNC\x01", b"RNC\x02"]),
    ("packed by Imploder", 0, &[b"IMP!\0"]),
    ("packed by XPK", 0, &[b"XPKF"]),
    ("packed by crunchlab", 0, &[b"APV2", b"MIX\x1a"]),
    // Pictures, sound and documents.
    ("a PNG picture", 0, &[b"\x89PNG\r\n\x1a\n"]),
    ("a GIF picture", 0, &[b"GIF87a", b"GIF89a"]),
    ("a JPEG picture", 0, &[b"\xff\xd8\xff???JFIF", b"\xff\xd8\xff???Exif"]),
    ("a tracker module (.mod)", 1080, &[b"M.K.", b"M!K!", b"FLT4", b"FLT8", b"4CHN", b"6CHN", b"8CHN"]),
    ("a tracker module (.xm)", 0, &[b"Extended Module: "]),
    ("a tracker module (.s3m)", 44, &[b"SCRM"]),
    ("a tracker module (.it or .med)", 0, &[b"IMPM", b"MMD0", b"MMD1", b"MMD3"]),
    ("a MIDI file", 0, &[b"MThd"]),
    ("a sound file", 0, &[b"RIFF????WAVE", b"OggS\0", b"fLaC", b"ID3\x03\0", b"ID3\x04\0"]),
    ("a PDF document", 0, &[b"%PDF-"]),
];

const CC65_OBJECT: &[u8] = b"Uzna?\0";
const CC65_LIBRARY: &[u8] = b"naUz?\0";

#[rustfmt::skip]
const STRUCTURES: &[Structure] = &[
    ("a NES cartridge (.nes)", |file| holds(file, 0, b"NES\x1a") && file.len() >= 16),
    ("a Commodore 1571 disk (.d71)", |file| is_cbm_disk(file, 1366, 357, b"\x12\x01A")),
    ("a Commodore 1581 disk (.d81)", |file| is_cbm_disk(file, 3200, 1560, b"\x28\x03D")),
    ("an Atari 8-bit disk (.atr)", is_atr),
    ("an Atari ST disk (.st)", is_st_disk),
    ("an Amiga disk (.adf)", |file| is_amiga_volume(file) && file.len() >= 880 << 10),
    ("an Amiga boot block", is_amiga_volume),
    ("an IFF file", is_iff),
    ("a BMP picture", |file| holds(file, 0, b"BM") && little(file, 2, 4) == Some(file.len())),
    ("a Windows or DOS program", is_exe),
    ("packed by gzip", is_gzip),
    ("text", is_text),
];

/// What `file` is, in words that follow "it is", if it plainly cannot be run from its first byte.
pub(super) fn name(file: &[u8]) -> Option<&'static str> {
    let signed = SIGNATURES
        .iter()
        .find(|(_, at, patterns)| patterns.iter().any(|pattern| holds(file, *at, pattern)));
    let structured = || STRUCTURES.iter().find(|(_, is_such)| is_such(file));
    signed.map(|kind| kind.0).or_else(|| Some(structured()?.0))
}

/// Whether ld65 takes `file` as it is.
pub(crate) fn is_cc65_object(file: &[u8]) -> bool {
    holds(file, 0, CC65_OBJECT) || holds(file, 0, CC65_LIBRARY)
}

fn holds(file: &[u8], at: usize, pattern: &[u8]) -> bool {
    let found = file.get(at..).and_then(|rest| rest.get(..pattern.len()));
    let fits = |(found, wanted): (&u8, &u8)| found == wanted || *wanted == b'?';
    found.is_some_and(|found| found.iter().zip(pattern).all(fits))
}

/// The little-endian number in `len` bytes.
fn little(file: &[u8], at: usize, len: usize) -> Option<usize> {
    let bytes = file.get(at..at + len)?.iter().rev();
    Some(bytes.fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// Each sector may have a byte for its error too.
fn is_cbm_disk(file: &[u8], sectors: usize, header_sector: usize, header: &[u8]) -> bool {
    [sectors * 256, sectors * 257].contains(&file.len()) && holds(file, header_sector * 256, header)
}

/// The header counts the 16-byte paragraphs after it, and gives the size of a sector.
fn is_atr(file: &[u8]) -> bool {
    holds(file, 0, b"\x96\x02")
        && matches!(little(file, 4, 2), Some(128 | 256 | 512))
        && (little(file, 2, 2) == Some((file.len() / 16).wrapping_sub(1) & 0xffff)
            || holds(file, 6, &[0; 10]))
}

/// The boot sector gives the size of a sector, and their number.
fn is_st_disk(file: &[u8]) -> bool {
    file.len() >= 320 << 10
        && little(file, 11, 2) == Some(512)
        && little(file, 19, 2).is_some_and(|sectors| sectors * 512 == file.len())
}

/// After its checksum, a boot block names the disk's root block, which is 880. Some hold 0 there,
/// or anything else if they fill their two sectors.
fn is_amiga_volume(file: &[u8]) -> bool {
    matches!(file, [b'D', b'O', b'S', 0..=7, ..])
        && (holds(file, 8, b"\0\0") || file.len().is_multiple_of(1024))
}

/// A size of under 16 MiB, and a type such as `ILBM` or `8SVX`.
fn is_iff(file: &[u8]) -> bool {
    let is_name = |byte: &u8| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b' ');
    holds(file, 0, b"FORM\0") && file.get(8..12).is_some_and(|name| name.iter().all(is_name))
}

/// A Windows program points to a second header. One for DOS gives its own size, in pages of 512
/// bytes and the bytes of the last.
fn is_exe(file: &[u8]) -> bool {
    let pages = [file.len() % 512, file.len().div_ceil(512)].map(Some);
    holds(file, 0, b"MZ")
        && (little(file, 0x3c, 4).is_some_and(|at| holds(file, at, b"PE\0\0"))
            || [2, 4].map(|at| little(file, at, 2)) == pages)
}

/// The method, the flags, the level and the system have few values each.
fn is_gzip(file: &[u8]) -> bool {
    let [0x1f, 0x8b, 8, 0..0x20, _, _, _, _, level, system, ..] = *file else {
        return false;
    };
    matches!((level, system), (0 | 2 | 4, 0..=19 | 255))
}

fn is_text(file: &[u8]) -> bool {
    let Ok(Text { content, is_legacy }) = Text::decode(file) else {
        return false;
    };
    let is_printed = |c: char| !c.is_control() || c.is_ascii_whitespace();
    let accented = content.chars().filter(|c| !c.is_ascii()).count();
    // A short routine may be all letters: RTS is "Nu" on the 68000, and "`" on the 6502.
    let is_routine = file.ends_with(b"Nu") || file.ends_with(b"`");
    content.chars().all(is_printed)
        && content.contains([' ', '\n'])
        && content.len() >= (file.len() / 3).max(4)
        && !(is_legacy && accented > file.len() / 8)
        && !is_routine
}
