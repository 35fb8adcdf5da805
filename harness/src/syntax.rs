//! The assembly languages, and as much of a line's syntax as drivers and listing readers need.

use std::fmt;
use std::str::FromStr;

/// The language that a source is written in, by the name of its assembler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// `ca65`, the default for the 6502.
    Ca65,
    /// `vasm` with Motorola syntax, the default for the 68000.
    Vasm,
    /// `acme`.
    Acme,
    /// `64tass`.
    Tass64,
    /// `dasm`.
    Dasm,
}

impl Syntax {
    const NAMES: [(Self, &str); 5] = [
        (Self::Ca65, "ca65"),
        (Self::Vasm, "vasm"),
        (Self::Acme, "acme"),
        (Self::Tass64, "64tass"),
        (Self::Dasm, "dasm"),
    ];

    /// The other 6502 syntax that `text` shows signs of, to explain why it was rejected.
    pub(crate) fn suspected_in(text: &str) -> Option<Self> {
        let has_sign = |&(syntax, signs): &(Self, &str)| {
            let mut statements = text.lines().map(|line| Statement::parse(syntax, line));
            statements.any(|statement| is_in(signs, statement.operation))
        };
        SIGNS.into_iter().find(has_sign).map(|(syntax, _)| syntax)
    }
}

impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize].1)
    }
}

impl FromStr for Syntax {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let mut known = Self::NAMES.into_iter();
        let found = known.find(|(_, known)| known.eq_ignore_ascii_case(name));
        found.map(|(syntax, _)| syntax).ok_or_else(|| {
            let known = Self::NAMES.map(|(_, name)| name).join(", ");
            format!(
                "there is no syntax `{name}`; there are {known}. For another assembler, use `build`"
            )
        })
    }
}

/// Directives that give a syntax away.
const SIGNS: [(Syntax, &str); 3] = [
    (
        Syntax::Acme,
        "!byte !by !word !zone !zn !macro !if !ifdef !to !cpu",
    ),
    (Syntax::Dasm, "processor subroutine seg seg.u mac"),
    (Syntax::Tass64, ".pend .bend .endm .logical .weak .fi .next"),
];

/// The 6502's instructions, with each assembler's names for the undocumented ones.
const MNEMONICS: &str = "adc and asl bcc bcs beq bit bmi bne bpl brk bvc bvs clc cld cli clv cmp \
    cpx cpy dec dex dey eor inc inx iny jmp jsr lda ldx ldy lsr nop ora pha php pla plp rol ror \
    rti rts sbc sec sed sei sta stx sty tax tay tsx txa txs tya \
    ahx alr anc ane arr asr axs bge blt dcp dop isb isc jam las lax lxa rla rra sax sbx sha shs \
    shx shy slo sre tas top xaa";

/// The directives that give bytes that are no instruction, in all the syntaxes that we meet.
const DATA_DIRECTIVES: &str = "byte byt by 08 8 word wo 16 le16 be16 24 32 dbyt dword long addr \
    rta res asciiz lobytes hibytes tag align incbin binary bin dc dcb ds blk even cnop fill fi \
    lohifill skip text tx raw pet scr scrxor hex h null shift shiftl ptext char sint dta ins he \
    sb cb db dw import";

/// A line without its comment. Each part may be empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Statement<'a> {
    /// Everything before the operation: the label with its colon, and the spacing.
    pub head: &'a str,
    pub operation: &'a str,
    pub operand: &'a str,
}

impl<'a> Statement<'a> {
    pub fn parse(syntax: Syntax, line: &'a str) -> Self {
        let is_remark = syntax == Syntax::Vasm && line.trim_start().starts_with('*');
        let comment = unquoted(line).find(|&(_, c)| c == ';' || is_remark);
        let code = line[..comment.map_or(line.len(), |(at, _)| at)].trim_end();
        let body = after_label(syntax, code).trim_start();
        let sigils: &[char] = match syntax {
            Syntax::Acme => &['!', '+'],
            Syntax::Tass64 => &['#'],
            _ => &[],
        };
        let operand = body
            .trim_start_matches(sigils)
            .trim_start_matches(is_word_char);
        Self {
            head: &code[..code.len() - body.len()],
            operation: &body[..body.len() - operand.len()],
            operand: operand.trim_start(),
        }
    }

    /// The name in its label field, which an assignment may have too.
    pub fn name(&self) -> &'a str {
        self.head.trim().trim_end_matches(':')
    }

    /// The label that it gives to its own address.
    pub fn label(&self) -> Option<&'a str> {
        let names_a_value = self.is_assignment() || self.is(&["macro", "rs", "equr", "reg"]);
        (!self.name().is_empty() && !names_a_value).then_some(self.name())
    }

    pub fn is_assignment(&self) -> bool {
        self.operand.starts_with('=') || self.operand.starts_with(":=") || self.is(&["equ", "set"])
    }

    /// The operation without its leading mark or its size.
    pub fn verb(&self) -> &'a str {
        let bare = self.operation.trim_start_matches(['.', '!', '#']);
        bare.split('.').next().unwrap_or(bare)
    }

    /// Whether the operation is one of `names`, whatever its case, leading mark or size.
    pub fn is(&self, names: &[&str]) -> bool {
        let verb = self.verb();
        names.iter().any(|name| name.eq_ignore_ascii_case(verb))
    }

    /// Whether `name` is a whole word of the operand.
    pub fn mentions(&self, name: &str) -> bool {
        let is_part = |c: char| c.is_ascii_alphanumeric() || c == '_';
        self.operand.match_indices(name).any(|(at, _)| {
            let (before, after) = (&self.operand[..at], &self.operand[at + name.len()..]);
            !before.ends_with(is_part) && !after.starts_with(is_part)
        })
    }

    pub fn is_data(&self) -> bool {
        is_in(DATA_DIRECTIVES, self.verb())
    }

    pub fn is_6502_instruction(&self) -> bool {
        !self.operation.starts_with(['.', '!', '#']) && is_in(MNEMONICS, self.verb())
    }
}

/// Whether a line in an unknown syntax gives data.
pub(crate) fn looks_like_data(line: &str) -> bool {
    let guesses = [Syntax::Acme, Syntax::Tass64].map(|syntax| Statement::parse(syntax, line));
    let is_bare = || Statement::parse(Syntax::Vasm, line).is_data();
    !guesses[1].is_6502_instruction() && (guesses.iter().any(Statement::is_data) || is_bare())
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|each| each.eq_ignore_ascii_case(word))
}

fn after_label(syntax: Syntax, code: &str) -> &str {
    let text = code.trim_start();
    let after_word = text.trim_start_matches(is_word_char);
    let word = &text[..text.len() - after_word.len()];
    if let Some(rest) = after_word.strip_prefix(':').filter(|r| !r.starts_with('=')) {
        return rest.trim_start_matches(':');
    }
    let after_marks = text.trim_start_matches(['+', '-']);
    let is_label = match syntax {
        Syntax::Ca65 => false,
        Syntax::Vasm | Syntax::Dasm => text.len() == code.len(),
        // A row of + or - is a label with no name, but ACME's `+name` calls a macro.
        _ if word.is_empty() && !after_marks.starts_with(is_word_char) => return after_marks,
        Syntax::Acme => !is_in(MNEMONICS, word),
        Syntax::Tass64 => !is_in(MNEMONICS, word) && !word.starts_with('.'),
    };
    if is_label { after_word } else { code }
}

pub(crate) fn is_word_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_@.\\".contains(c)
}

/// The characters outside string and character literals, with their offsets.
pub(crate) fn unquoted(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut quote = None;
    text.char_indices().filter(move |&(_, c)| {
        let was_outside = quote.is_none();
        match quote {
            None if c == '"' || c == '\'' => quote = Some(c),
            Some(open) if open == c => quote = None,
            _ => {}
        }
        was_outside && quote.is_none()
    })
}
