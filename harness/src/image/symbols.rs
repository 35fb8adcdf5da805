//! Symbols, and which of them a name means.

use std::fmt;

use super::Image;

/// A named value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// The name, with its scope where it has one: `copy::loop`, `copy@loop`, `copy.loop`.
    pub name: String,
    /// The address or constant.
    pub value: u32,
    /// Whether it marks a place in the program, and is no mere constant.
    pub is_label: bool,
}

impl Symbol {
    pub(crate) fn new(name: impl Into<String>, value: u32, is_label: bool) -> Self {
        let name = name.into();
        Self {
            name,
            value,
            is_label,
        }
    }

    /// Whether it belongs to a scope or to another label.
    pub fn is_local(&self) -> bool {
        self.name.contains(['@', '.', ':']) || self.own_name() != self.name
    }

    /// The name without its scope, or the number by which Kick Assembler tells scopes apart.
    pub(crate) fn own_name(&self) -> &str {
        let last = self.name.rsplit(['@', '.', ':']).next().unwrap_or_default();
        match last.rsplit_once("__") {
            Some((name, number)) if !name.is_empty() && number.parse::<u32>().is_ok() => name,
            _ => last,
        }
    }

    /// Whether two files of one build mean the same symbol by these.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.value == other.value && self.own_name().eq_ignore_ascii_case(other.own_name())
    }
}

/// A name that symbols of different values answer to.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct AmbiguousSymbol {
    name: String,
    meanings: Vec<Symbol>,
}

impl fmt::Display for AmbiguousSymbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_SHOWN: usize = 8;
        let describe = |symbol: &Symbol| format!("`{}` at ${:04x}", symbol.name, symbol.value);
        let shown: Vec<_> = self
            .meanings
            .iter()
            .take(MOST_SHOWN)
            .map(describe)
            .collect();
        write!(
            f,
            "`{}` is ambiguous: it may be {}",
            self.name,
            shown.join(" or ")
        )?;
        if let Some(more @ 1..) = self.meanings.len().checked_sub(MOST_SHOWN) {
            write!(f, " or {more} more")?;
        }
        match self.meanings.iter().all(|symbol| symbol.name == self.name) {
            true => f.write_str("; give the address"),
            false => f.write_str("; give the full name, or the address"),
        }
    }
}

impl Image {
    /// The value of a symbol, unless [`lookup`](Self::lookup) finds none or several.
    pub fn symbol(&self, name: &str) -> Option<u32> {
        self.lookup(name).ok().flatten()
    }

    /// The value of a symbol, if there is one. Its scope may be left out or joined to it by `.`,
    /// `:` or `::`, and its case may differ, as long as that leaves only one value.
    pub fn lookup(&self, name: &str) -> Result<Option<u32>, AmbiguousSymbol> {
        let is_scoped = |full: &str, name: &str| {
            let scope = full.strip_suffix(name);
            scope.is_some_and(|scope| scope.ends_with([':', '.']) || name.starts_with(['@', '.']))
        };
        let plain = |name: &str| name.replace("::", ".").replace(':', ".").to_lowercase();
        // The strictest rule that any symbol meets decides.
        let rules: [&dyn Fn(&Symbol) -> bool; 4] = [
            &|symbol| symbol.name == name,
            &|symbol| is_scoped(&symbol.name, name),
            &|symbol| plain(&symbol.name) == plain(name),
            &|symbol| is_scoped(&plain(&symbol.name), &plain(name)),
        ];
        let meeting = |rule: &&dyn Fn(&Symbol) -> bool| {
            let meant = self.symbols.iter().filter(|symbol| rule(symbol));
            Some(meant.collect::<Vec<_>>()).filter(|meant| !meant.is_empty())
        };
        let mut meant = rules.iter().find_map(meeting).unwrap_or_default();
        meant.dedup_by_key(|symbol| symbol.value);
        if meant.len() > 1 {
            return Err(AmbiguousSymbol {
                name: name.to_owned(),
                meanings: meant.into_iter().cloned().collect(),
            });
        }
        Ok(meant.first().map(|symbol| symbol.value))
    }
}
