//! A test's program: assembled from source, or read from a binary.

use std::fmt::Display;
use std::path::Path;

use toml::Spanned;

use super::document::Document;
use super::keys::Test;
use super::value::Scope;
use super::{Error, Options};
use crate::image::{Image, TosProgram, read_labels};
use crate::machine::Machine;
use crate::store::write_whole;
use crate::text::read_file;
use crate::toolchain::{Choice, Source};
use crate::{AddressRange, Cpu};

pub(super) struct Program<'a> {
    pub document: &'a Document,
    pub test: &'a Test,
    pub image: Image,
    start: Start,
}

/// How a program is entered.
enum Start {
    /// As a subroutine.
    Call,
    /// By BASIC's `SYS`.
    Sys(u32),
    /// By TOS.
    Tos(TosProgram),
}

impl Test {
    /// The source, without the settings that take working out.
    pub(super) fn assembly(&self, document: &Document) -> Option<Source> {
        let path = document.resolve(self.source.as_ref()?.get_ref());
        let mut source = Source::file(self.machine.0.cpu(), path);
        let folders = self.include_dirs.iter().map(|name| document.resolve(name));
        source.include_dirs = folders.collect();
        let config = self.linker_config.as_ref();
        source.linker_config = config.map(|name| document.resolve(name.get_ref()));
        source.arguments.clone_from(&self.assembler_args);
        source.optimize = true;
        source.timeout = self.timeout();
        Some(source)
    }

    /// The value of `source` or of `binary`.
    pub(super) fn program_name(&self) -> &Spanned<String> {
        (self.source.as_ref().or(self.binary.as_ref())).unwrap_or(&self.name)
    }
}

impl<'a> Program<'a> {
    pub fn build(document: &'a Document, test: &'a Test, options: &Options) -> Result<Self, Error> {
        let scope = Scope::new(document, test.machine.0.cpu(), None);
        let origin = test.origin.as_ref().map(|o| scope.address(o)).transpose()?;
        let mut program = Self {
            document,
            test,
            image: Image::default(),
            start: Start::Call,
        };
        match test.assembly(document) {
            Some(mut source) => {
                if let Some(origin) = origin {
                    source = source.origin(origin);
                }
                for (name, value) in &test.defines {
                    source = source.define(name, scope.number(value)?);
                }
                let choice = options.assembler.or(test.assembler.map(|parsed| parsed.0));
                // This way a missing file is blamed on the spec's line.
                document.read_named(test.program_name())?;
                program.assemble(source, choice.unwrap_or_default())?;
            }
            None => program.read_binary(origin)?,
        }
        if program.image.size() == 0 {
            return Err(program.error("it gives no bytes"));
        }
        Ok(program)
    }

    fn error(&self, cause: impl Display) -> Error {
        self.error_in(self.test.program_name(), cause)
    }

    fn error_in(&self, name: &Spanned<String>, cause: impl Display) -> Error {
        let path = self.document.resolve(name.get_ref());
        self.document
            .error(name, format!("{}: {cause}", path.display()))
    }

    /// Source with a BASIC line or a TOS header starts as a program, unless the spec says otherwise.
    fn assemble(&mut self, source: Source, choice: Choice) -> Result<(), Error> {
        self.image = source.assemble(choice)?;
        if self.test.call.is_some() {
            return Ok(());
        }
        if self.test.machine.0.cpu() == Cpu::Mos6502 {
            let entry = Image::from_prg(&self.as_prg()).map(|prg| prg.entry());
            self.start = entry.ok().flatten().map_or(Start::Call, Start::Sys);
        } else if let Ok(program) = TosProgram::parse(&self.image.bytes()) {
            // Assembled again where TOS puts it, its symbols and lines are right.
            let text = self.load_tos(program)?.origin();
            self.image = source
                .origin(text - TosProgram::HEADER_SIZE as u32)
                .assemble(choice)?;
        }
        Ok(())
    }

    fn load_tos(&mut self, program: TosProgram) -> Result<Image, Error> {
        let image = Machine::new(self.test.machine.0).load_tos(&program);
        self.start = Start::Tos(program);
        image.map_err(|error| self.error(error))
    }

    fn as_prg(&self) -> Vec<u8> {
        [
            &(self.image.origin() as u16).to_le_bytes()[..],
            &self.image.bytes(),
        ]
        .concat()
    }

    fn read_binary(&mut self, origin: Option<u32>) -> Result<(), Error> {
        let name = self.test.program_name();
        let bytes = self.document.read_named(name)?;
        let is_called = self.test.call.is_some();
        let base = origin.unwrap_or(0x1_0000);
        self.image = match self.test.machine.0.cpu() {
            Cpu::Mos6502 if is_prg(name.get_ref()) => {
                let image = Image::from_prg(&bytes).map_err(|error| self.error(error))?;
                if origin.is_some_and(|origin| origin != image.origin()) {
                    let address = image.origin();
                    return Err(self.error(format!("it loads at ${address:04x}, not at `origin`")));
                }
                if let Some(entry) = image.entry().filter(|_| !is_called) {
                    self.start = Start::Sys(entry);
                }
                image
            }
            Cpu::M68000 if bytes.starts_with(b"\x7fELF") => {
                Image::from_elf(&bytes, base).map_err(|error| self.error(error))?
            }
            Cpu::M68000 if bytes.starts_with(&[0x60, 0x1a]) => {
                let program = TosProgram::parse(&bytes).map_err(|error| self.error(error))?;
                if is_called || origin.is_some() {
                    program.image(base)
                } else {
                    self.load_tos(program)?
                }
            }
            _ => {
                let no_origin = || self.error("a plain binary needs an `origin`");
                Image::raw(origin.ok_or_else(no_origin)?, bytes)
            }
        };
        if let Some(name) = &self.test.labels {
            let labels = read_labels(&self.document.read_named(name)?);
            let labels = labels.map_err(|error| self.error_in(name, error))?;
            self.image = std::mem::take(&mut self.image).with_symbols(labels);
        }
        Ok(())
    }

    /// Writes the file that `save` names, unless it is up to date.
    pub fn save(&self) -> Result<(), Error> {
        let Some(name) = &self.test.save else {
            return Ok(());
        };
        let path = self.document.resolve(name.get_ref());
        let mut inputs = self.test.files(self.document);
        inputs.push(self.document.path().to_owned());
        let real = path.canonicalize().ok();
        if real.is_some() && inputs.iter().any(|file| file.canonicalize().ok() == real) {
            return Err(self.error_in(name, "this test reads it, and will not overwrite it"));
        }
        let bytes = match self.test.machine.0.cpu() {
            Cpu::Mos6502 if is_prg(name.get_ref()) => self.as_prg(),
            _ => self.image.bytes(),
        };
        if read_file(&path).is_ok_and(|old| old == bytes) {
            return Ok(());
        }
        let unwritable = |cause| self.error_in(name, format!("cannot write it: {cause}"));
        write_whole(&path, &bytes).map_err(unwritable)
    }

    /// A machine with the program loaded. If it is to be called, also the address.
    pub fn load(&self, scope: &Scope) -> Result<(Machine, Option<u32>), Error> {
        let mut machine = Machine::new(self.test.machine.0);
        let loaded = match &self.start {
            Start::Call => machine.load_image(&self.image),
            Start::Sys(entry) => machine.load_prg(&self.image, *entry),
            Start::Tos(program) => machine.load_tos(program).map(drop),
        };
        loaded.map_err(|error| self.error(error))?;
        let entry = match (&self.start, &self.test.call) {
            (Start::Call, Some(call)) => Some(scope.address(call)?),
            (Start::Call, None) => Some(self.image.entry().unwrap_or(self.image.origin())),
            _ => None,
        };
        Ok((machine, entry))
    }

    /// The addresses that the program loads to.
    pub fn ranges(&self) -> impl Iterator<Item = AddressRange> {
        let segments = self.image.segments().iter();
        segments.filter_map(|segment| AddressRange::with_len(segment.address, segment.bytes.len()))
    }
}

fn is_prg(name: &str) -> bool {
    let extension = Path::new(name).extension();
    extension.is_some_and(|extension| extension.eq_ignore_ascii_case("prg"))
}
