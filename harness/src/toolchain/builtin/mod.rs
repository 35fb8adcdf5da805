//! The driver for the embedded rsasm.
//!
//! Symbols and fragments are outside rsasm's promised interface, which is why its version is pinned.

mod bridge;
mod undocumented;

use rsasm::assembler::{Assembler as Rsasm, Options};
use rsasm::diag::Severity;
use rsasm::lexer::Dialect;
use rsasm::section::{FragKind, Section, SectionKind};
use rsasm::source::Span;
use rsasm::symbol::SymbolValue;

use self::bridge::{Bridge, Findings, LATE_ZERO, LOCAL, MOVED, Origin, PROBES, RESUMED};
use super::tree::Tree;
use super::{Assembler, Error, Message, Source};
use crate::AddressRange;
use crate::image::{Image, LineSpan, Symbol};

/// Each pass settles at least one more line that depends on an address.
const MAX_PASSES: usize = 64;

pub(super) fn assemble(source: &Source, tree: &Tree, origin: u32) -> Result<Image, Error> {
    let build = || {
        let is_linked = source.linker_config.is_some() || !source.companions.is_empty();
        if is_linked || !source.arguments.is_empty() {
            let cause = "several sources, a linker config or assembler arguments need ca65 or vasm";
            return Err(vec![tree.message(0, None, cause)]);
        }
        let mut assumed = Findings::new();
        for _ in 0..MAX_PASSES {
            let pass = Pass::run(source, tree, origin, assumed.clone())?;
            let found = pass.findings();
            let holds = |(&index, value): (&usize, &u32)| {
                pass.bridge.origins[index].is_assertion
                    || value == assumed.get(&index).unwrap_or(&0)
            };
            if found.iter().all(holds) {
                pass.check(&found)?;
                return pass.image().map_err(|message| vec![message]);
            }
            assumed = found;
        }
        let cause = "an `.if` on an address changes that address";
        Err(vec![tree.message(0, None, cause)])
    };
    build().map_err(|messages| Error::Rejected {
        assembler: Assembler::Builtin,
        messages,
    })
}

/// One run of rsasm over the whole source.
struct Pass<'a> {
    tree: &'a Tree,
    bridge: Bridge<'a>,
    rsasm: Rsasm,
    origin: u32,
}

impl<'a> Pass<'a> {
    fn run(
        source: &Source,
        tree: &'a Tree,
        origin: u32,
        findings: Findings,
    ) -> Result<Self, Vec<Message>> {
        let bridge = Bridge::rewrite(tree, findings).map_err(|message| vec![message])?;
        // Naming the sections first gives them the order and places that ld65 is told to.
        let (dialect, mut prelude) = match bridge.is_vasm() {
            true => (Dialect::Motorola, " .data\n .bss\n .text\n".to_owned()),
            false => (
                Dialect::EightBit,
                format!(".org {origin}\n.rodata\n.data\n.bss\n.zeropage\n.org 2\n.code\n"),
            ),
        };
        let defines = source.defines.iter();
        prelude.extend(defines.map(|(name, value)| format!("{name} equ {value}\n")));
        let options = Options::new()
            .with_dialect(dialect)
            .with_relocatable(false)
            .with_base_addr(origin.into());
        let architecture = rsasm::arch::lookup(tree.cpu.description().rsasm_name)
            .expect("each processor is a feature of rsasm");
        let mut rsasm = Rsasm::new(architecture, options);
        rsasm.assemble_prelude("prelude", &prelude);
        for section in &mut rsasm.sections {
            section.align = section.align.min(2);
        }
        rsasm.assemble_str("source", &bridge.text);
        rsasm.assemble_prelude("coda", &format!("{LATE_ZERO} equ 0\n"));
        rsasm.finish();
        Ok(Self {
            tree,
            bridge,
            rsasm,
            origin,
        })
    }

    fn origin_at(&self, span: Span) -> Option<&Origin> {
        self.index_at(span).map(|index| &self.bridge.origins[index])
    }

    fn index_at(&self, span: Span) -> Option<usize> {
        let file = self.rsasm.source_map().lookup(span.lo)?;
        let rest = file.src.get((span.lo - file.start) as usize..)?;
        self.bridge.index_of(rest.lines().next()?)
    }

    fn message(&self, span: Span, cause: &str) -> Message {
        let cause = self.restore_name(cause);
        match self.origin_at(span) {
            Some(origin) => self.tree.message(origin.file, Some(origin.line), &cause),
            None => self.tree.message(0, None, &cause),
        }
    }

    fn restore_name(&self, text: &str) -> String {
        text.replace(LOCAL, &self.bridge.local_sigil().to_string())
    }

    fn check(&self, findings: &Findings) -> Result<(), Vec<Message>> {
        let all = self.rsasm.diags().iter();
        let errors = all.filter(|diagnostic| diagnostic.severity == Severity::Error);
        let mut messages: Vec<_> = errors.map(|e| self.message(e.span, &e.msg)).collect();
        // After an error, a probe may be zero because it has no value.
        if messages.is_empty() {
            for (&index, &value) in findings {
                let origin = &self.bridge.origins[index];
                if origin.is_assertion && value == 0 {
                    let line = Some(origin.line);
                    messages.push(self.tree.message(origin.file, line, "assertion failed"));
                }
            }
        }
        messages.dedup_by(|a, b| (&a.file, a.line) == (&b.file, b.line));
        if messages.is_empty() {
            Ok(())
        } else {
            Err(messages)
        }
    }

    fn name_of(&self, section: &Section) -> &str {
        self.rsasm.interner.get(section.name)
    }

    /// The first section and those that an `.org` or `.reloc` split from it, with the addresses
    /// that they load at: one after another.
    fn code_sections(&self) -> impl Iterator<Item = (&Section, u64)> {
        let is_code = |section: &&Section| {
            let name = self.name_of(section);
            section.id.0 == 0 || name.starts_with(MOVED) || name.starts_with(RESUMED)
        };
        let sections = self.rsasm.sections.iter().filter(is_code);
        sections.scan(u64::from(self.origin), |next, section| {
            Some((section, std::mem::replace(next, *next + section.size)))
        })
    }

    /// The value of each probe, and the address of each `.reloc`.
    fn findings(&self) -> Findings {
        let resumed = self.code_sections().filter_map(|(section, address)| {
            let index = self.name_of(section).strip_prefix(RESUMED)?;
            Some((index.parse().ok()?, address as u32))
        });
        let mut findings: Findings = resumed.collect();
        let sections = self.rsasm.sections.iter();
        for section in sections.filter(|section| self.name_of(section) == PROBES) {
            let bytes = self.rsasm.section_bytes(section.id);
            let probes = section.frags.iter().filter(|fragment| fragment.size() > 0);
            findings.extend(probes.filter_map(|probe| {
                let word = bytes.get(probe.offset as usize..)?.first_chunk()?;
                Some((self.index_at(probe.span)?, u16::from_le_bytes(*word).into()))
            }));
        }
        findings
    }

    fn image(&self) -> Result<Image, Message> {
        let mut image = Image::default();
        image.sources = self.tree.sources();
        image.symbols = self.symbols();
        let memory_size = self.tree.cpu.last_address() + 1;
        let fail = |cause: String| Err(self.tree.message(0, None, &cause));
        let mut code = Vec::new();
        for section in self.rsasm.sections.iter().filter(|s| s.size > 0) {
            if self.name_of(section) == PROBES {
                continue;
            }
            let in_code = self.code_sections().find(|(s, _)| s.id == section.id);
            let load = in_code.map_or(section.addr, |(_, address)| address);
            let (name, end) = (self.name_of(section), load.max(section.addr) + section.size);
            if end > u64::from(memory_size) {
                return fail(format!("it runs past the end of memory, to ${:x}", end - 1));
            }
            let bytes = self.read_section(section, &mut image)?;
            let is_placed =
                name == "ZEROPAGE" || name.starts_with('.') && self.code_sections().count() == 1;
            if in_code.is_some() {
                code.extend(bytes);
            } else if !self.bridge.is_vasm() && !is_placed {
                return fail(format!("placing the segment {name} needs ld65"));
            } else if section.kind == SectionKind::Nobits || name == "ZEROPAGE" {
                let range = AddressRange::with_len(load as u32, section.size as usize);
                image.reserved.extend(range);
            } else {
                image.add_segment(load as u32, bytes);
            }
        }
        image.add_segment(self.origin, code);
        Ok(image)
    }

    /// Adds a section's lines to `image`, and returns its bytes with their opcodes mended.
    fn read_section(&self, section: &Section, image: &mut Image) -> Result<Vec<u8>, Message> {
        let mut bytes = self.rsasm.section_bytes(section.id);
        for fragment in &section.frags {
            let address = (section.addr + fragment.offset) as u32;
            let range = AddressRange::with_len(address, fragment.size() as usize);
            let (Some(range), Some(origin)) = (range, self.origin_at(fragment.span)) else {
                continue;
            };
            let first_byte = bytes.get_mut(fragment.offset as usize);
            if let (Some(opcodes), Some(opcode)) = (&origin.opcodes, first_byte) {
                let pair = opcodes.iter().find(|(stand_in, _)| stand_in == opcode);
                let wrong_mode = || self.message(fragment.span, "illegal addressing mode");
                *opcode = pair.ok_or_else(wrong_mode)?.1;
            }
            image.spans.push(LineSpan {
                range,
                file: origin.file,
                number: origin.line,
                is_code: origin.is_code && matches!(fragment.kind, FragKind::Bytes { .. }),
            });
        }
        Ok(bytes)
    }

    fn symbols(&self) -> Vec<Symbol> {
        let symbols = self.rsasm.symbols.iter().filter_map(|(id, symbol)| {
            let name = self.rsasm.interner.get(symbol.name);
            let is_ours = name.starts_with('.') || name == LATE_ZERO || name.starts_with(PROBES);
            Some(Symbol {
                value: self.rsasm.symbol_number(id).filter(|_| !is_ours)? as u32,
                name: self.restore_name(name),
                is_label: matches!(symbol.value, SymbolValue::Label { .. }),
            })
        });
        symbols.collect()
    }
}
