//! Real servers from Debian's packages, each on a free port of loopback with a scratch folder.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use nix::unistd::{User, geteuid};
use tempfile::TempDir;

use super::site::{Process, eventually, scratch};

/// A port that is free now. It is below the range from which the system gives out ports, so it
/// stays free while a server starts or restarts.
pub(crate) fn free_port() -> u16 {
    static NEXT: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let candidate = || {
        10_000
            + (std::process::id() * 97 + NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed))
                % 20_000
    };
    std::iter::repeat_with(|| candidate() as u16)
        .find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok())
        .unwrap()
}

/// Finds a program on `PATH` or where Debian keeps it.
fn program(name: &str) -> Command {
    let postgres = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten()
        .map(|version| version.path().join("bin"));
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders =
        postgres.chain(std::env::split_paths(&path)).chain([PathBuf::from("/usr/sbin")]);
    let found = folders.find_map(|folder| Some(folder.join(name)).filter(|file| file.is_file()));
    Command::new(found.unwrap_or_else(|| panic!("{name} is not installed; .ci/run installs it")))
}

/// Servers refuse to run as root, so under root they run as nobody.
fn unprivileged(mut command: Command, folder: &Path) -> Command {
    if geteuid().is_root() {
        let nobody = User::from_name("nobody").unwrap().unwrap();
        std::os::unix::fs::chown(folder, Some(nobody.uid.as_raw()), None).unwrap();
        command.uid(nobody.uid.as_raw()).gid(nobody.gid.as_raw());
    }
    command.current_dir(folder).stdin(Stdio::null());
    command
}

fn succeed(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {output:?}");
}

pub(crate) struct Service {
    pub(crate) port: u16,
    /// For a database, its URL.
    pub(crate) url: String,
    command: Command,
    /// Succeeds once the server takes requests, where an open port does not show that.
    probe: Option<Command>,
    stop_signal: Signal,
    process: Option<Process>,
    folder: TempDir,
}

impl Service {
    fn new(folder: TempDir, port: u16, command: Command) -> Self {
        Self {
            port,
            url: String::new(),
            command,
            probe: None,
            stop_signal: Signal::SIGTERM,
            process: None,
            folder,
        }
    }

    fn started(mut self) -> Self {
        self.start();
        self
    }

    pub(crate) fn start(&mut self) {
        let log = fs::File::create(self.folder.path().join("output.log")).unwrap();
        // Apache signals its whole process group when it stops.
        let child = self
            .command
            .process_group(0)
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap();
        let process = self.process.insert(Process(child));
        eventually("the service answers", || {
            let log = || fs::read_to_string(self.folder.path().join("output.log")).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "the service has ended:\n{}", log());
            TcpStream::connect(("127.0.0.1", self.port)).is_ok()
                && self.probe.as_mut().is_none_or(|it| it.output().unwrap().status.success())
        });
    }

    pub(crate) fn stop(&mut self) {
        self.process.take().map(|mut process| process.stop(self.stop_signal));
    }

    /// Where a database has its Unix socket.
    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn log(&self) -> String {
        super::text(&fs::read(self.folder.path().join("output.log")).unwrap())
    }

    pub(crate) fn postgres() -> Self {
        let (folder, port) = (scratch(), free_port());
        let tool = |name| unprivileged(program(name), folder.path());
        succeed(tool("initdb").args([
            "-D",
            "data",
            "-U",
            "tester",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        ]));
        let (mut server, mut probe) = (tool("postgres"), program("pg_isready"));
        server.args(["-D", "data", "-h", "127.0.0.1", "-F", "-p", &port.to_string()]);
        server.arg("-k").arg(folder.path());
        probe.args(["-h", "127.0.0.1", "-U", "tester", "-d", "postgres", "-p", &port.to_string()]);
        let mut service = Self::new(folder, port, server);
        (service.url, service.probe) =
            (format!("postgres://tester@127.0.0.1:{port}/postgres"), Some(probe));
        service.stop_signal = Signal::SIGINT;
        service.started()
    }

    /// PgBouncer, with more `settings`, in front of `postgres`.
    pub(crate) fn pgbouncer(postgres: &Self, mode: &str, settings: &str) -> Self {
        let (folder, port) = (scratch(), free_port());
        let config = format!(
            "[databases]\n* = host=127.0.0.1 port={}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
             unix_socket_dir =\nauth_type = trust\nauth_file = users\npool_mode = {mode}\n{settings}\n",
            postgres.port
        );
        fs::write(folder.path().join("pgbouncer.ini"), config).unwrap();
        fs::write(folder.path().join("users"), "\"tester\" \"\"\n").unwrap();
        let mut server = unprivileged(program("pgbouncer"), folder.path());
        server.arg("pgbouncer.ini");
        let mut service = Self::new(folder, port, server);
        service.url = format!("postgres://tester@127.0.0.1:{port}/postgres");
        // From version 1.23, SIGTERM waits for the clients to leave.
        service.stop_signal = Signal::SIGKILL;
        service.started()
    }

    /// `flags` are for the server.
    pub(crate) fn mariadb(flags: &[&str]) -> Self {
        let (folder, port) = (scratch(), free_port());
        let root = folder.path().display().to_string();
        let tool = |name| {
            let mut command = unprivileged(program(name), folder.path());
            command.args([
                "--no-defaults",
                &format!("--datadir={root}/data"),
                &format!("--tmpdir={root}"),
                "--innodb-log-file-size=8M",
            ]);
            command
        };
        succeed(tool("mariadb-install-db").args(["--skip-test-db", "--force"]));
        fs::write(
            folder.path().join("init.sql"),
            "CREATE DATABASE IF NOT EXISTS app CHARACTER SET utf8mb4;\n",
        )
        .unwrap();
        let (mut server, mut probe) = (tool("mariadbd"), program("mariadb"));
        server.args([
            "--bind-address=127.0.0.1",
            "--skip-grant-tables",
            "--innodb-flush-log-at-trx-commit=2",
        ]);
        server.args([
            format!("--port={port}"),
            format!("--socket={root}/socket"),
            format!("--init-file={root}/init.sql"),
        ]);
        server.args(flags);
        probe.args([
            "--no-defaults",
            "-h",
            "127.0.0.1",
            "-P",
            &port.to_string(),
            "-e",
            "SELECT 1",
            "app",
        ]);
        let mut service = Self::new(folder, port, server);
        (service.url, service.probe) =
            (format!("mysql://tester@127.0.0.1:{port}/app"), Some(probe));
        service.started()
    }

    /// Apache as shared hosting has it: CGI, `mod_rewrite` and `.htaccess`.
    pub(crate) fn apache(document_root: &Path) -> Self {
        let (folder, port) = (scratch(), free_port());
        let config = include_str!("apache.conf").replace("@PORT@", &port.to_string());
        fs::write(
            folder.path().join("apache.conf"),
            config.replace("@ROOT@", &document_root.to_string_lossy()),
        )
        .unwrap();
        let mut server = unprivileged(program("apache2"), folder.path());
        server.arg("-d").arg(folder.path()).args(["-f", "apache.conf", "-DFOREGROUND"]);
        Self::new(folder, port, server).started()
    }

    /// `smtp.py`, with a certificate of its own in `cert.pem`.
    pub(crate) fn smtp(mode: &str) -> Self {
        let (folder, port) = (scratch(), free_port());
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        fs::write(folder.path().join("cert.pem"), made.cert.pem()).unwrap();
        fs::write(folder.path().join("key.pem"), made.signing_key.serialize_pem()).unwrap();
        // Debian's own, which has Debian's modules.
        let mut server = unprivileged(Command::new("/usr/bin/python3"), folder.path());
        server.args(["-c", include_str!("smtp.py"), &port.to_string(), mode]);
        Self::new(folder, port, server).started()
    }

    /// nginx with `http` as the inside of its `http` block, in which `@PORT@` is its port.
    pub(crate) fn nginx(http: &str) -> Self {
        let (folder, port) = (scratch(), free_port());
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {kind};"))
            .concat();
        let config = format!(
            "daemon off; pid pid; events {{}} http {{ access_log off; {temporary} {http} }}"
        );
        fs::write(folder.path().join("nginx.conf"), config.replace("@PORT@", &port.to_string()))
            .unwrap();
        let mut server = unprivileged(program("nginx"), folder.path());
        server.arg("-p").arg(folder.path()).args(["-c", "nginx.conf", "-e", "error.log"]);
        Self::new(folder, port, server).started()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.stop();
    }
}
