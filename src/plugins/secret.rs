//! The site's secret, under which sessions and tokens are sealed.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use crate::lisp::{Error, Interp, Result};
use crate::web::Probes;
use crate::web::library::load::plugin_folder;

const MIN_BYTES: usize = 32;

fn checked(secret: Vec<u8>, origin: impl std::fmt::Display) -> Result<Vec<u8>> {
    if secret.len() < MIN_BYTES {
        return Err(Error::user(format!(
            "{origin} must hold at least {MIN_BYTES} bytes; `openssl rand -hex 32` makes a good secret"
        )));
    }
    Ok(secret)
}

fn in_environment(lisp: &Interp, name: &str) -> Result<Option<Vec<u8>>> {
    let secret = lisp.env(name.as_bytes()).filter(|secret| !secret.is_empty());
    secret.map(|secret| checked(secret.to_vec(), name)).transpose()
}

pub(super) fn current(lisp: &mut Interp) -> Result<Vec<u8>> {
    if let Some(secret) = in_environment(lisp, "DRAGONFLY_SECRET")? {
        return Ok(secret);
    }
    let file = plugin_folder(lisp, "data/secret.key");
    let read = || stored(&file).map_err(|error| error.to_string());
    let known = lisp.cache::<Probes<Result<Vec<u8>, String>>>();
    let secret =
        known.get(file.as_os_str().as_bytes(), std::time::Instant::now(), read).map_err(|why| {
            Error::user(format!(
                "cannot keep the site's secret in {}: {why}; or set DRAGONFLY_SECRET",
                file.display()
            ))
        })?;
    checked(secret.trim_ascii().to_vec(), file.display())
}

/// What `open` makes of something with the secret, or else with the one before it.
pub(super) fn open_with_any<T>(
    lisp: &mut Interp,
    open: impl Fn(&[u8]) -> Option<T>,
) -> Result<Option<T>> {
    match open(&current(lisp)?) {
        None => Ok(in_environment(lisp, "DRAGONFLY_OLD_SECRET")?.and_then(|secret| open(&secret))),
        opened => Ok(opened),
    }
}

/// Reads the secret, or makes it. Of several processes that make one at once, one wins for all.
fn stored(file: &Path) -> io::Result<Vec<u8>> {
    if !file.exists() {
        let mut random = [0; 48];
        getrandom::fill(&mut random).map_err(io::Error::other)?;
        fs::create_dir_all(file.parent().unwrap_or(file))?;
        let draft = file.with_extension(getrandom::u64().map_err(io::Error::other)?.to_string());
        let mut written =
            OpenOptions::new().write(true).create_new(true).mode(0o600).open(&draft)?;
        let linked = writeln!(written, "{}", BASE64.encode(random))
            .and_then(|()| written.sync_all())
            .and_then(|()| fs::hard_link(&draft, file));
        fs::remove_file(draft)?;
        linked.or_else(|error| if file.exists() { Ok(()) } else { Err(error) })?;
    }
    fs::read(file)
}
