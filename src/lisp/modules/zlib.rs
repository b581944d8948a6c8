//! The built-ins of `zlib.lsp`.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;

use crate::lisp::{Args, Builtin, Kind, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("gz-read-file", read_file).outside(),
    Builtin::new("gz-write-file", write_file).outside(),
];

/// How much is done between looks at the limits.
const STEP: usize = 1 << 18;

/// As with zlib, a file that is not compressed reads as it is.
fn read_file(args: &mut Args) -> Result<Value> {
    let name = args.string()?;
    let Some(packed) = args.lisp.read_file(&name)? else { return Ok(Value::NIL) };
    if !packed.starts_with(b"\x1F\x8B") {
        return Ok(Value::string(packed));
    }
    let (mut decoder, mut contents) = (MultiGzDecoder::new(&packed[..]), Vec::new());
    loop {
        args.lisp.poll()?;
        memory::afford::<u8>(contents.len())?;
        match args.lisp.os_result(decoder.by_ref().take(STEP as u64).read_to_end(&mut contents)) {
            None => return Ok(Value::NIL),
            Some(0) => return Ok(Value::string(contents)),
            Some(_) => {}
        }
    }
}

fn write_file(args: &mut Args) -> Result<Value> {
    let (name, contents) = (args.string()?, args.string()?);
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    for part in contents.chunks(STEP) {
        args.lisp.poll()?;
        encoder.write_all(part).map_err(|_| Kind::Io)?;
    }
    let packed = encoder.finish().map_err(|_| Kind::Io)?;
    Ok(args.lisp.write_file(&name, &packed, false)?.then_some(contents.len()).into())
}
