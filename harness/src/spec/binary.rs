//! A test's program from a `binary`, with what its `labels` and `listing` tell of it.

use std::path::PathBuf;

use super::Error;
use super::program::{Program, Start, is_prg};
use crate::image::{FileKind, HunkProgram, Image, SidTune, TosProgram, XexProgram};

/// Where 68000 code goes that has no address of its own.
const DEFAULT_68000_ORIGIN: u32 = 0x1_0000;

impl Program<'_> {
    pub(super) fn read_binary(&mut self, origin: Option<u32>) -> Result<(), Error> {
        let (document, test) = (self.document, self.test);
        let mut image = self.open(origin)?;
        let folders = test.source_folders(document);
        let folders: Vec<_> = folders.iter().map(PathBuf::as_path).collect();
        image = image.find_sources(&folders);
        for name in test.labels.iter().chain(&test.listing) {
            let described = image.with_debug_file(&document.read_named(name)?, &folders);
            image = described.map_err(|error| self.error_in(name, error))?;
        }
        if let Some(name) = test.listing.as_ref().filter(|_| image.sources().is_empty()) {
            return Err(self.error_in(
                name,
                "it has no source lines; a label file goes in `labels`",
            ));
        }
        self.image = image;
        Ok(())
    }

    fn open(&mut self, origin: Option<u32>) -> Result<Image, Error> {
        let name = self.test.program_file();
        let (file, cpu) = (self.document.read_named(name)?, self.test.cpu());
        let is_called = self.test.call.is_some();
        let base = origin.unwrap_or(DEFAULT_68000_ORIGIN);
        let kind = match FileKind::for_cpu(&file, cpu) {
            // Plain bytes may begin as these do, and only they need an origin.
            Some(FileKind::Prg | FileKind::Xex) if origin.is_some() => None,
            Some(FileKind::Sid) if origin.is_some_and(|at| is_place_of_header(&file, at)) => None,
            kind => kind,
        };
        let by_name = (cpu.runs_code_for(FileKind::Prg.cpu()) && is_prg(name.get_ref()))
            .then_some(FileKind::Prg);
        let overruled =
            FileKind::of(&file).filter(|it| kind.or(by_name).is_none() && it.is_certain(&file));
        let foreign = FileKind::foreign(&file, cpu).map(String::from);
        let header = foreign.or(overruled.map(|kind| kind.to_string()));
        // Who gives both addresses may know of code behind a header, as in a boot block.
        if let Some(what) = header.as_ref().filter(|_| origin.is_none() || !is_called) {
            return Err(self.error(format!(
                "it is {what}, and no plain code; with `origin` and `call` it is taken as plain bytes"
            )));
        }
        let image = match kind.or(by_name) {
            None => {
                let no_origin = || self.error("a plain binary needs an `origin`");
                let mut image = Image::raw(origin.ok_or_else(no_origin)?, file);
                let doubt = |what| format!("its binary is {what}, and is taken as plain bytes");
                image.doubts.extend(header.map(doubt));
                Ok(image)
            }
            Some(kind) if !cpu.runs_code_for(kind.cpu()) => {
                return Err(self.error(format!(
                    "it is {kind}, which machine {} cannot run",
                    self.test.machine.0
                )));
            }
            Some(FileKind::Elf) => Image::from_elf(&file, base),
            Some(FileKind::Xex) => XexProgram::parse(&file).map(|program| self.open_xex(program)),
            Some(FileKind::Sid) if !is_called => {
                let tune = SidTune::parse(&file).map_err(|error| self.error(error))?;
                let init = tune.init;
                let cause = format!("a tune needs `call`: its init routine is at ${init:04x}");
                return Err(self.error(cause));
            }
            Some(FileKind::Tos) => match TosProgram::parse(&file) {
                Ok(program) if !is_called && origin.is_none() => return self.load_tos(program),
                parsed => parsed.map(|program| program.image(base)),
            },
            Some(FileKind::Hunk) => match HunkProgram::parse(&file) {
                Ok(program) if self.test.machine.0.loads(FileKind::Hunk) && origin.is_none() => {
                    return self.load_hunks(program);
                }
                parsed => parsed.map(|program| program.image(base)),
            },
            Some(kind) => return self.open_c64(kind, &file, origin),
        };
        image.map_err(|error| self.error(error))
    }

    fn open_xex(&mut self, program: XexProgram) -> Image {
        let mut image = program.image();
        if self.test.call.is_none() {
            self.start = Start::Xex(program.clone().before_entry());
            if self
                .loaded_runad()
                .is_none_or(|run| Some(run) == image.entry)
            {
                return image;
            }
        }
        // The start lies elsewhere, so every INITAD routine is a part of the loading.
        self.start = Start::Xex(program);
        if self.test.call.is_none() {
            image.entry = self.loaded_runad().or(image.entry);
        }
        image
    }

    /// RUNAD, once the INITAD routines have run. If one fails, each case will say so.
    fn loaded_runad(&self) -> Option<u32> {
        let vector = self.load(0).ok()?.read(XexProgram::RUNAD, 2).ok()?;
        Some(u16::from_le_bytes([vector[0], vector[1]]).into())
    }

    fn open_c64(
        &mut self,
        kind: FileKind,
        file: &[u8],
        origin: Option<u32>,
    ) -> Result<Image, Error> {
        let image = kind.c64_image(file, self.test.program_name.as_deref());
        let image = image.map_err(|cause| self.error(cause))?;
        if origin.is_some_and(|origin| origin != image.origin()) {
            let address = image.origin();
            return Err(self.error(format!("it loads at ${address:04x}, not at `origin`")));
        }
        if self.test.call.is_none() {
            self.start = self.start_of_prg(&image)?;
        }
        Ok(image)
    }
}

/// Whether a tune that loads whole at `origin` has its code where that belongs.
fn is_place_of_header(file: &[u8], origin: u32) -> bool {
    SidTune::parse(file).is_ok_and(|SidTune { image, .. }| {
        origin as usize + file.len() == image.origin() as usize + image.size()
    })
}
