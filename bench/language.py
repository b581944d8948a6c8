"""Whole processes: programs against newLISP and Lua, and one CGI request against newLISP's start."""

import os
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean, median

import servers
import web
from report import Options, row, table
from servers import BENCH, DRAGONFLY

Command = Sequence[str | Path]


def timed(command: Command, text: Path, environment: Mapping[str, str] | None = None) -> tuple[float, bytes]:
    """Milliseconds and output. `close_fds` is off so that Python starts the process the cheap way."""
    with text.open("rb") as stdin:
        start = time.perf_counter()
        done = subprocess.run(
            command, stdin=stdin, stdout=subprocess.PIPE, env=environment, close_fds=False, check=True
        )
        return (time.perf_counter() - start) * 1000, done.stdout


def in_turn(commands: Sequence[Command], text: Path, rounds: int) -> list[float]:
    results = [[timed(command, text) for command in commands] for _ in range(rounds)]
    if len({output for _, output in results[0]}) != 1:
        raise SystemExit(f"these print different things: {commands}\n{results[0]}")
    return [median(took for took, _ in runs) for runs in zip(*results, strict=True)]


def programs(options: Options) -> None:
    newlisp, lua, ratios = servers.program("newlisp"), servers.program("lua5.4"), []
    table("program", "Dragonfly ms", "newLISP ms", "ratio", "Lua 5.4 ms")
    with servers.scratch_folder() as folder:
        text = folder / "input.txt"
        text.write_text("".join(f"row number {n} has a few more words in it\n" for n in range(300_000)))
        for script in sorted(each for each in (BENCH / "programs").glob("*.lsp") if options.only in each.stem):
            run = f"(silent (load {{{script}}}) (exit))"
            commands: list[Command] = [[DRAGONFLY, "-n", "-e", run], [newlisp, "-n", "-e", run]]
            commands += [[lua, twin] for twin in [script.with_suffix(".lua")] if twin.exists()]
            ours, theirs, *beyond = in_turn(commands, text, options.rounds)
            ratios.append(theirs / ours)
            in_lua = "".join(f"{took:.0f}" for took in beyond)
            row(script.stem, f"{ours:.0f}", f"{theirs:.0f}", f"{ratios[-1]:.1f}", in_lua)
    print(f"\nGeometric mean {geometric_mean(ratios):.2f}, lowest {min(ratios):.2f}; the targets are 2.5 and 1.")


def cgi(options: Options) -> None:
    with servers.scratch_folder() as folder:
        site = web.without_active_plugins(web.make_app(folder / "app")) / "site"
        subprocess.run([DRAGONFLY, "install-cgi", site], check=True, capture_output=True)
        request = {
            "GATEWAY_INTERFACE": "CGI/1.1",
            "SERVER_PROTOCOL": "HTTP/1.1",
            "REQUEST_METHOD": "GET",
            "REQUEST_URI": "/page?name=Ada",
            "QUERY_STRING": "page&name=Ada",
            "SCRIPT_NAME": "/index.cgi",
            "SCRIPT_FILENAME": str(site / "index.cgi"),
            "DOCUMENT_ROOT": str(site),
        }
        page: Command = [site / "index.cgi"]
        start: Command = [servers.program("newlisp"), "-n", "-e", "1"]
        nothing = Path(os.devnull)
        if b"Made for Ada" not in timed(page, nothing, request)[1]:
            raise SystemExit("the CGI request did not give the page")
        runs = [(timed(page, nothing, request)[0], timed(start, nothing, {})[0]) for _ in range(options.rounds * 200)]
        ours, theirs = (median(times) for times in zip(*runs, strict=True))
        print(f"One CGI request for the page takes {ours:.2f} ms, and `newlisp -n -e 1` {theirs:.2f} ms: ", end="")
        print(f"{ours / theirs:.2f} times as long; the target is 1.4.")
