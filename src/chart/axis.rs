//! A scale that holds all points, with round numbers along it.

use minijinja::{Value, context};

use crate::text::grouped;

/// Values further apart than this factor get a logarithmic scale.
const WIDEST_LINEAR: f64 = 8.0;
/// The part of the values' span that is left free at each end.
const MARGIN: f64 = 0.12;
const MOST_TICKS: usize = 9;

pub(super) struct Axis {
    is_logarithmic: bool,
    /// The values at its two ends, or their logarithms.
    ends: [f64; 2],
    pixels: [f64; 2],
    finest_step: f64,
}

impl Axis {
    pub fn new(
        values: impl Iterator<Item = f64> + Clone,
        from: f64,
        to: f64,
        finest_step: f64,
    ) -> Self {
        let least = values.clone().reduce(f64::min).unwrap_or(0.0);
        let most = values.fold(least, f64::max);
        let is_logarithmic = least > 0.0 && most > least * WIDEST_LINEAR;
        let ends = if is_logarithmic {
            let margin = (most / least).log10() * MARGIN;
            [least.log10() - margin, most.log10() + margin]
        } else {
            let margin = ((most - least) * MARGIN).max(finest_step).max(most / 1e4);
            [least - margin, most + margin]
        };
        Self {
            is_logarithmic,
            ends,
            pixels: [from, to],
            finest_step,
        }
    }

    /// The pixel for `value`, to a tenth.
    pub fn place(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic {
            value.log10()
        } else {
            value
        };
        let ([low, high], [from, to]) = (self.ends, self.pixels);
        ((from + (to - from) * (value - low) / (high - low)) * 10.0).round() / 10.0
    }

    /// The closest round numbers that are not too many.
    fn ticks(&self) -> Vec<f64> {
        let [low, high] = self.ends;
        let round = |digits: &'static [f64], powers: std::ops::RangeInclusive<i32>| {
            powers.flat_map(move |power| digits.iter().map(move |digit| digit * 10_f64.powi(power)))
        };
        if self.is_logarithmic {
            let with = |digits| -> Vec<_> {
                let all = round(digits, low.floor() as i32..=high.ceil() as i32);
                all.filter(|tick| (low..=high).contains(&tick.log10()))
                    .collect()
            };
            let fine = [&[1.0, 2.0, 5.0][..], &[1.0, 3.0]].into_iter().map(with);
            return fine
                .into_iter()
                .find(|ticks| ticks.len() <= MOST_TICKS)
                .unwrap_or_else(|| with(&[1.0]));
        }
        let least_step = self.finest_step.max((high - low) / (MOST_TICKS - 1) as f64);
        let step = round(&[1.0, 2.0, 5.0], -2..=18)
            .find(|&step| step >= least_step)
            .unwrap_or(high);
        let multiples = (low.max(0.0) / step).ceil() as u64..=(high / step) as u64;
        multiples.map(|multiple| multiple as f64 * step).collect()
    }

    pub fn values(&self) -> Value {
        let tick = |value| context! { at => self.place(value), text => figure(value) };
        context! {
            is_logarithmic => self.is_logarithmic,
            ticks => self.ticks().into_iter().map(tick).collect::<Vec<_>>(),
        }
    }
}

/// With up to two decimals.
pub(super) fn figure(value: f64) -> String {
    let hundredths = (value * 100.0).round() as u128;
    let text = format!("{}.{:02}", grouped(hundredths / 100), hundredths % 100);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}
