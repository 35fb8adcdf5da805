//! Assemblers: ca65 with ld65, ACME, 64tass, dasm, vasm, and the embedded rsasm.
//!
//! ```
//! use crunchlab_harness::Cpu;
//! use crunchlab_harness::toolchain::{Choice, Source};
//!
//! let source = Source::text(Cpu::Mos6502, "wait.s", "wait: dex\n bne wait\n rts\n");
//! let image = source.origin(0xc000).assemble(Choice::Builtin)?;
//! assert_eq!(image.bytes(), [0xca, 0xd0, 0xfd, 0x60]);
//! assert_eq!(image.symbol("wait"), Some(0xc000));
//! # Ok::<(), crunchlab_harness::toolchain::Error>(())
//! ```

mod acme;
mod builtin;
mod ca65;
mod dasm;
mod error;
mod scratch;
mod setup;
mod tass64;
mod tools;
mod tree;
mod vasm;
mod wasm;

use std::path::PathBuf;
use std::time::Duration;

pub use error::{Error, Message};
pub use setup::install_vasm;
pub use tools::Choice;
use tree::Tree;

use crate::Cpu;
use crate::image::Image;
pub use crate::image::assembler::Assembler;
pub use crate::syntax::Syntax;
use crate::text::parse_number;

/// Assembly source and how to build it. By default it is in ca65's syntax for the 6502, and in
/// vasm's Motorola syntax for the 68000.
#[derive(Clone, Debug)]
pub struct Source {
    cpu: Cpu,
    syntax: Syntax,
    path: PathBuf,
    /// More sources, which follow the first. For ca65 they are linked, and may be objects or libraries.
    pub(crate) companions: Vec<PathBuf>,
    /// Stands in for the file at `path`.
    text: Option<String>,
    /// Texts that stand in for the content of these files, included ones too.
    pub(crate) edited: Vec<(PathBuf, String)>,
    origin: Option<u32>,
    defines: Vec<(String, i64)>,
    pub(crate) include_dirs: Vec<PathBuf>,
    pub(crate) linker_config: Option<PathBuf>,
    /// Passed to an outside assembler as they are.
    pub(crate) arguments: Vec<String>,
    /// Lets vasm pick shorter instructions, as it does by default.
    pub(crate) optimize: bool,
    pub(crate) timeout: Duration,
}

impl Source {
    /// The source in a file.
    pub fn file(cpu: Cpu, path: impl Into<PathBuf>) -> Self {
        Self {
            cpu,
            syntax: Syntax::usual(cpu),
            path: path.into(),
            companions: Vec::new(),
            text: None,
            edited: Vec::new(),
            origin: None,
            defines: Vec::new(),
            include_dirs: Vec::new(),
            linker_config: None,
            arguments: Vec::new(),
            optimize: false,
            timeout: Duration::from_secs(60),
        }
    }

    /// Source in memory. Errors and source lines call it `name`.
    pub fn text(cpu: Cpu, name: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        Self {
            text: Some(text.into()),
            ..Self::file(cpu, name)
        }
    }

    /// Sets its language, and its processor too if that has no such language. ACME, 64tass and dasm must be installed,
    /// whatever the [`Choice`].
    #[must_use]
    pub fn syntax(mut self, syntax: Syntax) -> Self {
        if self.cpu.description().assembler_arguments(syntax).is_none() {
            self.cpu = syntax.cpu();
        }
        self.syntax = syntax;
        self
    }

    /// Sets the address that it loads at. The default is that of an `org` before its first byte,
    /// or else $1000 for the 6502 and $10000 for the 68000.
    #[must_use]
    pub fn origin(mut self, address: u32) -> Self {
        self.origin = Some(address);
        self
    }

    /// Defines a symbol before the first line.
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: i64) -> Self {
        self.defines.push((name.into(), value));
        self
    }

    /// Assembles and links it. Instructions are encoded as they are written.
    pub fn assemble(&self, choice: Choice) -> Result<Image, Error> {
        let assembler = match self.syntax {
            Syntax::Acme => Assembler::Acme,
            Syntax::Tass64 => Assembler::Tass64,
            Syntax::Dasm => Assembler::Dasm,
            _ => choice.resolve(self.cpu)?,
        };
        let tree = Tree::load(self)?;
        let build = |origin| {
            let mut image = match assembler {
                Assembler::Ca65 => ca65::assemble(self, &tree, origin),
                Assembler::Vasm => vasm::assemble(self, &tree, origin),
                Assembler::Builtin => builtin::assemble(self, &tree, origin),
                Assembler::Acme => acme::assemble(self, &tree, origin),
                Assembler::Tass64 => tass64::assemble(self, &tree, origin),
                Assembler::Dasm => dasm::assemble(self, &tree, origin),
            }?;
            image.assembler = Some(assembler);
            image.entry = None;
            Ok(image.indexed())
        };
        let (origin, org) = match (self.syntax, self.origin) {
            // ca65's `.org` only says where code runs, while vasm's also says where it loads.
            (Syntax::Ca65, None) => (0x1000, tree.leading_org()),
            (Syntax::Vasm, origin) => (origin.unwrap_or(0x1_0000), tree.leading_org()),
            (_, origin) => (origin.unwrap_or(0x1000), None),
        };
        let image = build(org.and_then(parse_number).unwrap_or(origin))?;
        match org.and_then(|name| image.symbol(name)) {
            Some(named) if named != origin => build(named),
            _ => Ok(image),
        }
    }

    /// The files that the result depends on, as far as they can be told without assembling.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        let included = Tree::load(self).map(Tree::into_paths).unwrap_or_default();
        let own = [self.path.clone()].into_iter();
        own.chain(self.companions.clone())
            .chain(self.linker_config.clone())
            .chain(included)
            .collect()
    }
}
