"""What every benchmark shares: its options, and tables in Markdown."""

from dataclasses import dataclass


@dataclass
class Options:
    rounds: int
    seconds: int
    only: str


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def table(*headings: str) -> None:
    row(*headings)
    row(*["---"] * len(headings))
