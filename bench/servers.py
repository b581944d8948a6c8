"""Starts the servers that are measured, on loopback, and stops them again."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

BENCH = Path(__file__).resolve().parent
PROJECT = BENCH.parent
DRAGONFLY = Path(os.environ.get("DRAGONFLY", PROJECT / "target/release/dragonfly"))
EXAMPLE = ["config.lsp", "site", "views", "partials", "resources", "plugins-active", "migrations", "jobs"]
# The peers refuse to run as root.
PEER_USER = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else None


def program(pattern: str) -> str:
    """Finds a program on PATH or where Debian keeps it."""
    folders: list[str | Path] = [*os.get_exec_path(), "/usr/sbin", *Path("/usr/lib/postgresql").glob("*/bin")]
    for folder in folders:
        for found in Path(folder).glob(pattern):
            return str(found)
    raise SystemExit(f"{pattern} is not installed; docs/performance.md lists the packages")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dragonfly-bench-") as folder:
        if PEER_USER is not None:
            os.chown(folder, PEER_USER, -1)
        yield Path(folder)


def copy_example(target: Path) -> Path:
    target.mkdir()
    for name in EXAMPLE:
        copy = shutil.copytree if (PROJECT / name).is_dir() else shutil.copy
        copy(PROJECT / name, target / name)
    return target


def memory_field(pid: int, file: str, field: str) -> float:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field + ":")) / 1024


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    port: int

    def url(self, path: str) -> str:
        return f"http://127.0.0.1:{self.port}{path}"

    def mebibytes(self) -> float:
        """Memory of the process and its children, with shared pages counted once."""
        pid = self.process.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return sum(memory_field(each, "smaps_rollup", "Pss") for each in [pid, *map(int, children)])


@contextmanager
def running(
    command: Sequence[str | Path],
    port: int,
    folder: Path,
    environment: Mapping[str, str] | None = None,
    user: int | None = None,
) -> Iterator[Server]:
    """Runs a command until the block ends. Unless `port` is 0, waits for it to listen."""
    log = folder / f"{Path(command[0]).name}-{port}.log"
    with log.open("wb") as output:
        variables = {**os.environ, **(environment or {})}
        process = subprocess.Popen(command, cwd=folder, env=variables, user=user, stdout=output, stderr=output)
    try:
        while port and not is_listening(port):
            if process.poll() is not None:
                raise SystemExit(f"{command[0]} has ended:\n{log.read_text()}")
            time.sleep(0.05)
        yield Server(process, port)
    finally:
        process.send_signal(signal.SIGINT)
        process.wait()


def is_listening(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def dragonfly(app: Path, environment: Mapping[str, str] | None = None, flags: Sequence[str] = ()) -> Iterator[Server]:
    port = free_port()
    command: list[str | Path] = [DRAGONFLY, "serve", app, "--listen", f"127.0.0.1:{port}", *flags]
    with running(command, port, app.parent, environment) as server:
        yield server


@contextmanager
def postgres(folder: Path, schema: str) -> Iterator[Server]:
    """Without fsync, so that the clients are measured and not the disk."""
    port = free_port()
    create = [program("initdb"), "-D", "pg", "-U", "bench", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
    subprocess.run(create, cwd=folder, user=PEER_USER, check=True, capture_output=True)
    serve = [program("postgres"), "-D", "pg", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
    with running(serve, port, folder, user=PEER_USER) as server:
        address = ["-h", "127.0.0.1", "-p", str(port), "-U", "bench", "-d", "postgres"]
        while subprocess.run([program("pg_isready"), "-q", *address], check=False).returncode:
            time.sleep(0.1)
        subprocess.run([program("psql"), "-q", *address, "-c", schema], check=True)
        yield server


@contextmanager
def peers(folder: Path, environment: Mapping[str, str]) -> Iterator[tuple[Server, Server]]:
    """PHP-FPM behind nginx, and the same nginx with LuaJIT and plain files."""
    shutil.copytree(BENCH / "peers", folder / "peers")
    php_port, lua_port = free_port(), free_port()
    children = 2 * len(os.sched_getaffinity(0))
    blanks = {"SCRATCH": folder, "PHP_PORT": php_port, "LUA_PORT": lua_port, "PHP_CHILDREN": children}
    for name in ["nginx.conf", "php-fpm.conf"]:
        text = (BENCH / "peers" / name).read_text()
        for blank, value in blanks.items():
            text = text.replace(f"@{blank}@", str(value))
        (folder / name).write_text(text)
    fpm: list[str | Path] = [program("php-fpm*"), "-p", folder, "-y", folder / "php-fpm.conf"]
    nginx: list[str | Path] = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "nginx.log"]
    with (
        running(fpm, 0, folder, environment, PEER_USER) as php,
        running(nginx, lua_port, folder, user=PEER_USER) as lua,
    ):
        while not (folder / "php.socket").exists() and php.process.poll() is None:
            time.sleep(0.05)
        yield Server(php.process, php_port), lua
