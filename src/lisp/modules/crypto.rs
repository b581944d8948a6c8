//! The built-ins of `crypto.lsp`.

use sha2::Digest;

use crate::lisp::{Args, Builtin, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("md5", digest::<md5::Md5>),
    Builtin::new("ripemd160", digest::<ripemd::Ripemd160>),
    Builtin::new("sha1", digest::<sha1::Sha1>),
    Builtin::new("sha256", digest::<sha2::Sha256>),
];

fn digest<D: Digest>(args: &mut Args) -> Result<Value> {
    let text = args.value()?;
    // To newLISP's module, whatever has no length is the empty string.
    let bytes = match text.is_true() {
        true => D::digest(&*Args::of_values(args.lisp, &[text]).string()?),
        false => D::digest([]),
    };
    if args.flag()? {
        return Ok(Value::string(&bytes[..]));
    }
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into())
}
