//! The values that a spec may write in more than one shape.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::value::{Expression, Value};
use crate::cpu::Register;

pub(crate) type Registers = BTreeMap<Parsed<Register>, Value>;

/// A value that is written as its name. `machine = 6502` works without quotes too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Parsed<T>(pub T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Parsed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Expression(name) = Expression::deserialize(deserializer)?;
        name.parse().map(Self).map_err(serde::de::Error::custom)
    }
}

/// A list of at least one item. A single one needs no brackets.
#[derive(Debug)]
pub(crate) struct OneOrMore<T>(pub Vec<T>);

/// A list, or else a single item, which cannot know its own place in the file.
enum Listed<T> {
    One(T),
    More(Vec<Spanned<T>>),
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMore<Spanned<T>> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let listed = Spanned::<Listed<T>>::deserialize(deserializer)?;
        let span = listed.span();
        match listed.into_inner() {
            Listed::One(item) => Ok(Self(vec![Spanned::new(span, item)])),
            Listed::More(items) if items.is_empty() => Err(Error::custom("the list is empty")),
            Listed::More(items) => Ok(Self(items)),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Listed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ListVisitor(PhantomData))
    }
}

struct ListVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ListVisitor<T> {
    type Value = Listed<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, or a list of them")
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Self::Value, E> {
        T::deserialize(value.into_deserializer()).map(Listed::One)
    }

    fn visit_str<E: Error>(self, value: &str) -> Result<Self::Value, E> {
        T::deserialize(value.into_deserializer()).map(Listed::One)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(Listed::One)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(items)).map(Listed::More)
    }
}

/// An address, or a table that also has the registers to set first.
#[derive(Debug, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub(crate) struct Call {
    pub at: Expression,
    #[serde(default)]
    pub registers: Registers,
}

impl<'de> Deserialize<'de> for Call {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(CallVisitor)
    }
}

struct CallVisitor;

impl<'de> Visitor<'de> for CallVisitor {
    type Value = Call;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an address, or a table with `at` and `registers`")
    }

    fn visit_i64<E: Error>(self, address: i64) -> Result<Call, E> {
        self.visit_str(&address.to_string())
    }

    fn visit_str<E: Error>(self, address: &str) -> Result<Call, E> {
        Ok(Call {
            at: Expression(address.to_owned()),
            registers: Registers::new(),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Call, A::Error> {
        Call::deserialize(MapAccessDeserializer::new(table))
    }
}
