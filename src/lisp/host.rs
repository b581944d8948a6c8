//! A script's view of its process: environment, working directory, standard input and output.
//!
//! In a server many interpreters share one process, so there each has a view of its own.

use std::ffi::{OsStr, OsString};
use std::io::{self, Cursor};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use bytes::Bytes;

use super::modules::{HOME_VARIABLE, default_home};
use super::net::proxy::Proxies;
use super::os::handles::write_fully;
use super::{Error, Interp, Kind, Result, Str};

#[derive(Default)]
pub(crate) struct Host {
    /// Whether the process belongs to others too.
    pub(crate) shared: bool,
    /// Environment variables that come with the request.
    pub(crate) variables: Vec<(Str, Str)>,
    /// Standard input, where it is not the process's.
    pub(crate) input: Option<Cursor<Bytes>>,
    /// Standard output, where it is not the process's.
    pub(crate) output: Option<Vec<u8>>,
    /// While it is set, this gathers the files that are loaded and the folders that are listed.
    pub(crate) files_used: Option<std::collections::BTreeSet<PathBuf>>,
    /// The process that made this one with `fork` or `spawn`, or 0.
    pub(super) forked_from: i32,
}

impl Host {
    pub(super) fn reset(&mut self) {
        self.variables.clear();
        self.input = None;
        self.output = None;
    }
}

/// What scripts have set with `env`; `None` unsets.
#[derive(Clone, Default)]
struct Environment(Vec<(Vec<u8>, Option<Vec<u8>>)>);

#[derive(Clone, Default)]
struct WorkingDirectory(PathBuf);

impl Interp {
    /// Fails in a server, for built-ins that act on the whole process.
    pub(crate) fn require_own_process(&self) -> Result<()> {
        if self.host.shared {
            let why = "it acts on the whole process, which other requests share";
            return Err(Error::text(Kind::NotInServer, why));
        }
        Ok(())
    }

    pub(crate) fn env(&self, name: &[u8]) -> Option<Str> {
        let changed = self.setting::<Environment>().map_or(&[][..], |changed| &changed.0);
        if let Some((_, value)) = changed.iter().find(|(known, _)| known == name) {
            return value.as_deref().map(Str::from);
        }
        match self.host.variables.iter().find(|(known, _)| **known == *name) {
            Some((_, value)) => Some(value.clone()),
            None if self.hides_from_process(name) => None,
            None => match std::env::var_os(OsStr::from_bytes(name)) {
                Some(value) => Some(value.into_vec().into()),
                None => (name == HOME_VARIABLE.as_bytes()).then(|| default_home().into()),
            },
        }
    }

    /// In a request, `HTTP_*` means a header, whatever the server was started with.
    fn hides_from_process(&self, name: &[u8]) -> bool {
        !self.host.variables.is_empty() && name.starts_with(b"HTTP_")
    }

    /// The proxies for `get-url`: the script's own choice, or else the process's. Never a request's
    /// `Proxy` header, which CGI passes as `HTTP_PROXY`.
    pub(super) fn http_proxy(&self) -> Proxies {
        const GENERAL: &str = "HTTP_PROXY";
        let changed = self.setting::<Environment>().map_or(&[][..], |changed| &changed.0);
        let by_script =
            |name: &str| changed.iter().find(|it| it.0 == name.as_bytes()).map(|it| &it.1);
        // A script that owns the process may have unset the sign of CGI.
        let is_cgi = std::env::var_os("REQUEST_METHOD").is_some()
            || !self.host.shared && by_script("REQUEST_METHOD").is_some();
        // Unsetting HTTP_PROXY is how a script asks for no proxy at all.
        let goes_direct = by_script(GENERAL).is_some_and(Option::is_none);
        let first_of = |names: &[&'static str]| {
            let own = names.iter().filter_map(|&name| Some((name, by_script(name)?.clone()?)));
            let inherited = names
                .iter()
                .filter(|&&name| by_script(name).is_none() && !(is_cgi && name == GENERAL))
                .filter(|_| !(goes_direct && names.contains(&GENERAL)))
                .filter_map(|&name| Some((name, std::env::var_os(name)?.into_vec())));
            own.chain(inherited).find(|(_, value)| !value.is_empty())
        };
        Proxies {
            http: first_of(&[GENERAL, "http_proxy"]),
            https: first_of(&["HTTPS_PROXY", "https_proxy", GENERAL]),
            exempt: first_of(&["NO_PROXY", "no_proxy"]),
        }
    }

    /// Sets or unsets a variable. Fails on a name or value that no environment can hold.
    #[allow(unsafe_code)]
    pub(crate) fn set_env(&mut self, name: &[u8], value: Option<&[u8]>) -> bool {
        let has_nul = name.contains(&0) || value.is_some_and(|value| value.contains(&0));
        if name.is_empty() || name.contains(&b'=') || has_nul {
            return false;
        }
        let changed = &mut self.setting_mut::<Environment>().0;
        changed.retain(|(known, _)| known != name);
        changed.push((name.to_vec(), value.map(<[u8]>::to_vec)));
        if !self.host.shared {
            let name = OsStr::from_bytes(name);
            // SAFETY: this interpreter owns the process, so no other thread runs a script that
            // could read the environment. C libraries must see the change, `TZ` above all.
            unsafe {
                match value {
                    Some(value) => std::env::set_var(name, OsStr::from_bytes(value)),
                    None => std::env::remove_var(name),
                }
            }
        }
        true
    }

    /// Every variable, the process's first.
    pub(crate) fn environment(&self) -> Vec<(OsString, OsString)> {
        let mut all: Vec<_> = std::env::vars_os().collect();
        if std::env::var_os(HOME_VARIABLE).is_none() {
            all.push((HOME_VARIABLE.into(), default_home().into()));
        }
        all.retain(|(name, _)| !self.hides_from_process(name.as_bytes()));
        let request = self.host.variables.iter().map(|(name, value)| (&**name, Some(&**value)));
        let changed = self.setting::<Environment>().into_iter().flat_map(|changed| &changed.0);
        for (name, value) in request.chain(changed.map(|(name, value)| (&**name, value.as_deref())))
        {
            let name = OsStr::from_bytes(name);
            let value = value.filter(|value| !value.contains(&0)).map(OsStr::from_bytes);
            match (all.iter().position(|(known, _)| known == name), value) {
                (Some(at), Some(value)) => all[at].1 = value.into(),
                (Some(at), None) => drop(all.remove(at)),
                (None, Some(value)) => all.push((name.into(), value.into())),
                (None, None) => {}
            }
        }
        all
    }

    /// The file that a script means by `name`. Every file built-in resolves names through this.
    pub(crate) fn path(&self, name: &[u8]) -> PathBuf {
        let name = Path::new(OsStr::from_bytes(name));
        match self.setting::<WorkingDirectory>() {
            Some(directory) if !name.as_os_str().is_empty() => directory.0.join(name),
            _ => name.to_owned(),
        }
    }

    pub(crate) fn change_directory(&mut self, name: &[u8]) -> io::Result<()> {
        let directory = self.path(name).canonicalize()?;
        if !self.host.shared {
            return std::env::set_current_dir(directory);
        }
        if !directory.is_dir() {
            return Err(io::Error::from_raw_os_error(libc::ENOTDIR));
        }
        self.setting_mut::<WorkingDirectory>().0 = directory;
        Ok(())
    }

    /// A child process that inherits this script's environment and working directory.
    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().envs(self.environment()).current_dir(self.path(b"."));
        command
    }

    /// Writes to standard output, unbuffered as in newLISP. A closed pipe ends the script.
    pub(crate) fn write_stdout(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(output) = &mut self.host.output {
            output.extend_from_slice(bytes);
            return Ok(());
        }
        match write_fully(libc::STDOUT_FILENO, bytes) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(Error::exit(141)),
            _ => Ok(()),
        }
    }
}
