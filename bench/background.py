"""Open streams, large responses and jobs, against Node and pgbench."""

import os
import resource
import select
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

import servers
from report import Options, row, table
from servers import BENCH, DRAGONFLY, Server
from web import fetch, wrk

LISTENERS = 10_000
JOBS = 20_000
EVENTS = 21
# The statements of src/db/application/queue.rs.
NOW = "CAST(date_part('epoch', statement_timestamp()) * 1000 AS BIGINT)"
CLAIM_AND_DELETE = f"""UPDATE dragonfly_jobs_1 SET state = 1, attempts = attempts + 1, due = {NOW} + 10000
  WHERE id = (SELECT id FROM dragonfly_jobs_1 WHERE state = 0 AND due <= {NOW}
              ORDER BY due, id LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING id, attempts, name, arguments \\gset
DELETE FROM dragonfly_jobs_1 WHERE id = :id;
"""


def ask(server: Server, method: str, path: str) -> socket.socket:
    client = socket.create_connection(("127.0.0.1", server.port))
    client.sendall(f"{method} {path} HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n".encode())
    return client


def resident(server: Server) -> float:
    return servers.memory_field(server.process.pid, "status", "VmRSS")


def threads(server: Server) -> int:
    return len(list(Path(f"/proc/{server.process.pid}/task").iterdir()))


@contextmanager
def listening(server: Server) -> Iterator[tuple[select.epoll, dict[int, socket.socket]]]:
    clients = {}
    with select.epoll() as poll:
        for _ in range(LISTENERS):
            client = ask(server, "GET", "/events")
            while b"retry" not in (said := client.recv(4096)):
                if not said or said.startswith(b"HTTP/1.1 5"):
                    raise SystemExit(f"a listener was refused: {said!r}")
            clients[client.fileno()] = client
            poll.register(client, select.EPOLLIN)
        yield poll, clients
    for client in clients.values():
        client.close()


def broadcast(server: Server, poll: select.epoll, clients: dict[int, socket.socket]) -> float:
    """Milliseconds from a POST until every listener has its event."""
    waiting, began = set(clients), time.perf_counter()
    with ask(server, "POST", "/events"):
        while waiting:
            waiting.difference_update([ready for ready, _ in poll.poll() if b"data: hello" in os.read(ready, 4096)])
    return (time.perf_counter() - began) * 1000


def listeners(app: Path, options: Options) -> None:
    port = servers.free_port()
    node: list[str | Path] = [servers.program("node"), BENCH / "peers/events.js", str(port)]
    with servers.dragonfly(app) as ours, servers.dragonfly(app) as quiet, servers.running(node, port, app) as peer:
        wrk(ours.url("/hello"), 1)
        before = threads(ours)
        with listening(ours) as our_clients:
            memory, after = resident(ours), threads(ours)
            turns = [
                [wrk(it.url("/hello"), options.seconds).rate for it in (ours, quiet)] for _ in range(options.rounds)
            ]
            our_time = median(broadcast(ours, *our_clients) for _ in range(EVENTS))
        # One after the other, since a process may not be allowed 20,000 descriptors.
        with listening(peer) as its_clients:
            its_memory = resident(peer)
            its_time = median(broadcast(peer, *its_clients) for _ in range(EVENTS))
    rate, quiet_rate = map(median, zip(*turns, strict=True))
    row("10,000 listeners: MiB", f"{memory:.0f}", "Node", f"{its_memory:.0f}", f"{memory / its_memory:.2f}")
    row("threads with them", str(after), "without", str(before), "")
    row("one event to all: ms", f"{our_time:.0f}", "Node", f"{its_time:.0f}", f"{our_time / its_time:.2f}")
    row("hello meanwhile: requests/s", f"{rate:,.0f}", "without", f"{quiet_rate:,.0f}", f"{rate / quiet_rate:.2f}")


def large(app: Path, name: str, path: str, at_least: int, pause: float) -> None:
    """The most memory while a client reads with a pause after each megabyte, beside that after its first."""
    with servers.dragonfly(app) as server, ask(server, "GET", path) as client:
        readings = []
        for _ in range(at_least >> 20):
            if len(client.recv(1 << 20, socket.MSG_WAITALL)) < 1 << 20:
                raise SystemExit(f"{path} has ended too soon")
            readings.append(resident(server))
            time.sleep(pause)
    row(
        f"{name}: most MiB",
        f"{max(readings):.1f}",
        "at its start",
        f"{readings[0]:.1f}",
        f"{max(readings) / readings[0]:.2f}",
    )


def jobs(app: Path, options: Options) -> None:
    with servers.postgres(app.parent, "SET client_min_messages = warning") as database:
        url = f"postgres://bench@127.0.0.1:{database.port}/postgres"
        (app / "claim.sql").write_text(CLAIM_AND_DELETE)
        psql = [servers.program("psql"), "-XAtq", url, "-c"]
        work: list[str | Path] = [DRAGONFLY, "work", app, "--once"]
        pgbench: list[str | Path] = [servers.program("pgbench"), "-n", "-M", "prepared", "-c4", "-j2", f"-t{JOBS // 4}"]
        rates: list[list[float]] = [[], []]
        with servers.dragonfly(app, {"DATABASE_URL": url}, ["--no-jobs"]) as server:
            for turn in range(2 * options.rounds):
                fetch(server.url("/jobs"), f'{{"count": {JOBS}}}')
                subprocess.run([*psql, "VACUUM ANALYZE dragonfly_jobs_1"], check=True)
                command, began = [*pgbench, "-f", app / "claim.sql", url] if turn % 2 else work, time.perf_counter()
                subprocess.run(command, env={**os.environ, "DATABASE_URL": url}, check=True, capture_output=True)
                rates[turn % 2].append(JOBS / (time.perf_counter() - began))
                left = subprocess.check_output([*psql, "SELECT count(*) FROM dragonfly_jobs_1"], text=True)
                if int(left):
                    raise SystemExit(f"{left.strip()} jobs are left")
    ours, its = map(median, rates)
    row("empty jobs a second, PostgreSQL", f"{ours:,.0f}", "pgbench", f"{its:,.0f}", f"{ours / its:.2f}")


def compare(options: Options) -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 1 << 20), most))
    table("measure", "Dragonfly", "beside", "that", "ratio")
    with servers.scratch_folder() as folder:
        app = shutil.copytree(BENCH / "background-app", folder / "app")
        with (app / "large.bin").open("wb") as file:
            file.truncate(1 << 30)
        listeners(app, options)
        large(app, "a 1 GiB download", "/download", 1 << 30, 0)
        large(app, "a million rows to a client that reads 5 MB a second", "/rows", 87_000_000, 0.2)
        jobs(app, options)
