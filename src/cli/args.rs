//! Parsers for the values that several commands take.

use std::fmt::Display;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::harness::text::parse_wide_number;
use crate::harness::toolchain::Choice;

/// The values of `--assembler`.
pub(super) fn assembler() -> impl TypedValueParser<Value = Choice> {
    one_of([Choice::Auto, Choice::External, Choice::Builtin])
}

/// Accepts each of `choices` by its displayed name, and lists them in help and completions.
pub(super) fn one_of<T>(choices: impl IntoIterator<Item = T>) -> impl TypedValueParser<Value = T>
where
    T: Display + Clone + Send + Sync + 'static,
{
    // clap keeps the names for as long as the program runs.
    let named: Vec<(&'static str, T)> = choices
        .into_iter()
        .map(|choice| (&*choice.to_string().leak(), choice))
        .collect();
    let names: Vec<_> = named.iter().map(|&(name, _)| name).collect();
    PossibleValuesParser::new(names).try_map(move |given| {
        let found = named.iter().find(|(name, _)| *name == given);
        found
            .map(|(_, choice)| choice.clone())
            .ok_or("not a choice")
    })
}

/// A time that is more than none.
pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero())
        .ok_or("write a number of seconds above 0")
}

/// An address or a size: `$c000`, `0xc000` or decimal.
pub(super) fn number<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    parse_wide_number(text)
        .ok_or("write it as '$c000' (in quotes, for the shell), 0xc000 or 49152")?
        .try_into()
        .map_err(|_| "it is too large".into())
}
