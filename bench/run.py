#!/usr/bin/env python3
"""Builds Dragonfly and measures it against its peers. docs/performance.md has the method."""

import argparse
import os
import subprocess
from collections.abc import Callable

import background
import growth
import language
import web
from report import Options
from servers import PROJECT

PARTS: dict[str, Callable[[Options], None]] = {
    "web": web.compare,
    "memory": web.example_memory,
    "background": background.compare,
    "cgi": language.cgi,
    "language": language.programs,
    "growth": growth.growth,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="what to measure; by default, all")
    parser.add_argument("--only", default="", help="only the web work or the programs whose name holds this")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=4, help="the length of one round of wrk")
    arguments = parser.parse_args()
    if "DRAGONFLY" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=PROJECT, check=True)
    for name in arguments.part or PARTS:
        print()
        PARTS[name](Options(arguments.rounds, arguments.seconds, arguments.only))


if __name__ == "__main__":
    main()
