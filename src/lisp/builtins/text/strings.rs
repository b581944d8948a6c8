//! Putting strings together, and trimming them.

use crate::lisp::builtins::lists::sequences::append_to;
use crate::lisp::value::{characters, until_nul};
use crate::lisp::{Args, Builtin, Error, Kind, Result, Str, Value, memory};

pub(super) static BUILTINS: &[Builtin] =
    &[Builtin::new("join", join), Builtin::new("string", string), Builtin::new("trim", trim)];

fn string(args: &mut Args) -> Result<Value> {
    let mut text = Str::with_capacity(16 * args.remaining());
    let out = text.as_mut_vec();
    while let Some(operand) = args.defer() {
        if let Some(Value::Str(part)) = operand.peek(args.lisp) {
            append_to(out, until_nul(part))?;
            continue;
        }
        match operand.eval(args.lisp)? {
            Value::Str(part) => append_to(out, until_nul(&part))?,
            Value::Int(int) => out.extend_from_slice(itoa::Buffer::new().format(int).as_bytes()),
            other => args.lisp.write_source(out, &other),
        }
    }
    Ok(Value::Str(text))
}

fn join(args: &mut Args) -> Result<Value> {
    let (parts, joint, trails) = (args.list()?, args.maybe(Args::string)?, args.flag()?);
    let joint = joint.as_deref().unwrap_or_default();
    let mut length = 0_usize;
    for part in parts.iter() {
        let part = part.as_str().ok_or_else(|| Error::with(Kind::StringExpected, part.clone()))?;
        length = length.saturating_add(part.len() + joint.len());
    }
    memory::afford::<u8>(length)?;
    let mut text = Vec::with_capacity(length);
    for part in parts.iter().filter_map(Value::as_str) {
        text.extend_from_slice(part);
        text.extend_from_slice(joint);
    }
    if !trails {
        text.truncate(length.saturating_sub(joint.len()));
    }
    Ok(Value::string(text))
}

fn trim(args: &mut Args) -> Result<Value> {
    let (text, left, right) =
        (args.string()?, args.maybe(Args::string)?, args.maybe(Args::string)?);
    let Some(left) = left else {
        let start = text.iter().position(|byte| *byte > b' ').unwrap_or(0);
        let end = text.iter().rposition(|byte| *byte > b' ').map_or(0, |last| last + 1);
        return Ok(if end - start == text.len() { text } else { text[start..end].into() }.into());
    };
    let mut rest = until_nul(&text);
    if let Some(unwanted) = characters(&left).next() {
        while let Some(shorter) = rest.strip_prefix(unwanted) {
            rest = shorter;
        }
    }
    if let Some(unwanted) = characters(right.as_ref().unwrap_or(&left)).next() {
        while let Some(shorter) = rest.strip_suffix(unwanted) {
            rest = shorter;
        }
    }
    Ok(Value::string(rest))
}
