//! The plugin `password`: Argon2id, with the parameters that the crate recommends.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};

use crate::lisp::{Args, Builtin, Error, Interp, Result, Value, memory};
use crate::web::library::plugin::Plugin;

pub(super) const PLUGIN: Plugin =
    Plugin::named("password").provides(&["Password:"]).native(install);

fn install(lisp: &mut Interp) {
    static BUILTINS: &[Builtin] =
        &[Builtin::new("hash", hash).outside(), Builtin::new("verify", verify)];
    lisp.install_in("Password", BUILTINS);
}

fn hash(args: &mut Args) -> Result<Value> {
    let hashed = Argon2::default().hash_password(&args.string()?);
    Ok(hashed
        .map_err(|error| Error::user(format!("cannot hash the password: {error}")))?
        .to_string()
        .into())
}

/// `(Password:verify password hash)`. With nil for either, it is nil, but takes just as long, so
/// that the time does not tell whether an account exists.
fn verify(args: &mut Args) -> Result<Value> {
    let (password, stored) = (args.value()?, args.value()?);
    let (Value::Str(password), Value::Str(stored)) = (&password, &stored) else {
        let _ = Argon2::default().hash_password(b"");
        return Ok(Value::NIL);
    };
    let stored = PasswordHash::new(&stored.lossy()).map_err(|_| {
        Error::user("Password:verify takes the password, then a result of Password:hash")
    })?;
    memory::afford::<[u8; 1024]>(
        argon2::Params::try_from(&stored).map_or(0, |params| params.m_cost() as usize),
    )?;
    Ok(Argon2::default().verify_password(password, &stored).is_ok().into())
}
