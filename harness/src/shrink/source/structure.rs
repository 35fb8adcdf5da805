//! The blocks that a line lies in: macros and loops, conditions, and sections.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{LineId, Sources};
use crate::syntax::{Statement, Syntax, unquoted};

const MACROS: &[&str] = &["macro", "mac", "function"];
const LOOPS: &[&str] = &[
    "rept", "repeat", "for", "while", "do", "brept", "bfor", "bwhile",
];
#[rustfmt::skip]
const ENDS_OF_MACROS_AND_LOOPS: &[&str] = &[
    "endm", "endmacro", "endmac", "mend", "endr", "endrep", "endrepeat", "repend", "next", "endf", "endfor", "endwhile", "endrept", "endsegment", "endfunction",
];
pub const INCLUDES: &[&str] = &["include", "binclude", "source", "src"];
const ELSES: &[&str] = &["else", "elseif", "elsif", "elif", "case", "default"];
const ENDS_OF_CONDITIONS: &[&str] = &["endif", "endc", "fi", "eif", "endswitch"];
#[rustfmt::skip]
const SECTIONS: &[&str] = &[
    "section", "segment", "seg", "pushseg", "popseg", "send", "dsection", "cseg", "dseg", "code", "code_c", "code_f", "data", "data_c", "data_f",
    "bss", "bss_c", "bss_f", "rodata", "zeropage", "org", "rorg", "rend", "reloc", "logical", "here", "endlogical", "pseudopc",
];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Context {
    /// Whether it is in a macro or a loop, and so may give other bytes another time.
    pub is_repeated: bool,
    /// The innermost arm of a condition, or 0. Other settings may leave that arm out.
    pub arm: u32,
    /// Each directive that moves the program counter starts a new one.
    pub section: u32,
}

pub struct Structure {
    contexts: FxHashMap<LineId, Context>,
    /// The directives that decide which lines are assembled, or how often.
    pub choices: Vec<LineId>,
    macros: FxHashSet<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Repeated,
    Arm(u32),
    Other,
}

fn is_condition(statement: &Statement) -> bool {
    statement.verb().to_ascii_lowercase().starts_with("if") || statement.is(&["switch"])
}

fn starts_section(syntax: Syntax, statement: &Statement) -> bool {
    statement.is(SECTIONS)
        || syntax == Syntax::Vasm && statement.is(&["text"])
        || statement.operation.is_empty() && statement.operand.starts_with('*')
}

impl Structure {
    pub fn new(sources: &Sources) -> Self {
        let mut structure = Self {
            contexts: FxHashMap::default(),
            choices: Vec::new(),
            macros: FxHashSet::default(),
        };
        let syntax = sources.syntax;
        let has_sections = sources
            .lines()
            .any(|line| starts_section(syntax, &sources.statement(line)));
        let (mut arms, mut section) = (0, 0);
        // The operand of each line that includes a file, and its context.
        let mut includes: Vec<(String, Context)> = Vec::new();
        for (path, lines) in &sources.files {
            // Where a file is included is not followed, so it may be in any section.
            section += u32::from(has_sections);
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase();
            let mut uses = includes.iter().filter(|(operand, _)| {
                operand
                    .split(['"', '\'', '/', '\\'])
                    .any(|part| part == name)
            });
            arms += 1;
            let mut blocks = match (uses.next(), uses.next()) {
                (Some((_, context)), second) if context.is_repeated || second.is_some() => {
                    vec![Block::Repeated]
                }
                (Some((_, context)), _) if context.arm != 0 => vec![Block::Arm(arms)],
                _ => Vec::new(),
            };
            for line in lines {
                let statement = sources.statement(line);
                section += u32::from(starts_section(syntax, &statement));
                let arm = |block: &Block| match block {
                    Block::Arm(arm) => Some(*arm),
                    _ => None,
                };
                let context = Context {
                    is_repeated: blocks.contains(&Block::Repeated),
                    arm: blocks.iter().rev().find_map(arm).unwrap_or(0),
                    section,
                };
                structure.contexts.insert(line.id, context);
                if statement.is(INCLUDES) {
                    includes.push((statement.operand.to_lowercase(), context));
                }
                let is_macro =
                    statement.is(MACROS) || syntax == Syntax::Tass64 && statement.is(&["segment"]);
                if is_macro {
                    let names = [
                        statement.name(),
                        statement
                            .operand
                            .split([' ', '\t', ',', '{'])
                            .next()
                            .unwrap_or(""),
                    ];
                    structure.macros.extend(
                        names
                            .into_iter()
                            .find(|name| !name.is_empty())
                            .map(str::to_lowercase),
                    );
                }
                let is_else = statement.is(ELSES) || statement.operand.starts_with('}');
                let opened = match () {
                    _ if is_macro || statement.is(LOOPS) => Block::Repeated,
                    _ if is_condition(&statement) || is_else => Block::Arm(arms + 1),
                    _ => Block::Other,
                };
                arms += 1;
                let before = blocks.clone();
                if syntax == Syntax::Acme {
                    for (_, c) in unquoted(statement.operand) {
                        match c {
                            '{' => blocks.push(opened),
                            '}' => _ = blocks.pop(),
                            _ => {}
                        }
                    }
                } else {
                    if is_else
                        || statement.is(ENDS_OF_CONDITIONS)
                        || statement.is(ENDS_OF_MACROS_AND_LOOPS)
                    {
                        blocks.pop();
                    }
                    blocks.extend(Some(opened).filter(|&block| block != Block::Other));
                }
                let changes_arm = !blocks
                    .iter()
                    .filter_map(arm)
                    .eq(before.iter().filter_map(arm));
                let has_named_count = statement.is(LOOPS) && super::has_names(statement.operand);
                if changes_arm
                    || is_condition(&statement)
                    || statement.is(&["iif"])
                    || has_named_count
                {
                    structure.choices.push(line.id);
                }
            }
        }
        structure
    }

    pub fn context(&self, line: LineId) -> Context {
        self.contexts.get(&line).copied().unwrap_or_default()
    }

    pub fn calls_macro(&self, statement: &Statement) -> bool {
        statement.operation.starts_with(['+', '#'])
            || self.macros.contains(&statement.verb().to_lowercase())
    }
}
