//! What can be asked of an encoder and of a depacker generator.

use std::fmt;

use crate::Error;
use crate::harness::Cpu;

/// How much time an encoder spends on a smaller result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// For the edit-and-run loop.
    Instant,
    /// Nearly the smallest, in seconds.
    Balanced,
    /// The smallest that we can find.
    #[default]
    Optimal,
}

impl Profile {
    pub(crate) const ALL: [Self; 3] = [Self::Instant, Self::Balanced, Self::Optimal];

    /// The cheaper profiles, and then this one.
    pub(crate) fn and_cheaper(self) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().take(self as usize + 1)
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How to pack. A format ignores the options of other formats.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PackOptions {
    /// How much time to spend on a smaller result.
    pub profile: Profile,
    /// The processor that will depack it, for a format that is made differently for each. By default
    /// the first that the format has depackers for.
    pub cpu: Option<Cpu>,
    /// Pack-Ice: the dialect, for a production whose depacker reads an older one. By default, v2.
    pub dialect: Option<Dialect>,
    /// Pack-Ice: whether to turn ST bit planes into pixels first, which helps pictures.
    pub picture: PictureMode,
    /// Pack-Ice: how many bytes at the end are the picture. By default, 32,000.
    pub picture_bytes: Option<usize>,
    /// ZipCode: the disk's formatting ID, for which a D64 has no place.
    pub disk_id: Option<[u8; 2]>,
}

impl PackOptions {
    /// The defaults, at the given profile.
    pub fn with_profile(profile: Profile) -> Self {
        Self {
            profile,
            ..Self::default()
        }
    }
}

/// A dialect of Pack-Ice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Pack-Ice 1.1x: a footer, 32-bit units, no picture mode.
    V0,
    /// Pack-Ice 2.0 and 2.1x: `Ice!` and 32-bit units.
    V1Long,
    /// Pack-Ice 2.2 to 2.30: `Ice!` and 8-bit units.
    V1Byte,
    /// Pack-Ice 2.31 to 2.40: `ICE!` and 8-bit units.
    #[default]
    V2,
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::V0 => "v0",
            Self::V1Long => "v1-long",
            Self::V1Byte => "v1-byte",
            Self::V2 => "v2",
        })
    }
}

/// Whether Pack-Ice's picture transform is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PictureMode {
    /// Never: every depacker reads the result.
    #[default]
    Off,
    /// Always.
    On,
    /// Where it makes the file smaller.
    Auto,
}

impl PictureMode {
    pub(crate) const ALL: [Self; 3] = [Self::Off, Self::On, Self::Auto];
}

impl fmt::Display for PictureMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// What a depacker is written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StubKind {
    /// The fewest bytes.
    #[default]
    Small,
    /// The fewest cycles.
    Fast,
}

impl StubKind {
    pub(crate) const ALL: [Self; 2] = [Self::Small, Self::Fast];
}

impl fmt::Display for StubKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// Which depacker to generate. What is left open follows from the packed file, if there is one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StubOptions {
    /// The processor. By default the packed file's, or the first that the format has depackers for.
    pub cpu: Option<Cpu>,
    /// Small or fast.
    pub kind: StubKind,
    /// Whether the output overwrites the packed data, for when memory does not hold both.
    pub in_place: bool,
    /// In place: the bytes that keep the output from reaching unread input. By default, what the
    /// format's original depackers leave.
    pub gap: Option<usize>,
    /// The address of the code, where it is not position independent.
    pub origin: Option<u32>,
    /// Pack-Ice: include the picture transform even if the packed file does not need it.
    pub picture: bool,
    /// Pack-Ice: the dialect to read. By default the packed file's, or else v2.
    pub dialect: Option<Dialect>,
}

impl StubOptions {
    /// Where to assemble a 68000 depacker. It is position independent, so this only says where it is
    /// tested.
    pub(crate) fn origin_68000(&self) -> Result<u32, Error> {
        match self.origin.unwrap_or(0x1000) {
            origin if origin % 2 == 1 => Err(Error::Unsupported(format!(
                "68000 code cannot start at the odd address ${origin:x}"
            ))),
            origin => Ok(origin),
        }
    }

    /// A name for the variant, such as `fast-in-place-picture`.
    pub(crate) fn label(&self) -> String {
        let mut label = self.kind.to_string();
        if self.in_place {
            label += "-in-place";
        }
        if self.picture {
            label += "-picture";
        }
        if let Some(dialect) = self.dialect {
            label += &format!("-{dialect}");
        }
        label
    }
}
