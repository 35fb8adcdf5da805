//! A test's program: assembled from source, or read from a binary.

use std::fmt::Display;
use std::path::Path;

use toml::Spanned;

use super::document::Document;
use super::keys::{Block, Test};
use super::shapes::Registers;
use super::value::Scope;
use super::{Error, Options};
use crate::AddressRange;
use crate::guard::Contract;
use crate::image::{FileKind, HunkProgram, Image, TosProgram, XexProgram};
use crate::machine::{Machine, Run};
use crate::store::write_whole;
use crate::text::{Text, read_file};
use crate::toolchain::{self, Choice, Message, Source, Syntax};

pub(crate) struct Program<'a> {
    pub document: &'a Document,
    pub test: &'a Test,
    pub image: Image,
    pub start: Start,
}

/// How a program is entered.
pub(crate) enum Start {
    /// As a subroutine.
    Call,
    /// By BASIC's `SYS`.
    Sys(u32),
    /// By the RUN of real ROMs.
    Basic,
    /// By TOS.
    Tos(TosProgram),
    /// By AmigaDOS.
    Hunks(HunkProgram),
    /// As a subroutine, after the routines that Atari DOS calls while it loads.
    Xex(XexProgram),
    /// As a subroutine, in the way that its format says.
    BuiltIn(Box<BuiltIn>),
}

/// What stands in for the keys that such a test leaves out.
pub(crate) struct BuiltIn {
    pub contract: Contract,
    pub registers: Registers,
    pub load: Vec<Block>,
}

impl Test {
    /// The source, without the settings that take working out.
    pub(crate) fn assembly(&self, document: &Document) -> Option<Source> {
        let mut paths = self
            .source
            .as_ref()?
            .0
            .iter()
            .map(|name| document.resolve(name.get_ref()));
        let mut source = Source::file(self.cpu(), paths.next()?);
        source.companions = paths.collect();
        if let Some(syntax) = &self.syntax {
            source = source.syntax(syntax.get_ref().0);
        }
        let folders = self.include_dirs.iter().map(|name| document.resolve(name));
        source.include_dirs = folders.chain([document.folder().to_owned()]).collect();
        let config = self.linker_config.as_ref();
        source.linker_config = config.map(|name| document.resolve(name.get_ref()));
        source.arguments.clone_from(&self.assembler_args);
        source.optimize = true;
        source.timeout = self.timeout();
        Some(source)
    }

    /// The value of `source` or of `binary`.
    pub(crate) fn program_file(&self) -> &Spanned<String> {
        let source = self.source.as_ref().map(|names| &names.0[0]);
        source.or(self.binary.as_ref()).unwrap_or(&self.name)
    }
}

impl<'a> Program<'a> {
    pub fn build(document: &'a Document, test: &'a Test, options: &Options) -> Result<Self, Error> {
        let scope = Scope::new(document, test.cpu(), None);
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
                source.edited = options.edited.to_vec();
                for (name, value) in &test.defines {
                    source = source.define(name, scope.number(value)?);
                }
                let choice = options.assembler.or(test.assembler.map(|parsed| parsed.0));
                // This way a missing file is blamed on the spec's line.
                for name in test.source.iter().flat_map(|names| &names.0) {
                    document.read_named(name)?;
                }
                let assembled = program.assemble(source, choice.unwrap_or_default());
                assembled.map_err(|error| program.with_syntax_hint(error))?;
                let is_own = |origin| program.ranges().any(|range| range.first() == origin);
                if test.syntax.is_some()
                    && test.linker_config.is_none()
                    && !origin.is_none_or(is_own)
                {
                    let doubt = "the source sets its own address, so `origin` has no effect";
                    program.image.doubts.push(doubt.to_owned());
                }
            }
            None if test.stub.is_some() => return Ok(program),
            None => program.read_binary(origin)?,
        }
        if program.image.size() == 0 {
            return Err(program.error("it gives no bytes"));
        }
        let checked = program.image.check_processor(test.cpu());
        checked.map_err(|cause| program.error(cause))?;
        Ok(program)
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.error_in(self.test.program_file(), cause)
    }

    pub fn error_in(&self, name: &Spanned<String>, cause: impl Display) -> Error {
        let path = self.document.resolve(name.get_ref());
        self.document
            .error(name, format!("{}: {cause}", path.display()))
    }

    /// Source in another assembler's language gives a flood of errors that do not say so.
    fn with_syntax_hint(&self, mut error: Error) -> Error {
        let file = self.document.resolve(self.test.program_file().get_ref());
        if let Error::Build(toolchain::Error::Rejected { messages, .. }) = &mut error
            && self.test.syntax.is_none()
            && self.test.cpu().description().syntaxes.len() > 1
            && let Some(syntax) = Text::read(&file)
                .ok()
                .and_then(|text| Syntax::suspected_in(&text.content))
        {
            let cause =
                format!("this looks like {syntax} source: add `syntax = \"{syntax}\"` to the test");
            messages.truncate(3);
            messages.push(Message {
                file,
                line: None,
                excerpt: String::new(),
                cause,
            });
        }
        error
    }

    /// Source with a BASIC line, a TOS header or a hunk header starts as a program, unless the spec says otherwise.
    fn assemble(&mut self, source: Source, choice: Choice) -> Result<(), Error> {
        self.image = source.assemble(choice)?;
        if self.test.call.is_some() {
            return Ok(());
        }
        if self.test.machine.0.loads(FileKind::Prg) {
            self.start = self.start_of_prg(&self.image)?;
        } else if let Ok(program) = TosProgram::parse(&self.image.bytes()) {
            // Assembled again where TOS puts it, its symbols and lines are right.
            let text = self.load_tos(program)?.origin();
            self.image = source
                .origin(text - TosProgram::HEADER_SIZE as u32)
                .assemble(choice)?;
        } else if let Ok(program) = HunkProgram::parse(&self.image.bytes()) {
            // Likewise for its first hunk.
            let header_bytes = program.hunks[0].file_offset as u32;
            let loaded = self.load_hunks(program)?;
            let origin = loaded
                .entry()
                .unwrap_or_default()
                .saturating_sub(header_bytes);
            self.image = source.origin(origin).assemble(choice)?;
            self.image.reserve(loaded.reserved().iter().copied());
        }
        Ok(())
    }

    pub fn load_hunks(&mut self, program: HunkProgram) -> Result<Image, Error> {
        let image = Machine::new(self.test.machine.0).load_hunks(&program);
        self.start = Start::Hunks(program);
        image.map_err(|error| self.error(error))
    }

    pub fn start_of_prg(&self, image: &Image) -> Result<Start, Error> {
        match image.sys_call() {
            Some(call) => Ok(Start::Sys(call.address.into())),
            None if !image.starts_with_basic() => Ok(Start::Call),
            None if self.test.roms.is_some() => Ok(Start::Basic),
            None => Err(self.error(
                "its first statement is no SYS with a plain number: give `roms` to run its BASIC, or `call` to skip it",
            )),
        }
    }

    pub fn load_tos(&mut self, program: TosProgram) -> Result<Image, Error> {
        let image = Machine::new(self.test.machine.0).load_tos(&program);
        self.start = Start::Tos(program);
        image.map_err(|error| self.error(error))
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
        let bytes = match self.test.machine.0.loads(FileKind::Prg) && is_prg(name.get_ref()) {
            true => self.image.to_prg(),
            false => self.image.bytes(),
        };
        if read_file(&path).is_ok_and(|old| old == bytes) {
            return Ok(());
        }
        let unwritable = |cause| self.error_in(name, format!("cannot write it: {cause}"));
        write_whole(&path, &bytes).map_err(unwritable)
    }

    /// A machine with the program loaded, and with the noise of `seed` everywhere else.
    pub fn load(&self, seed: u64) -> Result<Machine, Error> {
        let mut machine = Machine::with_seed(self.test.machine.0, seed);
        if let Some(name) = &self.test.roms {
            let booted = machine.boot_roms(&self.document.resolve(name.get_ref()));
            booted.map_err(|error| self.document.error(name, error))?;
        }
        let loaded = match &self.start {
            Start::Call | Start::BuiltIn(_) => machine.load_image(&self.image),
            Start::Sys(entry) => machine.load_prg(&self.image, *entry),
            Start::Basic => machine.load_basic(&self.image),
            Start::Tos(program) => machine.load_tos(program).map(drop),
            Start::Xex(program) => return self.load_xex(program, machine),
            Start::Hunks(program) => machine.load_hunks(program).map(drop),
        };
        loaded.map_err(|error| self.error(error))?;
        Ok(machine)
    }

    fn load_xex(&self, program: &XexProgram, mut machine: Machine) -> Result<Machine, Error> {
        let limit = self.test.cycle_limit.map(|limit| limit.0);
        let mut left = limit.unwrap_or(Run::DEFAULT_LIMIT);
        for block in &program.blocks {
            let loaded = machine.load(block.segment.address, &block.segment.bytes);
            loaded.map_err(|error| self.error(error))?;
            if let Some(init) = block.init {
                let outcome = machine.call(init, Run::new().limit(left));
                let outcome = outcome.map_err(|error| self.error(error))?;
                outcome.check(&self.image).map_err(|failure| {
                    self.error(format!("its INITAD routine at ${init:04x} {failure}"))
                })?;
                left = left.saturating_sub(outcome.elapsed_cycles);
            }
        }
        Ok(machine)
    }

    /// The address to call if the spec names none, unless the program starts by itself.
    pub fn own_entry(&self) -> Option<u32> {
        matches!(self.start, Start::Call | Start::Xex(_) | Start::BuiltIn(_))
            .then(|| self.image.entry().unwrap_or(self.image.origin()))
    }

    /// Doubts about how it was read, and the checks of its test that cannot be made on it.
    pub fn notes(&self) -> Vec<String> {
        let (test, is_subroutine) = (self.test, self.own_entry().is_some());
        let returns = test.until.is_none() && (is_subroutine || test.call.is_some());
        let unchecked = [
            (
                !test.keep.is_empty() && !returns,
                "`keep` is not checked, since the run does not end with a subroutine's return",
            ),
            (
                test.reusable && !is_subroutine,
                "`reusable` is not checked, since the program is loaded to start by itself",
            ),
        ];
        let unchecked = unchecked.into_iter().filter(|&(applies, _)| applies);
        let mut notes = self.image.doubts().to_vec();
        notes.extend(unchecked.map(|(_, note)| note.to_owned()));
        notes
    }

    /// Its symbols.
    pub fn scope(&self) -> Scope<'_> {
        Scope::new(self.document, self.test.cpu(), Some(&self.image))
    }

    /// The addresses that the program loads to.
    pub fn ranges(&self) -> impl Iterator<Item = AddressRange> {
        let segments = self.image.segments().iter();
        segments.filter_map(|segment| AddressRange::with_len(segment.address, segment.bytes.len()))
    }
}

pub(crate) fn is_prg(name: &str) -> bool {
    let extension = Path::new(name).extension();
    extension.is_some_and(|extension| extension.eq_ignore_ascii_case("prg"))
}
