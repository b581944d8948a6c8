//! Where the PCRE of newLISP and PCRE2 part: options, syntax and messages.

use pcre2_sys as pcre;

use super::pcre::Refusal;
use crate::lisp::{Error, Kind, Result, Value};

/// A `regex-option`, by newLISP's numbers.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Options(pub(super) u32);

const UTF8: u32 = 2048;
const REPLACE_ONCE: u32 = 0x8000;
const PRECOMPILED: u32 = 0x10000;

const LETTERS: &[(u8, u32)] = &[
    (b'i', 1),
    (b'm', 2),
    (b's', 4),
    (b'x', 8),
    (b'A', 16),
    (b'D', 32),
    (b'U', 512),
    (b'u', UTF8),
    (b'p', PRECOMPILED),
];

const FOR_COMPILING: &[(u32, u32)] = &[
    (1, pcre::PCRE2_CASELESS),
    (2, pcre::PCRE2_MULTILINE),
    (4, pcre::PCRE2_DOTALL),
    (8, pcre::PCRE2_EXTENDED),
    (16, pcre::PCRE2_ANCHORED),
    (32, pcre::PCRE2_DOLLAR_ENDONLY),
    (512, pcre::PCRE2_UNGREEDY),
    (UTF8, pcre::PCRE2_UTF),
    (4096, pcre::PCRE2_NO_AUTO_CAPTURE),
];

const FOR_MATCHING: &[(u32, u32)] =
    &[(128, pcre::PCRE2_NOTBOL), (256, pcre::PCRE2_NOTEOL), (1024, pcre::PCRE2_NOTEMPTY)];

impl Options {
    /// From a number, or a string of letters.
    pub(crate) fn of(value: &Value) -> Result<Self> {
        let Value::Str(letters) = value else { return Ok(Self(value.to_int()? as u32)) };
        let add = |bits, letter: &u8| Some(bits | LETTERS.iter().find(|it| it.0 == *letter)?.1);
        let bits = letters.iter().try_fold(0, add);
        bits.map(Self).ok_or_else(|| Error::with(Kind::InvalidOption, value.clone()))
    }

    pub(crate) fn is_utf8(self) -> bool {
        self.0 & UTF8 != 0
    }

    pub(crate) fn replaces_once(self) -> bool {
        self.0 & REPLACE_ONCE != 0
    }

    pub(super) fn is_precompiled(self) -> bool {
        self.0 & PRECOMPILED != 0
    }

    fn translated(self, table: &[(u32, u32)]) -> u32 {
        table.iter().filter(|(ours, _)| self.0 & ours != 0).fold(0, |all, (_, theirs)| all | theirs)
    }

    pub(super) fn for_compiling(self) -> u32 {
        self.translated(FOR_COMPILING)
    }

    pub(super) fn for_matching(self) -> u32 {
        self.translated(FOR_MATCHING)
    }
}

/// Escapes what newLISP takes literally and PCRE2 does not: the hyphen in `[\w-.]`, and `{,2}`.
pub(super) fn modernised(pattern: &[u8]) -> Vec<u8> {
    let is_set = |text: &[u8]| match text {
        [b'\\', letter, ..] => b"dDsSwWpP".contains(letter),
        _ => text.starts_with(b"[:"),
    };
    let mut out = Vec::with_capacity(pattern.len());
    let (mut rest, mut in_class, mut after_set) = (pattern, false, false);
    while !rest.is_empty() {
        let through = |end: &[u8]| memchr::memmem::find(rest, end).map(|at| at + end.len());
        let length = match rest {
            [b'\\', b'Q', ..] => through(b"\\E").unwrap_or(rest.len()),
            [b'\\', b'p' | b'P', b'{', ..] => through(b"}").unwrap_or(2),
            [b'\\', _, ..] => 2,
            [b'[', b':', name @ ..] if in_class => {
                let letters = name.iter().take_while(|it| it.is_ascii_lowercase() || **it == b'^');
                let length = letters.count();
                if name[length..].starts_with(b":]") { length + 4 } else { 1 }
            }
            [b'[', ..] if !in_class => {
                in_class = true;
                let opening = if rest.starts_with(b"[^") { 2 } else { 1 };
                opening + usize::from(rest.get(opening) == Some(&b']'))
            }
            [b']', ..] => {
                in_class = false;
                1
            }
            [b'-', next @ ..] if in_class && (after_set || is_set(next)) => {
                out.push(b'\\');
                1
            }
            [b'{', b',' | b' ', ..] if !in_class => {
                out.push(b'\\');
                1
            }
            _ => 1,
        };
        after_set = length > 1 && is_set(rest);
        out.extend(&rest[..length]);
        rest = &rest[length..];
    }
    out
}

pub(super) fn compile_error(refusal: &Refusal) -> Error {
    let offset = refusal.offset;
    let (offset, message) = match refusal.code {
        pcre::PCRE2_ERROR_MISSING_CLOSING_PARENTHESIS => (offset, "missing )".into()),
        pcre::PCRE2_ERROR_UNMATCHED_CLOSING_PARENTHESIS => (offset, "unmatched parentheses".into()),
        pcre::PCRE2_ERROR_QUANTIFIER_INVALID => (offset, "nothing to repeat".into()),
        _ => (offset, refusal.message()),
    };
    Error::with(Kind::Regex, format!("offset {offset} {message}"))
}

/// Words an error of PCRE2 with the number that newLISP gives it.
pub(super) fn match_error(code: i32) -> Error {
    let (number, hint) = match code {
        pcre::PCRE2_ERROR_UTF8_ERR21..=pcre::PCRE2_ERROR_UTF8_ERR1 => {
            (-10, "the text is not UTF-8")
        }
        pcre::PCRE2_ERROR_BADUTFOFFSET => (-11, "the offset is inside a character"),
        pcre::PCRE2_ERROR_BADMAGIC => (-4, "the pattern is not from regex-comp"),
        pcre::PCRE2_ERROR_HEAPLIMIT => (-8, "the pattern's backtracking needs too much memory"),
        _ => (-8, "the pattern backtracks too much"),
    };
    Error::with(Kind::Regex, format!("error {number} when executing")).hint(hint)
}
