//! The chart on which depackers are compared: size against time, as SVG.
//!
//! ```
//! use crunchlab::chart::{Chart, Point, svg};
//!
//! let points = vec![Point::new("small", 56.1, 3900.0), Point::new("fast", 41.3, 4010.0)];
//! let picture = svg(&[Chart::new("Two depackers", "cycles a byte", "bytes", points)]);
//! assert!(picture.starts_with("<svg"));
//! ```

mod axis;
mod labels;

use minijinja::{Value, context};

use crate::template::render_markup;
use axis::Axis;
use labels::Area;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 460.0;
/// Where the points go.
const PLOT: Area = Area {
    left: 78.0,
    top: 62.0,
    right: WIDTH - 20.0,
    bottom: HEIGHT - 52.0,
};

/// One depacker, or one packed program.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Its label.
    pub name: String,
    /// Its place from left to right.
    pub time: f64,
    /// Its place from the bottom up.
    pub size: f64,
    /// Whether it is drawn in the colour for our own depackers.
    pub is_ours: bool,
}

impl Point {
    /// A point that is not ours.
    pub fn new(name: impl Into<String>, time: f64, size: f64) -> Self {
        Self {
            name: name.into(),
            time,
            size,
            is_ours: false,
        }
    }

    /// Whether none of `points` is at least as good on both counts, and better on one.
    pub fn is_unbeaten(&self, points: &[Self]) -> bool {
        !points.iter().any(|other| {
            other.time <= self.time
                && other.size <= self.size
                && (other.time < self.time || other.size < self.size)
        })
    }
}

/// Points with their headings.
#[derive(Clone, Debug, PartialEq)]
pub struct Chart {
    title: String,
    time_unit: String,
    size_unit: String,
    points: Vec<Point>,
}

impl Chart {
    /// The units label the axes. A point that is negative or no number is left out.
    pub fn new(title: &str, time_unit: &str, size_unit: &str, mut points: Vec<Point>) -> Self {
        points.retain(|point| {
            [point.time, point.size]
                .iter()
                .all(|value| (0.0..1e18).contains(value))
        });
        points.sort_by(|a, b| a.time.total_cmp(&b.time));
        Self {
            title: title.into(),
            time_unit: time_unit.into(),
            size_unit: size_unit.into(),
            points,
        }
    }

    fn values(&self, index: usize) -> Value {
        let points = &self.points;
        let across = Axis::new(
            points.iter().map(|point| point.time),
            PLOT.left,
            PLOT.right,
            0.01,
        );
        let up = Axis::new(
            points.iter().map(|point| point.size),
            PLOT.bottom,
            PLOT.top,
            1.0,
        );
        let places: Vec<_> = points
            .iter()
            .map(|point| (across.place(point.time), up.place(point.size)))
            .collect();

        // Stairs down from the fastest to the smallest: all above them and to their right is beaten.
        let unbeaten = points
            .iter()
            .zip(&places)
            .filter(|(point, _)| point.is_unbeaten(points));
        let mut stairs = Vec::new();
        for (_, &(x, y)) in unbeaten {
            stairs.extend([(x, stairs.last().map_or(PLOT.top, |&(_, y)| y)), (x, y)]);
        }
        stairs.extend(stairs.last().map(|&(_, y)| (PLOT.right, y)));

        let names: Vec<_> = points.iter().map(|point| point.name.as_str()).collect();
        let labels = labels::place(&names, &places, &stairs, PLOT);
        let dots = points
            .iter()
            .zip(&places)
            .zip(labels)
            .map(|((point, &(x, y)), label)| {
                context! {
                    name => &point.name,
                    time => axis::figure(point.time),
                    size => axis::figure(point.size),
                    is_ours => point.is_ours,
                    is_unbeaten => point.is_unbeaten(points),
                    x, y, label,
                }
            });
        context! {
            title => &self.title,
            offset => index as f64 * HEIGHT,
            time_unit => &self.time_unit,
            size_unit => &self.size_unit,
            across => across.values(),
            up => up.values(),
            dots => dots.collect::<Vec<_>>(),
            stairs => stairs.iter().map(|(x, y)| format!("{x},{y}")).collect::<Vec<_>>().join(" "),
        }
    }
}

/// The charts one below the other, as an SVG file that may also stand inside an HTML page.
pub fn svg(charts: &[Chart]) -> String {
    let each = charts
        .iter()
        .enumerate()
        .map(|(index, chart)| chart.values(index));
    let values = context! {
        width => WIDTH,
        height => HEIGHT,
        plot => context! { left => PLOT.left, top => PLOT.top, right => PLOT.right, bottom => PLOT.bottom },
        charts => each.collect::<Vec<_>>(),
    };
    // XML has no way at all to write these.
    let is_illegal = |c: char| {
        c < ' ' && !c.is_ascii_whitespace() || matches!(c, '\x0c' | '\u{fffe}' | '\u{ffff}')
    };
    render_markup(include_str!("chart.svg"), values).replace(is_illegal, "\u{fffd}") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    fn attribute(element: &str, name: &str) -> f64 {
        let value = element.split_once(&format!(" {name}=\"")).unwrap().1;
        value.split_once('"').unwrap().0.parse().unwrap()
    }

    #[test]
    fn any_points_lie_in_the_plot_and_in_their_order() {
        for values in [
            &[0.0][..],
            &[5.0, 5.0],
            &[0.0, 1.0, 9e9],
            &[0.001, 40.0, 3000.0],
            &[1e9, 1e9 + 1.0],
            &[f64::NAN, 1.0],
        ] {
            let points = values
                .iter()
                .map(|&value| Point::new("a\u{1}", value, value));
            let picture = svg(&[Chart::new("", "", "", points.collect())]);
            assert!(
                !picture.contains("NaN") && !picture.contains('\u{1}'),
                "{picture}"
            );
            let dots = picture.lines().filter(|line| line.starts_with("<circle"));
            let dots: Vec<_> = dots
                .map(|dot| (attribute(dot, "cx"), attribute(dot, "cy")))
                .collect();
            assert_eq!(
                dots.len(),
                values.iter().filter(|value| !value.is_nan()).count()
            );
            assert!(
                dots.is_sorted_by(|a, b| a.0 <= b.0 && a.1 >= b.1),
                "{dots:?}"
            );
            let is_inside = |&(x, y): &(f64, f64)| {
                (PLOT.left..PLOT.right).contains(&x) && (PLOT.top..PLOT.bottom).contains(&y)
            };
            assert!(dots.iter().all(is_inside), "{dots:?}");
        }
    }

    #[test]
    fn a_tie_beats_nothing() {
        let points = [(1.0, 2.0), (1.0, 2.0), (1.0, 3.0), (2.0, 1.0)]
            .map(|(time, size)| Point::new("", time, size));
        assert_eq!(
            points.each_ref().map(|point| point.is_unbeaten(&points)),
            [true, true, false, true]
        );
    }
}
