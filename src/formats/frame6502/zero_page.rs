//! Rewrites a core to run in the zero page, where a variable can be an instruction's operand.
//!
//! `lda count` becomes `lda #5`, and `count` the address of that 5: the variable needs no byte of
//! its own for its first value, and is read a cycle sooner.

use super::{Home, Variable};

const TAKE_IMMEDIATES: [&str; 9] = [
    "lda", "ldx", "ldy", "adc", "sbc", "cmp", "and", "ora", "eor",
];

/// Moves each variable into an operand where it can be. Returns the source, and the names that found
/// a home.
pub(crate) fn move_into_zero_page(
    source: &str,
    variables: &[Variable],
) -> (String, Vec<&'static str>) {
    let mut housed = Vec::new();
    let mut rewritten = String::new();
    for line in source.lines() {
        let (code, comment) = line.split_at(line.find(';').unwrap_or(line.len()));
        let instruction = code
            .strip_prefix("        ")
            .and_then(|code| code.trim_end().split_once(' '));
        let Some((mnemonic, operand)) = instruction else {
            // The core may have given a variable its home already.
            let name = line.strip_suffix(" = *+1");
            housed.extend(
                variables
                    .iter()
                    .map(|it| it.name)
                    .find(|&it| Some(it) == name),
            );
            rewritten += &format!("{line}\n");
            continue;
        };
        let mut homeless = variables
            .iter()
            .filter(|it| it.home == Home::Operand && !housed.contains(&it.name));
        let home =
            homeless.find_map(|variable| Some((variable.name, held(variable, mnemonic, operand)?)));
        let symbol = operand.split([',', '+', '-']).next().unwrap_or(operand);
        let is_variable = variables.iter().any(|it| it.name == symbol);
        let operand = match home {
            Some((name, operand)) => {
                housed.push(name);
                rewritten += &format!("{name} = *+1\n");
                operand
            }
            // ca65 takes a symbol that it has not yet seen for an absolute address.
            None if is_variable => format!("z:{operand}"),
            None => operand.to_owned(),
        };
        let code = format!("        {mnemonic} {operand} ");
        rewritten += format!("{code:32}{comment}").trim_end();
        rewritten += "\n";
    }
    (rewritten, housed)
}

/// The operand that holds `variable`, if this instruction can be its home.
fn held(variable: &Variable, mnemonic: &str, operand: &str) -> Option<String> {
    let start = variable.start.as_deref();
    if variable.size == 2 {
        (operand == format!("({}),y", variable.name)).then(|| start.unwrap_or("$ffff").to_owned())
    } else {
        (operand == variable.name && TAKE_IMMEDIATES.contains(&mnemonic))
            .then(|| format!("#{}", start.unwrap_or("0")))
    }
}
