//! The names in an expression. It is not evaluated, so where in doubt it has more names, never fewer.

use crate::syntax::{is_word_char, unquoted};

/// The program counter.
pub const HERE: &str = "*";
/// Any label without a name: `:+`, `-` or `1$`.
pub const ANONYMOUS: &str = "+";

pub struct Name {
    /// In lower case and without its scope, so that it may stand for several symbols.
    pub key: String,
    pub is_subtracted: bool,
}

/// The key of a label or a symbol.
pub fn key_of(name: &str) -> String {
    let last = name.rsplit([':', '.', '@']).next().unwrap_or_default();
    match last.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        true => last.to_lowercase(),
        false => ANONYMOUS.into(),
    }
}

pub fn names(expression: &str) -> Vec<Name> {
    let text: String = unquoted(expression).map(|(_, c)| c).collect();
    let is_part = |c: char| is_word_char(c) || "$:{".contains(c) || !c.is_ascii();
    let (mut found, mut rest) = (Vec::new(), text.trim_start());
    // The operator before the next term, or `None` just after a term.
    let mut operator = Some('+');
    while let Some(first) = rest.chars().next() {
        let mut add = |key: &str| {
            found.push(Name {
                key: key.to_lowercase(),
                is_subtracted: operator == Some('-'),
            })
        };
        let word = &rest[..rest.len() - rest.trim_start_matches(is_part).len()];
        let after_signs = rest.trim_start_matches(['+', '-']).trim_start();
        let is_last_sign =
            "+-".contains(first) && (after_signs.is_empty() || after_signs.starts_with([')', ',']));
        let is_term = match first {
            '$' | '0'..='9' => {
                word.ends_with('$').then(|| add(ANONYMOUS));
                true
            }
            _ if word == "." || first == '*' && operator.is_some() => {
                add(HERE);
                true
            }
            _ if word == ":" || is_last_sign && operator.is_some() => {
                add(ANONYMOUS);
                true
            }
            // A size suffix.
            '.' if operator.is_none() => true,
            _ => {
                word.split([':', '.', '@'])
                    .filter(|part| !part.is_empty())
                    .for_each(add);
                !word.is_empty() || first == ')'
            }
        };
        operator = (!is_term).then_some(first);
        rest = rest[word.len().max(first.len_utf8())..].trim_start();
    }
    found
}

/// Whether its value depends on more than numbers.
pub fn has_names(expression: &str) -> bool {
    !names(expression).is_empty()
}

#[cfg(test)]
mod tests {

    use super::*;

    fn keys(expression: &str) -> String {
        let key = |name: Name| format!("{}{}", if name.is_subtracted { "-" } else { "" }, name.key);
        names(expression)
            .into_iter()
            .map(key)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn finds_every_kind_of_name_and_no_number() {
        assert_eq!(keys("<(Two+2), >proc::@in"), "two proc in");
        assert_eq!(keys("end - start + 2*SIZE"), "end -start size");
        assert_eq!(keys("*+4, <:+, >(--), 1$"), "* + + +");
        assert_eq!(keys("$ff*2+'a'+%101+0x10, ($8240).w, -1"), "");
    }

    #[test]
    fn a_name_is_found_whatever_comes_after_it() {
        let (mut rng, signs) = (fastrand::Rng::with_seed(1), "+-*.:@$%'\"(){}<>#, a1é\\");
        for _ in 0..2000 {
            let text: String = (0..12)
                .filter_map(|_| rng.choice(signs.chars().collect::<Vec<_>>()))
                .collect();
            assert_eq!(names(&format!("label+{text}"))[0].key, "label");
        }
    }
}
