"""Requests a second and latency, against PHP-FPM and nginx."""

import re
import shutil
import sqlite3
import subprocess
import urllib.request
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import servers
from report import Options, row, table
from servers import BENCH, Server

MESSAGE = '{"author":"Ada","body":"A message of an ordinary length, with a <tag> in it."}'
MESSAGES = "CREATE TABLE messages (id BIGSERIAL PRIMARY KEY, author TEXT, body TEXT)"


@dataclass
class Load:
    rate: float
    p99_ms: float


@dataclass
class Work:
    name: str
    path: str
    # Each peer's name, its server, and the ratio to it that is aimed for.
    peers: Sequence[tuple[str, Server, float]]
    body: str | None = None


def fetch(url: str, body: str | None = None, content_type: str = "application/json") -> bytes:
    request = urllib.request.Request(url, body.encode() if body else None, {"Content-Type": content_type})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return bytes(response.read())


def wrk(url: str, seconds: int, body: str | None = None) -> Load:
    command = [servers.program("wrk"), "-t1", "-c64", f"-d{seconds}s", "--latency", url]
    command += ["-s", str(BENCH / "post.lua"), "--", body] if body else []
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rate, p99 = re.search(r"Requests/sec:\s+(\S+)", output), re.search(r"99%\s+([\d.]+)(\w+)", output)
    if not rate or not p99 or "Non-2xx" in output or "Socket errors" in output:
        raise SystemExit(f"requests failed:\n{output}")
    return Load(float(rate[1]), float(p99[1]) * {"us": 0.001, "ms": 1, "s": 1000}[p99[2]])


def in_turn(urls: Sequence[str], body: str | None, options: Options) -> list[Load]:
    if len({fetch(url, body) for url in urls}) != 1:
        raise SystemExit(f"these do not return the same bytes: {urls}")
    for url in urls:
        wrk(url, 1, body)
    rounds = [[wrk(url, options.seconds, body) for url in urls] for _ in range(options.rounds)]
    return [
        Load(median(load.rate for load in loads), median(load.p99_ms for load in loads))
        for loads in zip(*rounds, strict=True)
    ]


def make_app(app: Path) -> Path:
    shutil.copytree(BENCH / "app", app)
    (app / "site/asset.bin").write_bytes(bytes(range(256)) * 40)
    with sqlite3.connect(app / "fortunes.sqlite") as database:
        database.executescript((BENCH / "fortunes.sql").read_text())
    return app


def enlarge(app: Path) -> Path:
    for view in range(500):
        (app / f"views/view-{view}.html").write_text(f"<p><%= (Plugin{view % 20}:function-1 {view}) %></p>")
    for plugin in range(20):
        functions = "".join(f'(define (function-{n} x) (string "value " (+ x {n})))\n' for n in range(100))
        (app / f"plugins-active/plugin-{plugin}.lsp").write_text(f"(context 'Plugin{plugin})\n{functions}")
    return app


def without_active_plugins(app: Path) -> Path:
    shutil.rmtree(app / "plugins-active")
    return app


def compare(options: Options) -> None:
    schema = (BENCH / "fortunes.sql").read_text() + MESSAGES
    with servers.scratch_folder() as folder, servers.postgres(folder, schema) as database:
        app, url = make_app(folder / "app"), f"postgres://bench@127.0.0.1:{database.port}/postgres"
        dsn = f"pgsql:host=127.0.0.1;port={database.port};dbname=postgres;user=bench"
        with (
            servers.peers(folder, {"APP": str(app), "FORTUNES_DSN": dsn}) as (php, nginx),
            servers.dragonfly(app, {"FORTUNES_URL": url, "DATABASE_URL": url}) as ours,
            servers.dragonfly(enlarge(make_app(folder / "large"))) as large,
            servers.dragonfly(without_active_plugins(make_app(folder / "inactive"))) as inactive,
        ):
            works = [
                Work("hello", "/hello", [("PHP-FPM", php, 5), ("nginx, LuaJIT", nginx, 0.8)]),
                Work("page", "/page?name=Ada%26Bob", [("PHP-FPM", php, 3), ("nginx, LuaJIT", nginx, 1)]),
                Work("fortunes, SQLite", "/fortunes", [("PHP-FPM", php, 2.5)]),
                Work("fortunes, PostgreSQL", "/fortunes-pg", [("PHP-FPM", php, 1.5)]),
                Work("JSON POST, PostgreSQL", "/messages", [("PHP-FPM", php, 1.5)], MESSAGE),
                Work("10 KB asset", "/asset.bin", [("nginx", nginx, 0.6)]),
            ]
            table("work", "requests/s", "p99 ms", "peer", "its requests/s", "its p99 ms", "ratio", "target")
            for work in works:
                measure(work, ours, options)
            by_page = Work("fortunes, SQLite, plugin activated by the page", "/fortunes", [("PHP-FPM", php, 2.5)])
            measure(by_page, inactive, options)
            measure(Work("large application", "/hello", [("an empty one", ours, 0.7)]), large, options)
            print(f"\nMemory in MiB: Dragonfly {ours.mebibytes():.0f}, PHP-FPM {php.mebibytes():.0f}, ", end="")
            print(f"nginx {nginx.mebibytes():.0f}.")


def measure(work: Work, ours: Server, options: Options) -> None:
    if options.only not in work.name:
        return
    urls = [server.url(work.path) for server in [ours, *(peer for _, peer, _ in work.peers)]]
    own, *theirs = in_turn(urls, work.body, options)
    for (peer, _, target), load in zip(work.peers, theirs, strict=True):
        figures = [f"{own.rate:,.0f}", f"{own.p99_ms:.1f}", peer, f"{load.rate:,.0f}", f"{load.p99_ms:.1f}"]
        row(work.name, *figures, f"{own.rate / load.rate:.2f}", f"{target:g}")


def example_memory(options: Options) -> None:
    with servers.scratch_folder() as folder, servers.dragonfly(servers.copy_example(folder / "example")) as server:
        for path in ["/", "/templates", "/notebook", "/notes", "/style.css", "/hello/Ada"]:
            wrk(server.url(path), options.seconds)
        peak = servers.memory_field(server.process.pid, "status", "VmHWM")
        print(f"The example site under load peaks at {peak:.1f} MiB resident; the target is under 50.")
