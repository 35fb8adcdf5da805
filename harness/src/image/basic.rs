//! The BASIC program at the start of a C64 file, as far as LOAD and RUN are concerned with it.

use super::Image;

const BASIC_START: usize = 0x0801;
/// A line starts with the address of the next, and its own number.
const LINE_HEADER: usize = 4;
const REM: u8 = 0x8f;
const SYS: u8 = 0x9e;
const PLUS: u8 = 0xaa;
const MINUS: u8 = 0xab;
const EQUALS: u8 = 0xb2;
const LESS: u8 = 0xb3;
const PI: u8 = 0xff;
/// Any character may follow a quote, `REM` or `DATA`.
const FREE_TEXT: [u8; 3] = [b'"', REM, 0x83];

/// A `SYS` whose argument is a plain number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SysCall {
    /// Where it goes.
    pub address: u16,
    /// The number of its line.
    pub line: u16,
    /// The address of the character after the number, where BASIC goes on after an RTS.
    pub resume: u16,
}

struct Line<'a> {
    /// From $0801.
    offset: usize,
    link: usize,
    number: u16,
    text: &'a [u8],
}

impl Line<'_> {
    fn next_offset(&self) -> usize {
        self.offset + LINE_HEADER + self.text.len() + 1
    }

    /// The index of the first byte of its first statement that is not empty.
    fn first_statement(&self) -> Option<usize> {
        self.text.iter().position(|byte| !b" :".contains(byte))
    }

    fn sys_at(&self, index: usize) -> Option<SysCall> {
        let argument = self.text[index..].strip_prefix(&[SYS])?;
        let (address, rest) = plain_number(argument)?;
        Some(SysCall {
            address,
            line: self.number,
            resume: (BASIC_START + self.next_offset() - 1 - rest.len()) as u16,
        })
    }
}

/// The lines as RUN meets them: one after another, whatever their links say.
fn lines(basic: &[u8]) -> impl Iterator<Item = Line<'_>> {
    let line_at = |offset: usize| match *basic.get(offset..)? {
        [a, b @ 1..=255, c, d, ref rest @ ..] => Some(Line {
            offset,
            link: u16::from_le_bytes([a, b]).into(),
            number: u16::from_le_bytes([c, d]),
            text: rest.split(|&byte| byte == 0).next()?,
        }),
        _ => None,
    };
    std::iter::successors(line_at(0), move |line| line_at(line.next_offset()))
}

/// The value of an argument that is a whole number, and the text after it.
fn plain_number(argument: &[u8]) -> Option<(u16, &[u8])> {
    // BASIC skips spaces everywhere, even between digits.
    fn take(text: &mut &[u8], wanted: impl Fn(u8) -> bool) -> Option<u8> {
        *text = &text[text.iter().take_while(|&&byte| byte == b' ').count()..];
        let (&byte, rest) = text.split_first().filter(|&(&byte, _)| wanted(byte))?;
        *text = rest;
        Some(byte)
    }
    let mut text = argument;
    let brackets = std::iter::from_fn(|| take(&mut text, |byte| byte == b'(')).count();
    let digits: String = std::iter::from_fn(|| take(&mut text, |byte| byte.is_ascii_digit()))
        .map(char::from)
        .collect();
    // A point or an E is part of the number, and changes nothing unless digits follow.
    for mark in *b".E" {
        take(&mut text, |byte| byte == mark);
    }
    if take(&mut text, |byte| {
        matches!(byte, b'0'..=b'9' | b'+' | b'-' | PLUS | MINUS)
    })
    .is_some()
    {
        return None;
    }
    for _ in 0..brackets {
        take(&mut text, |byte| byte == b')')?;
    }
    let operator = take(&mut text, |byte| (PLUS..=LESS).contains(&byte));
    Some((digits.parse().ok().filter(|_| operator.is_none())?, text))
}

impl Image {
    fn basic(&self) -> &[u8] {
        self.bytes_from(BASIC_START as u32).unwrap_or_default()
    }

    /// The first statement of a C64 program, remarks aside, if it is a `SYS` with a plain number.
    /// Only then is a jump the same as RUN.
    pub fn sys_call(&self) -> Option<SysCall> {
        let (line, index) = lines(self.basic()).find_map(|line| {
            let index = line.first_statement()?;
            (line.text[index] != REM).then_some((line, index))
        })?;
        line.sys_at(index)
    }

    /// Each `SYS` with a plain number in a C64 program, whether or not RUN would come to it.
    pub fn sys_calls(&self) -> impl Iterator<Item = SysCall> {
        lines(self.basic())
            .flat_map(|line| (0..line.text.len()).filter_map(move |index| line.sys_at(index)))
    }

    /// Whether $0801 holds a BASIC program, and not code or data.
    pub fn starts_with_basic(&self) -> bool {
        let basic = self.basic();
        let Some(first) = lines(basic).next() else {
            return false;
        };
        let is_statement = |line: &Line| match line.first_statement().map(|at| line.text[at]) {
            None | Some(0x80..=0xa2 | 0xcb) => line.text.len() < 0x100 - LINE_HEADER,
            Some(b'A'..=b'Z') => line.text.contains(&EQUALS),
            _ => false,
        };
        // Another Commodore's program starts at another page, and some tools write no real links.
        let is_linked = (first.link ^ (BASIC_START + first.next_offset())) & 0xff == 0;
        let is_typed = |line: Line| {
            let code = line
                .text
                .iter()
                .take_while(|byte| !FREE_TEXT.contains(byte));
            let mut odd = code.filter(|byte| !matches!(**byte, b' '..=b'Z' | 0x80..=0xcb | PI));
            !line.text.is_empty() && is_statement(&line) && odd.next().is_none()
        };
        let is_listing =
            || lines(basic).all(is_typed) && lines(basic).map(|line| line.number).is_sorted();
        self.sys_call().is_some() || is_statement(&first) && (is_linked || is_listing())
    }

    /// The program as LOAD leaves it, which points each line's link at the next line. Without a
    /// proper end to the BASIC program, it takes what follows for more lines, and damages it.
    #[must_use]
    pub fn relinked(mut self) -> Self {
        let is_basic = self.starts_with_basic();
        let basic = self.segments.iter_mut().find_map(|segment| {
            let offset = BASIC_START.checked_sub(segment.address as usize)?;
            segment.bytes.get_mut(offset..).filter(|it| !it.is_empty())
        });
        let Some(basic) = basic.filter(|_| is_basic) else {
            return self;
        };
        let mut line = 0;
        while basic.get(line + 1).is_some_and(|&high| high != 0) {
            // LOAD takes a line to have a character, and counts its bytes in a register that wraps.
            let mut indices = (LINE_HEADER + 1..0x100).chain(0..=LINE_HEADER);
            let end = indices.find(|at| basic.get(line + at).is_none_or(|&byte| byte == 0));
            let Some(end) = end.filter(|&end| end < 0xff && line + end < basic.len()) else {
                break;
            };
            let next = line + end + 1;
            basic[line..][..2].copy_from_slice(&((BASIC_START + next) as u16).to_le_bytes());
            line = next;
        }
        self
    }
}
