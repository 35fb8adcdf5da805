//! Finds each point's name a place where it covers nothing else.

use minijinja::{Value, context};

/// A little more than the font's mean, since the viewer chooses the font.
const CHARACTER_WIDTH: f64 = 7.4;
const LINE_HEIGHT: f64 = 15.0;
const LONGEST_NAME: usize = 36;
/// From the middle of a dot to the edge of its name.
const DISTANCE: f64 = 9.0;
/// How many lines a name may move up or down.
const REACH: i32 = 12;

#[derive(Clone, Copy)]
pub(super) struct Area {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Area {
    fn between((x1, y1): (f64, f64), (x2, y2): (f64, f64), padding: f64) -> Self {
        Self {
            left: x1.min(x2) - padding,
            top: y1.min(y2) - padding,
            right: x1.max(x2) + padding,
            bottom: y1.max(y2) + padding,
        }
    }

    fn overlaps(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }

    fn holds(self, other: Self) -> bool {
        self.left <= other.left
            && other.right <= self.right
            && self.top <= other.top
            && other.bottom <= self.bottom
    }
}

/// The label of each dot. It goes to one side of it, and up or down as little as it must.
pub(super) fn place(
    names: &[&str],
    dots: &[(f64, f64)],
    line: &[(f64, f64)],
    plot: Area,
) -> Vec<Value> {
    let mut taken: Vec<_> = dots
        .iter()
        .map(|&dot| Area::between(dot, dot, 6.0))
        .collect();
    let line: Vec<_> = line
        .windows(2)
        .map(|ends| Area::between(ends[0], ends[1], 0.5))
        .collect();
    let label = |(name, &(x, y)): (&&str, &(f64, f64))| {
        let mut text: String = name.chars().take(LONGEST_NAME).collect();
        text.extend((text.len() < name.len()).then_some('…'));
        let width = text.chars().count() as f64 * CHARACTER_WIDTH;
        let area = |(half_lines, side): (i32, f64)| {
            let (edge, middle) = (
                x + side * DISTANCE,
                y + f64::from(half_lines) * (LINE_HEIGHT + 2.0) / 2.0,
            );
            Area::between(
                (edge, middle - LINE_HEIGHT / 2.0),
                (edge + side * width, middle + LINE_HEIGHT / 2.0),
                0.0,
            )
        };
        let cost = |&choice: &(i32, f64)| {
            let area = area(choice);
            let hits =
                |others: &[Area]| others.iter().filter(|other| other.overlaps(area)).count() as i32;
            1000 * i32::from(!plot.holds(area))
                + 100 * hits(&taken)
                + 3 * hits(&line)
                + choice.0.abs()
        };
        let choices =
            (-2 * REACH..=2 * REACH).flat_map(|half_lines| [(half_lines, 1.0), (half_lines, -1.0)]);
        let best @ (half_lines, side) = choices.min_by_key(cost).unwrap_or((0, 1.0));
        let area = area(best);
        taken.push(area);
        context! {
            text,
            x => (x + side * DISTANCE).round(),
            y => area.top.midpoint(area.bottom).round(),
            anchor => if side > 0.0 { "start" } else { "end" },
            is_far => half_lines.abs() > 1,
        }
    };
    names.iter().zip(dots).map(label).collect()
}
