//! 68000 ELF files: executables as they are, and relocatable objects placed and linked.

use goblin::elf::header::{EM_68K, ET_REL, machine_to_str};
use goblin::elf::program_header::PT_LOAD;
use goblin::elf::section_header::{SHN_ABS, SHT_NOBITS, SHT_RELA};
use goblin::elf::sym::{STT_FILE, STT_SECTION};
use goblin::elf::{Elf, Reloc, SectionHeader, Sym};

use super::{ADDRESS_SPACE, Image, ImageError, Symbol, dwarf};
use crate::AddressRange;

const KIND: &str = "ELF file";

struct Section<'a> {
    name: &'a str,
    address: u32,
    size: usize,
    is_loaded: bool,
    /// The address that an `org` gave it.
    org: Option<u32>,
    /// Empty for BSS, and for what neither loads nor describes lines.
    bytes: Vec<u8>,
}

impl Image {
    /// Reads a 68000 ELF file, with its symbols and DWARF lines. A relocatable object, as vasm
    /// writes, is placed from `base` on, with its BSS last; an executable has its own addresses.
    pub fn from_elf(file: &[u8], base: u32) -> Result<Self, ImageError> {
        Self::from_elf_with_stride(file, base, 1)
    }

    /// For a source in which each line was followed by `line_stride - 1` blank ones.
    pub(crate) fn from_elf_with_stride(
        file: &[u8],
        base: u32,
        line_stride: u32,
    ) -> Result<Self, ImageError> {
        let elf = Elf::parse(file).map_err(|e| error("its headers", e.to_string()))?;
        if elf.header.e_machine != EM_68K || elf.is_64 || elf.little_endian {
            let processor = machine_to_str(elf.header.e_machine);
            let cause = format!("it is not for the 68000, but for {processor}");
            return Err(ImageError::at_byte(KIND, 18, cause).unsupported());
        }
        let mut sections = read_sections(&elf, file)?;
        let mut image = Self::default();
        if elf.header.e_type == ET_REL {
            place(&elf, &mut sections, base)?;
            relocate(&elf, &mut sections)?;
        } else {
            image.entry = Some(elf.entry as u32);
        }
        // An executable's segments hold its headers and padding too, so its sections come first.
        for section in sections.iter().filter(|section| section.is_loaded) {
            if u64::from(section.address) + section.size as u64 > u64::from(ADDRESS_SPACE) {
                return Err(past_the_end(section));
            }
            image.add_part(section.address, &section.bytes, section.size);
        }
        if elf.header.e_type != ET_REL && image.segments.is_empty() {
            image.load_segments(&elf, file)?;
        }
        for symbol in elf.syms.iter() {
            let name = elf.strtab.get_at(symbol.st_name).unwrap_or_default();
            let is_named = !name.is_empty() && ![STT_FILE, STT_SECTION].contains(&symbol.st_type());
            let Some(value) = value_of(&elf, &sections, &symbol).filter(|_| is_named) else {
                continue;
            };
            // vasm writes the labels after an `org` as constants.
            let follows_org = |section: &Section| {
                section.org.is_some()
                    && (value.wrapping_sub(section.address) as usize) < section.size
            };
            let is_label = symbol.st_shndx != SHN_ABS as usize || sections.iter().any(follows_org);
            image.symbols.push(Symbol::new(name, value, is_label));
        }
        let named = |name: &str| sections.iter().find(|section| section.name == name);
        dwarf::read_lines(
            &mut image,
            |name| named(name).map_or(&[], |s| &s.bytes),
            line_stride,
        )
        .map_err(|e| error("its line table", e.to_string()))?;
        let mut image = image.indexed();
        let start = image.symbol("_start").unwrap_or(image.origin());
        image.entry.get_or_insert(start);
        Ok(image)
    }

    fn load_segments(&mut self, elf: &Elf, file: &[u8]) -> Result<(), ImageError> {
        let mut total = 0;
        for (index, part) in elf.program_headers.iter().enumerate() {
            if part.p_type != PT_LOAD {
                continue;
            }
            let fail = |cause| error(&format!("program header {index}"), cause);
            let bytes = file.get(part.file_range());
            let bytes = bytes.ok_or_else(|| fail("it runs past the end of the file"))?;
            let size = part.p_memsz.max(part.p_filesz);
            total += size;
            if total.max(part.p_vaddr + size) > u64::from(ADDRESS_SPACE) {
                return Err(fail("it runs past the 68000's 16 MiB"));
            }
            self.add_part(part.p_vaddr as u32, bytes, size as usize);
        }
        Ok(())
    }

    /// Adds `bytes`, and reserves the rest of `size`.
    fn add_part(&mut self, address: u32, bytes: &[u8], size: usize) {
        let rest = AddressRange::with_len(address + bytes.len() as u32, size - bytes.len());
        self.reserved.extend(rest);
        self.add_segment(address, bytes.to_vec());
    }
}

fn error(place: &str, cause: impl Into<String>) -> ImageError {
    ImageError::at(KIND, place.to_owned(), cause)
}

fn past_the_end(section: &Section) -> ImageError {
    let place = format!("section `{}`", section.name);
    error(&place, "it runs past the 68000's 16 MiB")
}

/// vasm names the section that `org $2000` opens `seg2000`, or from 1.9f on `org0001:2000`. Unlike
/// one that the user gave such a name, it is for both code and data.
fn org_address(name: &str, header: &SectionHeader) -> Option<u32> {
    let numbered = || Some(name.strip_prefix("org")?.split_once(':')?.1);
    let address = u32::from_str_radix(name.strip_prefix("seg").or_else(numbered)?, 16);
    address
        .ok()
        .filter(|_| header.is_executable() && header.is_writable())
}

fn read_sections<'a>(elf: &Elf<'a>, file: &[u8]) -> Result<Vec<Section<'a>>, ImageError> {
    let mut sections = Vec::new();
    let mut total = 0;
    for header in &elf.section_headers {
        let name = elf.shdr_strtab.get_at(header.sh_name).unwrap_or_default();
        let is_needed = header.is_alloc() || name.starts_with(".debug_");
        let range = header.file_range().filter(|_| is_needed).unwrap_or(0..0);
        total += range.len();
        let Some(bytes) = file.get(range).filter(|_| total <= file.len()) else {
            let place = format!("section `{name}`");
            return Err(error(&place, "it runs past the end of the file"));
        };
        sections.push(Section {
            name,
            address: if elf.header.e_type == ET_REL {
                0
            } else {
                header.sh_addr as u32
            },
            org: org_address(name, header),
            size: header.sh_size as usize,
            is_loaded: header.is_alloc(),
            bytes: bytes.to_vec(),
        });
    }
    Ok(sections)
}

fn place(elf: &Elf, sections: &mut [Section], base: u32) -> Result<(), ImageError> {
    let all = sections.iter_mut().zip(&elf.section_headers);
    let mut loaded: Vec<_> = all.filter(|(section, _)| section.is_loaded).collect();
    loaded.sort_by_key(|(_, header)| header.sh_type == SHT_NOBITS);
    let mut next = u64::from(base);
    for (section, header) in loaded {
        let aligned = next.next_multiple_of(header.sh_addralign.max(2));
        let address = section.org.map_or(aligned, u64::from);
        next = address + header.sh_size;
        if next > u64::from(ADDRESS_SPACE) {
            return Err(past_the_end(section));
        }
        section.address = address as u32;
    }
    Ok(())
}

fn value_of(elf: &Elf, sections: &[Section], symbol: &Sym) -> Option<u32> {
    let base = match symbol.st_shndx {
        0 => return None,
        index if index == SHN_ABS as usize || elf.header.e_type != ET_REL => 0,
        index => sections.get(index)?.address,
    };
    Some(base.wrapping_add(symbol.st_value as u32))
}

fn relocate(elf: &Elf, sections: &mut [Section]) -> Result<(), ImageError> {
    for (index, relocations) in &elf.shdr_relocs {
        let header = &elf.section_headers[*index];
        let target = header.sh_info as usize;
        if header.sh_type != SHT_RELA || target >= sections.len() {
            let place = format!("section {index}");
            return Err(error(&place, "these are not 68000 relocations"));
        }
        if sections[target].bytes.is_empty() {
            continue;
        }
        for relocation in relocations {
            apply(elf, sections, target, &relocation).map_err(|cause| {
                let (offset, name) = (relocation.r_offset, sections[target].name);
                error(&format!("byte {offset} of section `{name}`"), cause)
            })?;
        }
    }
    Ok(())
}

fn apply(elf: &Elf, sections: &mut [Section], target: usize, entry: &Reloc) -> Result<(), String> {
    // R_68K_32, R_68K_16 and R_68K_8, then the same relative to the program counter.
    let (size, is_relative) = match entry.r_type {
        0 => return Ok(()),
        kind @ 1..=6 => (4 >> ((kind - 1) % 3), kind > 3),
        kind => return Err(format!("relocation type {kind} needs a linker")),
    };
    let symbol = elf.syms.get(entry.r_sym).ok_or("its symbol is missing")?;
    let name = elf.strtab.get_at(symbol.st_name).unwrap_or_default();
    let base = value_of(elf, sections, &symbol).or((entry.r_sym == 0).then_some(0));
    let base = base.ok_or_else(|| format!("`{name}` is not defined"))?;
    let section = &mut sections[target];
    let mut value = i64::from(base as i32) + entry.r_addend.unwrap_or(0);
    if is_relative {
        value -= i64::from(section.address) + entry.r_offset as i64;
    }
    // A displacement has a sign. Any other value may be read either way.
    let limit = 1 << (8 * size - 1);
    let highest = if is_relative { limit } else { 2 * limit };
    if size < 4 && !(-limit..highest).contains(&value) {
        return Err(format!("{value:#x} does not fit in {} bits", 8 * size));
    }
    let start = entry.r_offset as usize;
    let field = section.bytes.get_mut(start..start + size);
    let field = field.ok_or("the relocation lies outside its section")?;
    field.copy_from_slice(&value.to_be_bytes()[8 - size..]);
    Ok(())
}
