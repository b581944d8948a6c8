//! Encodings and checksums of bytes.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::lisp::{Args, Builtin, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("base64-dec", base64_dec),
    Builtin::new("base64-enc", base64_enc),
    Builtin::new("crc32", |args| Ok(Value::Int(crc32fast::hash(&args.string()?).into()))),
    Builtin::new("encrypt", encrypt),
];

fn base64_enc(args: &mut Args) -> Result<Value> {
    let (bytes, allows_empty) = (args.string()?, args.flag()?);
    Ok(if bytes.is_empty() && !allows_empty {
        "====".into()
    } else {
        STANDARD.encode(&*bytes).into()
    })
}

fn base64_dec(args: &mut Args) -> Result<Value> {
    let text = args.string()?;
    Ok(Value::string(STANDARD.decode(&*text).unwrap_or_else(|_| decode_unchecked(&text))))
}

/// What newLISP makes of text that is not quite Base64: it reads whole groups of four up to the
/// padding, in which a stranger counts for nothing, and then drops a byte for each `=`.
fn decode_unchecked(text: &[u8]) -> Vec<u8> {
    let digits = text.iter().take_while(|byte| !matches!(byte, b'=' | 0)).count();
    let padding = text[digits..].iter().take_while(|byte| **byte == b'=').count();
    let append = |bits: u32, byte: &u8| match byte {
        b'A'..=b'Z' => bits << 6 | u32::from(byte - b'A'),
        b'a'..=b'z' => bits << 6 | u32::from(byte - b'a' + 26),
        b'0'..=b'9' => bits << 6 | u32::from(byte - b'0' + 52),
        b'+' => bits << 6 | 62,
        b'/' => bits << 6 | 63,
        b'=' => bits << 6,
        _ => bits,
    };
    let mut bytes = Vec::new();
    for group in text[..digits + padding].chunks_exact(4) {
        bytes.extend(&group.iter().fold(0, append).to_be_bytes()[1..]);
    }
    bytes.truncate(bytes.len().saturating_sub(padding));
    bytes
}

fn encrypt(args: &mut Args) -> Result<Value> {
    let (text, pad) = (args.string()?, args.string()?);
    if pad.is_empty() {
        return Err(args.reject(Kind::StringExpected));
    }
    let mixed = text.iter().zip(pad.iter().cycle()).map(|(byte, key)| byte ^ key);
    Ok(Value::string(mixed.collect::<Vec<_>>()))
}
