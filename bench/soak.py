#!/usr/bin/env python3
"""Sends good, failing, runaway and rude requests for ten minutes, and checks that the server stays whole."""

import argparse
import http.client
import itertools
import resource
import shutil
import socket
import sys
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from threading import Event

import servers
import web
from servers import BENCH, Server

# The system refuses the server any more writable memory than this, and a refusal would end it.
MEMORY_CAP_MIB = 1024
# Few enough that requests queue.
MAX_WORKERS = 3
# Together they are sent more than the budget for responses.
DEAF_CLIENTS = 24
UPLOAD_BYTES = 30 << 20
GOOD_CLIENTS = 4
# Long enough for spare workers and idle connections to be let go.
QUIET_SECONDS = 45


@dataclass
class Footprint:
    threads: int
    descriptors: int


def footprint(server: Server) -> Footprint:
    process = Path(f"/proc/{server.process.pid}")
    return Footprint(len(list((process / "task").iterdir())), len(list((process / "fd").iterdir())))


def ask(connection: http.client.HTTPConnection, path: str, form: str | None = None) -> tuple[int, str]:
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    connection.request("POST" if form else "GET", path, form, headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def good_client(server: Server, stop: Event) -> Counter[str]:
    connection, tally = http.client.HTTPConnection("127.0.0.1", server.port), Counter[str]()
    page, fortunes = ask(connection, "/page?name=NAME")[1], ask(connection, "/fortunes")[1]
    for n in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
        for path, form, expected in [
            ("/hello", None, "Hello, world!"),
            (f"/page?name=n{n}&k{n}=1", None, page.replace("NAME", f"n{n}")),
            ("/fortunes", None, fortunes),
            ("/clean", f"name=s{n}&f{n}=1", f"1 s{n} 12\n"),
            ("/robots.txt", None, "User-agent: *\n"),
        ]:
            tally["good" if ask(connection, path, form) == (200, expected) else f"WRONG {path.split('?')[0]}"] += 1
    connection.close()
    return tally


def bad_client(kind: str, pause: float) -> Callable[[Server, Event], Counter[str]]:
    def client(server: Server, stop: Event) -> Counter[str]:
        tally = Counter[str]()
        for view in itertools.cycle(sorted((BENCH / "soak" / kind).iterdir())):
            if stop.wait(pause):
                break
            connection = http.client.HTTPConnection("127.0.0.1", server.port)
            tally[kind if ask(connection, f"/{kind}/{view.stem}")[0] == 500 else f"WRONG {view.stem}"] += 1
            connection.close()
        return tally

    return client


def rude_client(server: Server, stop: Event) -> Counter[str]:
    tally = Counter[str]()
    halves = [
        b"GET /page HTTP/1.1\r\nHost: a\r\n\r\n",
        b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 99\r\n\r\nab",
        b"\0\1",
    ]
    for half in itertools.takewhile(lambda _: not stop.wait(0.02), itertools.cycle(halves)):
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall(half)
        tally["abandoned"] += 1
    return tally


def deaf_clients(server: Server, stop: Event) -> Counter[str]:
    """Ask for a large page, and do not read. Of those who have waited longest, every other reads at last."""
    tally, waiting = Counter[str](), deque[http.client.HTTPConnection]()
    for n in itertools.takewhile(lambda _: not stop.wait(0.25), itertools.count()):
        waiting.append(http.client.HTTPConnection("127.0.0.1", server.port))
        waiting[-1].request("GET", "/large")
        if len(waiting) > DEAF_CLIENTS:
            oldest = waiting.popleft()
            if n % 2:
                tally["read late" if oldest.getresponse().read() == b"x" * 10_000_000 else "WRONG large"] += 1
            else:
                tally["never read"] += 1
            oldest.close()
    for connection in waiting:
        connection.close()
    return tally


def leaving_uploader(server: Server, stop: Event) -> Counter[str]:
    """Leaves in the middle of a large upload, or as soon as it is sent."""
    tally = Counter[str]()
    head = f"POST /hello HTTP/1.1\r\nHost: a\r\nContent-Type: image/png\r\nContent-Length: {UPLOAD_BYTES}\r\n\r\n"
    bodies = itertools.cycle([bytes(UPLOAD_BYTES), bytes(UPLOAD_BYTES // 2)])
    for body in itertools.takewhile(lambda _: not stop.wait(0.1), bodies):
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall(head.encode())
            client.sendall(body)
        tally["abandoned upload"] += 1
    return tally


def load(server: Server, seconds: int, tally: Counter[str]) -> list[float]:
    """Runs every kind of client, and gives the resident memory ten times a second."""
    clients = [good_client] * GOOD_CLIENTS + [bad_client("failing", 0.01), bad_client("runaway", 0.2), rude_client]
    clients += [deaf_clients, leaving_uploader]
    stop, samples, end = Event(), [], time.monotonic() + seconds
    with ThreadPoolExecutor(len(clients)) as threads:
        running = [threads.submit(client, server, stop) for client in clients]
        try:
            while time.monotonic() < end and not any(client.done() for client in running):
                samples.append(servers.memory_field(server.process.pid, "status", "VmRSS"))
                time.sleep(0.1)
        finally:
            stop.set()
        for client in running:
            tally += client.result()
    return samples


def minutes_of(samples: list[float], count: int) -> list[list[float]]:
    return [samples[len(samples) * n // count : len(samples) * (n + 1) // count] for n in range(count)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    minutes = parser.parse_args().minutes
    with servers.scratch_folder() as folder:
        app, tally = web.make_app(folder / "app"), Counter[str]()
        shutil.copytree(BENCH / "soak", app / "views", dirs_exist_ok=True)
        (app / "config.lsp").write_text("(set 'DF:REQUEST_TIMEOUT 1 'DF:REQUEST_MEMORY (* 32 1024 1024))")
        with servers.dragonfly(app, flags=["--max-workers", str(MAX_WORKERS)]) as server:
            resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (MEMORY_CAP_MIB << 20, MEMORY_CAP_MIB << 20))
            load(server, 60, tally)
            time.sleep(QUIET_SECONDS)
            before = footprint(server)
            samples = load(server, (minutes - 1) * 60, tally)
            time.sleep(QUIET_SECONDS)
            after, peak = footprint(server), servers.memory_field(server.process.pid, "status", "VmHWM")
    early, late = median(samples[:600]), median(samples[-600:])
    print(f"Requests: {dict(tally)}\nAt rest after the first minute: {before}\nAt rest in the end: {after}")
    print("Median MiB by the minute:", *(round(median(part)) for part in minutes_of(samples, minutes - 1)))
    print(f"Median MiB resident: {early:.1f} in the second minute, {late:.1f} in the last; the peak is {peak:.0f}.")
    is_whole = (
        not any(name.startswith("WRONG") for name in tally)
        and after.threads <= before.threads
        and after.descriptors <= before.descriptors
        and late <= early * 1.1
    )
    sys.exit(0 if is_whole else "The soak has failed.")


if __name__ == "__main__":
    main()
