"""How time grows when the input is ten times as large."""

import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import servers
from report import Options, row, table
from servers import DRAGONFLY, Server
from web import fetch

TEXT = '(set \'s (dup "añb€" (/ n 4)))'
# Each has a setup and the part that is timed; `n` is the size.
SNIPPETS = {
    "list: push at the end, then index": ("", "(dotimes (i n) (push i l -1)) (dotimes (i n) (l i))"),
    "list: pop at the end": ("(set 'l (sequence 1 n))", "(while l (pop l -1))"),
    "list: walk with rest": ("(set 'l (sequence 1 n))", "(while l (setq l (rest l)))"),
    "list: set each element": ("(set 'l (sequence 1 n))", "(dotimes (i n) (setf (l i) 0))"),
    "string: extend": ("", '(dotimes (i n) (extend s "añb"))'),
    "UTF-8: index each character": (TEXT, "(dotimes (i (utf8len s)) (s i))"),
    "UTF-8: index backwards": (TEXT, "(for (i -1 (- n)) (nth i s))"),
    "UTF-8: dostring and explode": (TEXT, "(dostring (c s) c) (explode s)"),
    "UTF-8: replace and find-all": (TEXT, '(find-all "ñ" s $0 2048) (replace "€" s "e" 2048)'),
    "hash: fill and list": ("(define H:H)", "(dotimes (i n) (H (string i) i)) (H)"),
}
ROWS = '<% (dotimes (i (int ($GET "n"))) %><tr><td><%= i %></td><td><%= "a<b" %></td></tr><% ) %>'


def snippet(setup: str, work: str, size: int) -> float:
    code = f"(begin (set 'n {size}) {setup} (time (begin {work})))"
    return float(subprocess.run([DRAGONFLY, "-n", "-e", code], check=True, capture_output=True).stdout)


def request(server: Server, path: str, form: str | None = None) -> float:
    start = time.perf_counter()
    fetch(server.url(path), form, "application/x-www-form-urlencoded")
    return (time.perf_counter() - start) * 1000


def new_template(server: Server, views: Path, size: int) -> float:
    name = f"large-{time.monotonic_ns()}"
    (views / f"{name}.html").write_text('<p><%= (+ 1 2) %> and <%= "a<b" %></p>\n' * size)
    return request(server, f"/{name}")


def growth(options: Options) -> None:
    def compare(name: str, measure: Callable[[int], float], size: int) -> None:
        small, large = (min(measure(n) for _ in range(options.rounds)) for n in [size, size * 10])
        row(name, f"{size:,}", f"{small:.1f}", f"{large:.1f}", f"{large / small:.1f}")

    table("work", "size", "ms", "ms at ten times the size", "growth")
    for name, (setup, work) in SNIPPETS.items():
        compare(name, partial(snippet, setup, work), 20_000)
    with servers.scratch_folder() as folder:
        views = folder / "site/views"
        views.mkdir(parents=True)
        (views / "rows.html").write_text(ROWS)
        (views / "form.html").write_text("<%= (length ($POST)) %>")
        with servers.dragonfly(views.parent) as server:
            compare("template: compile and run", partial(new_template, server, views), 1000)
            compare("template: rows", lambda n: request(server, f"/rows?n={n}"), 20_000)
            compare("form fields", lambda n: request(server, "/form", "&".join(f"k{i}=v" for i in range(n))), 900)
