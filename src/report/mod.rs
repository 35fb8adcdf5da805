//! The report: one self-contained HTML file that shows where bits, bytes and cycles go.

mod listing;
mod memory;
mod stream;

use minijinja::{Value, context};

use crate::chart::{self, Chart};
use crate::template::render_markup;
pub(crate) use listing::Listing;
pub(crate) use memory::Region;
pub(crate) use stream::Stream;

/// One case: an input with its depacker. What is left empty is not shown.
#[derive(Debug, Default)]
pub(crate) struct Section {
    pub title: String,
    /// The figures at the top, as label and value.
    pub facts: Vec<(&'static str, String)>,
    /// What went wrong, as it would be printed.
    pub failure: Option<String>,
    pub stream: Option<Stream>,
    pub listing: Option<Listing>,
    pub memory: Vec<Region>,
}

/// Depackers side by side.
pub(crate) struct Ranking {
    pub chart: Chart,
    pub inputs: Vec<String>,
    /// The second column holds names, and the others figures.
    pub headings: &'static [&'static str],
    pub rows: Vec<Vec<String>>,
}

/// The whole page, headed by the command's name. Any text is safe to pass: it is escaped here.
pub(crate) fn html(title: &str, sections: &[Section]) -> String {
    html_with_rankings(title, &[], sections)
}

/// Like [`html`], with `rankings` beside the cases.
pub(crate) fn html_with_rankings(
    title: &str,
    rankings: &[Ranking],
    sections: &[Section],
) -> String {
    let values = context! {
        title,
        version => env!("CARGO_PKG_VERSION"),
        style => Value::from_safe_string(include_str!("page.css").into()),
        script => Value::from_safe_string(include_str!("page.js").into()),
        sections => sections.iter().map(Section::values).collect::<Vec<_>>(),
        rankings => rankings.iter().map(Ranking::values).collect::<Vec<_>>(),
    };
    render_markup(include_str!("page.html"), values)
}

impl Ranking {
    fn values(&self) -> Value {
        context! {
            chart => Value::from_safe_string(chart::svg(std::slice::from_ref(&self.chart))),
            inputs => self.inputs.join(", "),
            headings => self.headings.to_vec(),
            rows => self.rows.clone(),
        }
    }
}

impl Section {
    fn values(&self) -> Value {
        context! {
            title => &self.title,
            facts => self.facts.clone(),
            failure => self.failure.clone(),
            stream => self.stream.as_ref().map(Stream::values),
            listing => self.listing.as_ref().map(Listing::values),
            memory => memory::values(&self.memory),
        }
    }
}

/// `part` as a percentage of `whole`, for people and for the widths of bars.
fn percent(part: f64, whole: f64) -> String {
    let share = if whole > 0.0 { part / whole } else { 0.0 };
    format!("{:.1}%", 100.0 * share)
}
