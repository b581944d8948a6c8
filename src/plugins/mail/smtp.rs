//! The built-in of `smtp.lsp`.

use super::letter::Letter;
use super::transport::Transport;
use crate::lisp::modules::Module;
use crate::lisp::{Args, Builtin, Result, Value};

pub(in crate::plugins) const MODULE: Module = Module::new("smtp.lsp", include_str!("smtp.lsp"))
    .native(|lisp| _ = lisp.install_in("SMTP", BUILTINS))
    .fallback();

static BUILTINS: &[Builtin] = &[Builtin::new("transmit", transmit).outside()];

const SIGNATURE: &str = "(SMTP:send-mail from to subject message server [user password])";

/// Old programs may hold their text in Latin-1.
fn in_utf8(value: Value) -> Value {
    match value.as_str().filter(|text| std::str::from_utf8(text).is_err()) {
        Some(text) => text.iter().copied().map(char::from).collect::<String>().into(),
        None => value,
    }
}

fn transmit(args: &mut Args) -> Result<Value> {
    let mut fields = Vec::new();
    for name in ["from", "to", "subject", "text"] {
        fields.push(Value::list([name.into(), in_utf8(args.value()?)]));
    }
    let server = args.usage(SIGNATURE).string("server")?;
    let text = |value: Value| value.as_str().map(|text| text.lossy().into_owned());
    let (user, password) = (text(args.value()?), text(args.value()?));
    let login = user.filter(|user| !user.is_empty()).zip(password);
    let letter = Letter::read(&mut Args::of_values(args.lisp, &[fields.into()]).usage(SIGNATURE));
    let outcome = match letter {
        Ok(letter) => super::deliver_through(args.lisp, &letter, |lisp| {
            Transport::to_server(lisp, &server.lossy(), login)
        })?,
        Err(error) => Err(error.user_text().ok_or(error)?),
    };
    Ok(outcome.err().into())
}
