//! Renders the assembly templates under asm/, and those of the report and the chart.
//!
//! An assembly template reads as assembly, because its logic sits in comments:
//!
//! ```text
//! ;# A remark about the template, which the generated source leaves out.
//! ;% if flash
//!         inc {{ border | hex }}
//! ;% endif
//! ```

use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};

use crate::Error;

/// A file under asm/, compiled into the binary. Make one with [`asm!`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Template {
    pub name: &'static str,
    pub text: &'static str,
}

/// The [`Template`] at a path below asm/, such as `asm!("6502/apv2.s")`.
macro_rules! asm {
    ($name:literal) => {
        $crate::template::Template {
            name: $name,
            text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/asm/", $name)),
        }
    };
}
pub(crate) use asm;

/// Renders the first template with `values`, a `minijinja::context!`. It can include and import
/// the others by name. A value that is used but not given is an error.
pub(crate) fn render(templates: &[Template], values: Value) -> Result<String, Error> {
    try_render(templates, values)
        .map_err(|error| Error::CheckFailed(format!("a depacker template is broken: {error:#}")))
}

fn try_render(templates: &[Template], values: Value) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_syntax(
        SyntaxConfig::builder()
            .line_statement_prefix(";%")
            .line_comment_prefix(";#")
            .keep_trailing_newline(true)
            .build()?,
    );
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.add_filter("hex", hex);
    for template in templates {
        environment.add_template(template.name, template.text)?;
    }
    let main = templates.first().map_or("", |template| template.name);
    environment.get_template(main)?.render(values)
}

/// Fills in a template of HTML or SVG, and escapes the values.
pub(crate) fn render_markup(template: &str, values: Value) -> String {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    // The name's extension turns escaping on.
    environment
        .render_named_str("page.html", template, values)
        .expect("the template is valid for all values")
}

/// `$0f` or `$0801`: whole bytes, as both assembly dialects write them.
fn hex(value: u32) -> String {
    match value {
        0..=0xff => format!("${value:02x}"),
        0x100..=0xffff => format!("${value:04x}"),
        _ => format!("${value:08x}"),
    }
}

#[cfg(test)]
mod tests {
    use minijinja::context;

    use super::*;

    const MAIN: Template = Template {
        name: "main.s",
        text: ";# why\nstart:\n;% if flash\n  inc {{ border | hex }} ; show\n  ;% endif\n;% include 'end.s'\n",
    };
    const END: Template = Template {
        name: "end.s",
        text: "  rts\n",
    };

    #[test]
    fn statements_and_remarks_leave_no_line() {
        let source = render(&[MAIN, END], context! { flash => true, border => 0xd020 });
        assert_eq!(source.unwrap(), "start:\n  inc $d020 ; show\n  rts\n");
    }

    #[test]
    fn a_missing_value_is_an_error() {
        let error = render(&[MAIN, END], context! {}).unwrap_err();
        assert!(error.to_string().contains("main.s:3"), "{error}");
    }
}
