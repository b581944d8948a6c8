#!/usr/bin/env python3
"""Sends good, failing and runaway requests for ten minutes, and checks that the server stays whole."""

import argparse
import http.client
import itertools
import shutil
import socket
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from threading import Event

import servers
import web
from servers import BENCH, Server

MEMORY_CAP_MIB = 512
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
    halves = [b"GET /page HTTP/1.1\r\nHost: a\r\n\r\n", b"POST / HTTP/1.1\r\nContent-Length: 99\r\n\r\nab", b"\0\1"]
    for half in itertools.takewhile(lambda _: not stop.wait(0.02), itertools.cycle(halves)):
        with socket.create_connection(("127.0.0.1", server.port)) as client:
            client.sendall(half)
        tally["abandoned"] += 1
    return tally


def load(server: Server, seconds: int, tally: Counter[str]) -> list[float]:
    """Runs every kind of client, and gives the resident memory ten times a second."""
    clients = [good_client] * GOOD_CLIENTS + [bad_client("failing", 0.01), bad_client("runaway", 0.2), rude_client]
    stop, samples, end = Event(), [], time.monotonic() + seconds
    with ThreadPoolExecutor(len(clients)) as threads:
        running = [threads.submit(client, server, stop) for client in clients]
        try:
            while time.monotonic() < end and not any(client.done() for client in running):
                samples.append(servers.memory_field(server.process.pid, "status", "VmRSS"))
                if samples[-1] > MEMORY_CAP_MIB:
                    server.process.kill()
                time.sleep(0.1)
        finally:
            stop.set()
        for client in running:
            tally += client.result()
    return samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    minutes = parser.parse_args().minutes
    with servers.scratch_folder() as folder:
        app, tally = web.make_app(folder / "app"), Counter[str]()
        shutil.copytree(BENCH / "soak", app / "views", dirs_exist_ok=True)
        (app / "config.lsp").write_text("(set 'DF:REQUEST_TIMEOUT 1 'DF:REQUEST_MEMORY (* 32 1024 1024))")
        with servers.dragonfly(app) as server:
            load(server, 60, tally)
            time.sleep(QUIET_SECONDS)
            before = footprint(server)
            samples = load(server, (minutes - 1) * 60, tally)
            time.sleep(QUIET_SECONDS)
            after, peak = footprint(server), servers.memory_field(server.process.pid, "status", "VmHWM")
    early, late = median(samples[:600]), median(samples[-600:])
    print(f"Requests: {dict(tally)}\nAt rest after the first minute: {before}\nAt rest in the end: {after}")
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
