//! What the tests share.

pub(crate) mod browser;
pub(crate) mod examples;
pub(crate) mod http;
pub(crate) mod http2;
pub(crate) mod services;
pub(crate) mod site;

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_dragonfly");

/// A path in the repository.
pub(crate) fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The binary, ready to run in `folder` with a fixed locale and time zone and no input.
/// `DRAGONFLY` names another build to try the tests on.
pub(crate) fn dragonfly(folder: &Path) -> Command {
    command(&std::env::var("DRAGONFLY").unwrap_or_else(|_| BINARY.to_owned()), folder)
}

pub(crate) fn command(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).env("LANG", "C.UTF-8").env_remove("LC_ALL").env("TZ", "UTC");
    for proxy in ["HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"] {
        command.env_remove(proxy).env_remove(proxy.to_lowercase());
    }
    command.env_remove("DATABASE_URL").env_remove("NEWLISPDIR").stdin(Stdio::null());
    command
}

/// Runs `source` as a script in an empty folder.
pub(crate) fn run_script(source: impl AsRef<[u8]>) -> Output {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("script.lsp"), source).unwrap();
    dragonfly(folder.path()).arg("script.lsp").output().unwrap()
}

pub(crate) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
