//! Characters: their codes, their case and their encodings.

use crate::lisp::eval::index::position;
use crate::lisp::value::{char_width, characters, decode_char, encode_char, until_nul};
use crate::lisp::{Args, Builtin, Kind, Result, Str, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("char", character),
    Builtin::new("lower-case", |args| Ok(Value::string(lower(until_nul(&args.string()?))))),
    Builtin::new("title-case", title_case),
    Builtin::new("unicode", unicode),
    Builtin::new("upper-case", |args| Ok(Value::string(upper(until_nul(&args.string()?))))),
    Builtin::new("utf8", utf8),
    Builtin::new("utf8len", utf8len),
];

fn character(args: &mut Args) -> Result<Value> {
    let code = match args.data()? {
        Value::Str(text) if text.is_empty() => return Ok(Value::NIL),
        Value::Str(text) => {
            let (index, by_bytes) = (args.maybe(Args::int)?.unwrap_or(0), args.flag()?);
            let code = if by_bytes {
                position(index, text.len()).map(|at| text[at].into())
            } else {
                text.char_range(index).map(|bytes| decode_char(&text[bytes]))
            };
            return Ok(Value::Int(code.ok_or(Kind::StringIndex)?.into()));
        }
        other => other.as_int().unwrap_or(0),
    };
    let mut text = Vec::new();
    match u32::try_from(code) {
        Ok(code) => encode_char(code, &mut text),
        Err(_) => text.push(code as u8),
    }
    Ok(Value::string(text))
}

/// Changes each character to one other, as C does. Bytes that are not UTF-8 stay.
fn recased(text: &[u8], change: impl Fn(char) -> char) -> Str {
    let mut out = Vec::with_capacity(text.len());
    for chunk in text.utf8_chunks() {
        chunk.valid().chars().for_each(|letter| encode_char(change(letter).into(), &mut out));
        out.extend(chunk.invalid());
    }
    out.into()
}

fn upper(text: &[u8]) -> Str {
    if text.is_ascii() {
        return Str::written(text.len(), |out| out.extend(text.iter().map(u8::to_ascii_uppercase)));
    }
    recased(text, |letter| {
        let mut capitals = letter.to_uppercase();
        capitals.next().filter(|_| capitals.len() == 0).unwrap_or(letter)
    })
}

pub(crate) fn lower(text: &[u8]) -> Str {
    if text.is_ascii() {
        return Str::written(text.len(), |out| out.extend(text.iter().map(u8::to_ascii_lowercase)));
    }
    recased(text, |letter| letter.to_lowercase().next().unwrap_or(letter))
}

fn title_case(args: &mut Args) -> Result<Value> {
    let (text, lowers_rest) = (args.string()?, args.flag()?);
    let text = until_nul(&text);
    let (initial, rest) = text.split_at(char_width(text));
    let rest = if lowers_rest { &lower(rest) } else { rest };
    Ok(Value::string([&upper(initial), rest].concat()))
}

fn utf8len(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    let visible = until_nul(&text);
    let is_whole = visible.len() == text.len();
    Ok(if is_whole { text.char_count() } else { characters(visible).count() }.into())
}

fn unicode(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    crate::lisp::memory::afford::<u32>(characters(&text).count())?;
    let codes = characters(until_nul(&text)).map(decode_char).chain([0]);
    Ok(Value::string(codes.flat_map(u32::to_ne_bytes).collect::<Vec<_>>()))
}

fn utf8(args: &mut Args) -> Result<Value> {
    let (wide, mut text) = (args.string()?, Vec::new());
    let code = |unit: &[u8]| {
        u32::from_ne_bytes(std::array::from_fn(|at| unit.get(at).copied().unwrap_or(0)))
    };
    for code in wide.chunks(4).map(code).take_while(|code| *code != 0) {
        encode_char(code, &mut text);
    }
    Ok(Value::string(text))
}
