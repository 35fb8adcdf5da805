//! Notices source that is meant for another processor. An assembler would obey it, and the
//! machine would then run other instructions than were written.

use crate::image::successors;
use crate::syntax::{Statement, Syntax, is_word_char, unquoted};

/// What assemblers call the processors that we have. SWEET16 is only data to a 6502.
const OURS: [&str; 9] = [
    "6502", "6502x", "6502i", "6510", "nmos6502", "default", "none", "sweet16", "68000",
];

/// ca65's directives that choose a processor by their own name.
#[rustfmt::skip]
const CA65_DIRECTIVES: [(&str, &str); 10] = [
    (".pc02", "65C02"), (".psc02", "65SC02"), (".pwc02", "W65C02"), (".pce02", "65CE02"), (".p816", "65816"),
    (".p4510", "4510"), (".p45gs02", "45GS02"), (".p6280", "HuC6280"), (".pdtv", "6502DTV"), (".pm740", "M740"),
];

/// 64tass's short options for processors. The long ones are `--m` and the name.
#[rustfmt::skip]
const TASS_OPTIONS: [(&str, &str); 4] = [
    ("-c", "65C02"), ("-x", "65816"), ("-e", "65EL02"), ("-t", "65DTV02"),
];

/// The other processor that a line of source chooses.
pub(super) fn chosen_by_line(syntax: Syntax, line: &str) -> Option<String> {
    let statement = Statement::parse(syntax, &line[directive_start(syntax, line)..]);
    let operation = statement.operation.to_ascii_lowercase();
    let operand = statement.operand.to_ascii_lowercase();
    let mut words = operand.split(|c| !is_word_char(c));
    let first = words.find(|word| !word.is_empty()).unwrap_or_default();
    // Without its quotes, the operand is a macro that only the assembler can expand.
    let is_quoted = operand.starts_with(['"', '\'']);
    let name = match (syntax, operation.as_str()) {
        (Syntax::Ca65, ".setcpu") | (Syntax::Tass64, ".cpu") if is_quoted => first,
        (Syntax::Ca65, _) => return look_up(&CA65_DIRECTIVES, &operation),
        (Syntax::Acme, "!cpu") | (Syntax::Dasm, "processor" | ".processor") => first,
        (Syntax::Vasm, "machine") => first.trim_start_matches("mc"),
        (Syntax::Vasm, "fpu") if first != "0" => "68881",
        (Syntax::Vasm, "opt") => {
            let list = operand
                .split(',')
                .find_map(|it| it.trim().strip_prefix("p="))?;
            return list.split('/').find_map(unless_ours);
        }
        (Syntax::Vasm, "cpu32") => "cpu32",
        (Syntax::Vasm, _) => operation
            .strip_prefix(['m', 'a'])?
            .strip_prefix('c')
            .filter(|it| is_motorola(it))?,
        _ => return None,
    };
    unless_ours(name)
}

/// ACME allows several statements in a line, so its `!cpu` may stand anywhere.
fn directive_start(syntax: Syntax, line: &str) -> usize {
    let code = unquoted(line).take_while(|&(_, c)| syntax == Syntax::Acme && c != ';');
    let is_cpu = |&at: &usize| {
        line.get(at..at + 4)
            .is_some_and(|it| it.eq_ignore_ascii_case("!cpu"))
    };
    code.map(|(at, _)| at).find(is_cpu).unwrap_or(0)
}

/// The other processor that an assembler's arguments choose.
pub(super) fn chosen_by_arguments(syntax: Syntax, arguments: &[String]) -> Option<String> {
    arguments.iter().enumerate().find_map(|(index, argument)| {
        let name = match (syntax, argument.as_str()) {
            (Syntax::Ca65 | Syntax::Acme, "--cpu") => arguments.get(index + 1)?,
            (Syntax::Ca65 | Syntax::Acme, _) => argument.strip_prefix("--cpu=")?,
            (Syntax::Tass64, _) => match argument.strip_prefix("--m") {
                Some(name) if name != "65xx" && name.contains(['0', '8']) => name,
                _ => return look_up(&TASS_OPTIONS, argument),
            },
            (Syntax::Vasm, _) => {
                let name = argument.strip_prefix("-m")?;
                Some(name)
                    .filter(|name| is_motorola(name.trim_start_matches('c')) || *name == "cpu32")?
            }
            _ => return None,
        };
        unless_ours(name)
    })
}

/// Whether `name` is like `68020`, or like the `f5206` and `fv4` of a ColdFire.
fn is_motorola(name: &str) -> bool {
    ["68", "f5", "fv"]
        .iter()
        .any(|start| name.starts_with(start))
}

fn look_up(table: &[(&str, &str)], key: &str) -> Option<String> {
    let found = table.iter().find(|(own, _)| *own == key);
    found.map(|&(_, processor)| processor.to_owned())
}

fn unless_ours(name: &str) -> Option<String> {
    let name = name.to_ascii_lowercase();
    // A 68008 is a 68000 with a narrow bus, and a backslash starts a macro's parameter.
    let is_other =
        !OURS.contains(&&*name) && name != "68008" && name.starts_with(char::is_alphanumeric);
    is_other.then(|| match name.strip_prefix('f') {
        Some(model) => format!("ColdFire {model}"),
        None => name.to_ascii_uppercase(),
    })
}

/// A line that makes the assembler fail with `cause` in place of `line`. A line that a condition
/// skips chooses no processor, and only the assembler knows which those are.
pub(super) fn failing_line(syntax: Syntax, line: &str, cause: &str) -> String {
    let Statement { head, .. } = Statement::parse(syntax, line);
    match syntax {
        // The line may open a block.
        Syntax::Acme => {
            let (before, directive) = line.split_at(directive_start(syntax, line));
            format!("{before}!serious \"{cause}\" : {directive}")
        }
        Syntax::Vasm => format!("{head}fail \"{cause}\""),
        Syntax::Dasm => format!("{head}processor other"),
        _ => format!("{head}.error \"{cause}\""),
    }
}

/// Which processor an assembler's error at `line` may be about. Assemblers only say that they do
/// not know the instruction.
pub(super) fn hint(syntax: Syntax, line: &str, cause: &str) -> Option<String> {
    if syntax == Syntax::Vasm {
        let hint = "that needs a later processor than the 68000, such as the 68020";
        return cause
            .contains("selected architecture")
            .then(|| hint.to_owned());
    }
    // An unknown mnemonic passes for a label in some syntaxes.
    let Statement {
        head, operation, ..
    } = Statement::parse(syntax, line);
    let bare_label = Some(head.trim()).filter(|head| !head.ends_with(':'));
    let mut words = [operation].into_iter().chain(bare_label);
    let new = words.find_map(|word| Some((word, successors::with_mnemonic(word)?)));
    match new {
        Some((word, processor)) => Some(format!("`{word}` is an instruction of the {processor}")),
        None => successors::has_65c02_mode(Statement::parse(syntax, line))
            .then(|| "that addressing mode is the 65C02's".to_owned()),
    }
}
