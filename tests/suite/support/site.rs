//! Sites in scratch folders, and servers on them.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, ExitStatus, Output, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::{NamedTempFile, TempDir};

use super::http::{Answer, Call};
use super::{dragonfly, project};

/// Polls until `condition` holds. The bound only keeps a failure from hanging.
#[track_caller]
pub(crate) fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(90);
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// Readable by all, since some servers run as another user.
pub(crate) fn scratch() -> TempDir {
    tempfile::Builder::new()
        .prefix("dragonfly")
        .permissions(PermissionsExt::from_mode(0o755))
        .tempdir()
        .unwrap()
}

pub(crate) fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        fs::read_dir(from)
            .unwrap()
            .flatten()
            .for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    } else {
        fs::copy(from, to).unwrap();
    }
}

pub(crate) struct Site(TempDir);

impl Site {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let site = Self(scratch());
        files.iter().for_each(|(name, contents)| site.write(name, contents));
        site
    }

    pub(crate) fn copy_of(folder: &str) -> Self {
        let site = Self::with(&[]);
        copy(&project(folder), site.root());
        site
    }

    /// The example application at the top of the repository.
    pub(crate) fn example() -> Self {
        let site = Self::with(&[]);
        for part in [
            "config.lsp",
            "site",
            "views",
            "partials",
            "resources",
            "plugins-active",
            "migrations",
            "jobs",
        ] {
            copy(&project(part), &site.path(part));
        }
        site
    }

    pub(crate) fn root(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    /// Writes by renaming, as many editors do.
    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path.with_file_name(".saving"), contents).unwrap();
        fs::rename(path.with_file_name(".saving"), path).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> Output {
        dragonfly(self.root()).args(arguments).output().unwrap()
    }

    /// `dragonfly serve` on a free port, not yet started.
    pub(crate) fn serving(&self) -> Command {
        let mut command = dragonfly(self.root());
        command.args(["serve", "--listen", "127.0.0.1:0"]);
        command
    }

    pub(crate) fn serve(&self) -> Server {
        self.serve_with(&[])
    }

    pub(crate) fn serve_with(&self, flags: &[&str]) -> Server {
        Server::start(self.serving().args(flags))
    }
}

/// A process that is killed when this is dropped.
pub(crate) struct Process(pub(crate) Child);

impl Process {
    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub(crate) fn stop(&mut self, signal: Signal) -> ExitStatus {
        if self.0.try_wait().unwrap().is_none() {
            self.signal(signal);
        }
        self.0.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop(Signal::SIGKILL);
    }
}

pub(crate) struct Server {
    pub(crate) process: Process,
    pub(crate) port: u16,
    stdout: BufReader<ChildStdout>,
    stderr: NamedTempFile,
}

/// The port in a line that ends with a URL.
pub(crate) fn port_in(line: &str) -> Option<u16> {
    line.rsplit_once("127.0.0.1:")?.1.split('/').next()?.parse().ok()
}

impl Server {
    pub(crate) fn start(command: &mut Command) -> Self {
        let stderr = NamedTempFile::new().unwrap();
        let log = File::options().append(true).open(stderr.path()).unwrap();
        let mut child = command.stdout(Stdio::piped()).stderr(log).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let mut server = Self { process: Process(child), port: 0, stdout, stderr };
        server.port = port_in(&server.next_line())
            .unwrap_or_else(|| panic!("the server did not start:\n{}", server.log()));
        server
    }

    /// The next line of standard output.
    pub(crate) fn next_line(&mut self) -> String {
        let mut line = String::new();
        self.stdout.read_line(&mut line).unwrap();
        line
    }

    pub(crate) fn log(&self) -> String {
        super::text(&fs::read(self.stderr.path()).unwrap())
    }

    #[track_caller]
    pub(crate) fn assert_logged(&self, part: &str) {
        assert!(self.log().contains(part), "{part:?} is not in the log:\n{}", self.log());
    }

    pub(crate) fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    pub(crate) fn call(&self, method: &str, target: &str) -> Call {
        Call::new(self.port, method, target)
    }

    pub(crate) fn get(&self, target: &str) -> Answer {
        self.call("GET", target).send()
    }

    /// The body of a page that must succeed.
    #[track_caller]
    pub(crate) fn page(&self, target: &str) -> String {
        let answer = self.get(target);
        assert_eq!(answer.status, 200, "{target}\n{}", self.log());
        answer.text()
    }
}
