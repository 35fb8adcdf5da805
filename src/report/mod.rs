//! The report: one self-contained HTML file that shows where bits, bytes and cycles go.

mod listing;
mod memory;
mod stream;

use minijinja::{Environment, UndefinedBehavior, Value, context};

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

/// The whole page, headed by the command's name. Any text is safe to pass: it is escaped here.
pub(crate) fn html(title: &str, sections: &[Section]) -> String {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    let values = context! {
        title,
        version => env!("CARGO_PKG_VERSION"),
        style => Value::from_safe_string(include_str!("page.css").into()),
        script => Value::from_safe_string(include_str!("page.js").into()),
        sections => sections.iter().map(Section::values).collect::<Vec<_>>(),
    };
    // The name's extension turns escaping on.
    environment
        .render_named_str("page.html", include_str!("page.html"), values)
        .expect("the page's template is valid for all values")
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
    format!(
        "{:.1}%",
        if whole > 0.0 {
            100.0 * part / whole
        } else {
            0.0
        }
    )
}
