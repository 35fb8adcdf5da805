//! Numbers in a spec: literals and symbols, added and subtracted, and ranges of them.

use std::fmt;

use serde::de::{self, Deserialize, Deserializer};
use toml::Spanned;

use super::Error;
use super::document::{Document, closest};
use crate::image::{AmbiguousSymbol, Image};
use crate::text::{parse_number, parse_wide_number};
use crate::{AddressRange, Cpu};

/// An expression as it was written, or a TOML integer or boolean spelt as one.
#[derive(Debug)]
pub(crate) struct Expression(pub String);

pub(crate) type Value = Spanned<Expression>;

impl<'de> Deserialize<'de> for Expression {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Visitor).map(Self)
    }
}

/// A budget or a limit: a number, in any spelling, that needs no symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Count(pub u64);

impl Count {
    pub fn narrow(self) -> u32 {
        self.0.try_into().unwrap_or(u32::MAX)
    }
}

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Expression(text) = Expression::deserialize(deserializer)?;
        let wrong = || de::Error::custom(format!("`{text}` is not a number from 0 up"));
        parse_wide_number(&text).map(Self).ok_or_else(wrong)
    }
}

struct Visitor;

impl de::Visitor<'_> for Visitor {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, or a string such as \"$c000\" or \"table+1\"")
    }

    fn visit_bool<E>(self, value: bool) -> Result<String, E> {
        Ok(u8::from(value).to_string())
    }

    fn visit_i64<E>(self, value: i64) -> Result<String, E> {
        Ok(value.to_string())
    }

    fn visit_str<E>(self, value: &str) -> Result<String, E> {
        Ok(value.to_owned())
    }
}

/// The symbols that a value may use.
pub(crate) struct Scope<'a> {
    document: &'a Document,
    cpu: Cpu,
    image: Option<&'a Image>,
    /// These come before the image's, the latest first.
    own: Vec<(String, u32)>,
}

impl<'a> Scope<'a> {
    pub fn new(document: &'a Document, cpu: Cpu, image: Option<&'a Image>) -> Self {
        let own = Vec::new();
        Self {
            document,
            cpu,
            image,
            own,
        }
    }

    pub fn define(&mut self, name: impl Into<String>, value: u32) {
        self.own.insert(0, (name.into(), value));
    }

    /// Whether the program has a symbol with this very name, in no scope or in just one of ca65's.
    pub fn has_symbol(&self, name: &str) -> bool {
        let mut symbols = self.image.iter().flat_map(|image| image.symbols());
        symbols.any(|symbol| match symbol.name.rsplit_once("::") {
            Some((_, own)) => own == name && self.symbol(name).is_ok(),
            None => symbol.name == name,
        })
    }

    fn symbol(&self, name: &str) -> Result<Option<u32>, AmbiguousSymbol> {
        match self.own.iter().find(|(own, _)| own == name) {
            Some(&(_, value)) => Ok(Some(value)),
            None => self.image.map_or(Ok(None), |image| image.lookup(name)),
        }
    }

    pub fn number(&self, value: &Value) -> Result<i64, Error> {
        let number = self.evaluate(&value.get_ref().0);
        number.map_err(|cause| self.document.error(value, cause))
    }

    /// A value for a place that holds at most `max`; a negative one in two's complement.
    pub fn bits(&self, value: &Value, max: u32) -> Result<u32, Error> {
        let (number, wide) = (self.number(value)?, i64::from(max));
        if !(-(wide + 1) / 2..=wide).contains(&number) {
            let cause = format!("{number} does not fit in {} bits", max.count_ones());
            return Err(self.document.error(value, cause));
        }
        Ok(number as u32 & max)
    }

    pub fn address(&self, value: &Value) -> Result<u32, Error> {
        let address = self.in_memory(&value.get_ref().0);
        address.map_err(|cause| self.document.error(value, cause))
    }

    /// `len` bytes from an address.
    pub fn block(&self, at: &Value, len: usize) -> Result<AddressRange, Error> {
        let first = self.address(at)?;
        let block = AddressRange::with_len(first, len);
        let block = block.filter(|block| block.last() <= self.cpu.last_address());
        let cause = || format!("{len} bytes at ${first:04x} run past the end of memory");
        block.ok_or_else(|| self.document.error(at, cause()))
    }

    /// `FIRST-LAST`, split at the first minus, or a single address.
    pub fn range(&self, value: &Value) -> Result<AddressRange, Error> {
        let text = &value.get_ref().0;
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let range = self.in_memory(first).and_then(|first| {
            let last = self.in_memory(last)?;
            let backward = || format!("the range ${first:04x}-${last:04x} runs backward");
            AddressRange::new(first, last).ok_or_else(backward)
        });
        range.map_err(|cause| self.document.error(value, cause))
    }

    fn in_memory(&self, text: &str) -> Result<u32, String> {
        let (number, last) = (self.evaluate(text)?, self.cpu.last_address());
        let address = u32::try_from(number).ok().filter(|&a| a <= last);
        address.ok_or_else(|| format!("`{text}` is {number}, outside the addresses $0-${last:x}"))
    }

    /// A sum, or after `<` or `>` the low or high byte of the whole sum.
    fn evaluate(&self, text: &str) -> Result<i64, String> {
        let text = text.trim();
        match text.split_at_checked(1) {
            Some(("<", sum)) => Ok(self.sum(sum)? & 0xff),
            Some((">", sum)) => Ok(self.sum(sum)? >> 8 & 0xff),
            _ => self.sum(text),
        }
    }

    fn sum(&self, text: &str) -> Result<i64, String> {
        let text = text.trim();
        let bare = text
            .strip_prefix('(')
            .and_then(|text| text.strip_suffix(')'));
        let text = bare.unwrap_or(text);
        let (mut sign, text) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
        let mut signs = text.matches(['+', '-']);
        let mut sum = 0;
        for term in text.split(['+', '-']) {
            sum += sign * i64::from(self.term(term.trim())?);
            sign = if signs.next() == Some("-") { -1 } else { 1 };
        }
        Ok(sum)
    }

    fn term(&self, term: &str) -> Result<u32, String> {
        if let Some(value) = parse_number(term) {
            return Ok(value);
        }
        if let Some(value) = self.symbol(term).map_err(|error| error.to_string())? {
            return Ok(value);
        }
        let is_name = term.starts_with(|c: char| c.is_alphabetic() || "_@.".contains(c));
        let Some(image) = self.image.filter(|_| is_name) else {
            return Err(format!(
                "`{term}` is not a number: write $c000, 0xc000 or 49152"
            ));
        };
        let names = image.symbols().iter().map(|symbol| &symbol.name);
        let names = names.chain(self.own.iter().map(|own| &own.0));
        Err(match closest(term, names.map(String::as_str)) {
            Some(name) => format!("there is no symbol `{term}`; did you mean `{name}`?"),
            None => format!("there is no symbol `{term}`"),
        })
    }
}
