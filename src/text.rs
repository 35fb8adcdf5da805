//! Numbers as people read them.

use std::fmt::Display;

/// An integer with its thousands set apart: `1,234,567`.
pub(crate) fn grouped(number: impl Display) -> String {
    let mut text = number.to_string();
    let sign = usize::from(text.starts_with(['-', '+']));
    for position in (sign + 1..text.len()).rev().skip(2).step_by(3) {
        text.insert(position, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::grouped;

    #[test]
    fn groups_of_three_count_from_the_right() {
        let texts = [0, 999, 1000, -123, -123_456, 1_234_567].map(grouped);
        assert_eq!(
            texts,
            ["0", "999", "1,000", "-123", "-123,456", "1,234,567"]
        );
    }
}
