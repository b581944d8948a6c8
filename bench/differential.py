#!/usr/bin/env python3
"""Runs generated programs in Dragonfly and in newLISP, and shrinks each one on which they differ."""

import argparse
import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence

import servers
from generator import SET_UP, Form, Step, program, set_up, written

BATCH = 400
# An error counts by its kind: what else its message says is on the differences page.
DRIVER = r"""
(define (step text home)
  (println (if (catch (eval-string text (sym home)) 'step-result)
               (string step-result)
               (first (parse step-result { in function| : |\n} 0)))))
(define (show name)
  (catch (print (if (context? (eval name)) (map (fn (it) (list it (eval it))) (symbols name)) (eval name)) " ")
         'step-result))
"""
ADDRESS = re.compile(r"@[0-9A-F]{6,}")


def script(steps: Sequence[Step], number: int) -> str:
    texts = [(home, written(form)) for home, form in steps]
    names = set_up(" ".join(text for _, text in texts))
    lines = [f'(println "\\n#{number}")', *(SET_UP[name] for name in names)]
    lines += [f"(global '{name})" for name in names if any(home != "MAIN" for home, _ in texts) and name.islower()]
    lines += [f'(step [text]{text}[/text] "{home}")' for home, text in texts]
    shown = [*names, *(["B@"] if any("B@" in text for _, text in texts) else [])]
    lines += [f"(show '{name})" for name in shown]
    if "B@" in shown:
        lines.insert(1, "(set 'B@:i 0)")
    # A short name keeps lists from being broken into lines in other places than when the program runs alone.
    return "\n".join(lines).replace("@", f"_{number:03}") + "\n"


def outputs(interpreter: str, programs: Sequence[Sequence[Step]], folder: str) -> list[str | None]:
    """What each program prints, or None where the interpreter crashes or hangs."""
    scripts, found = [script(steps, number) for number, steps in enumerate(programs)], list[str | None]()
    while len(found) < len(programs):
        with open(f"{folder}/batch.lsp", "w") as file:
            file.write(DRIVER + "".join(scripts[len(found) :]) + '(println "\\n#999")\n(exit)\n')
        try:
            printed = subprocess.run(
                [interpreter, "batch.lsp"], cwd=folder, capture_output=True, timeout=5, input=b""
            ).stdout
        except subprocess.TimeoutExpired as late:
            printed = late.stdout or b""
        *whole, _ = re.split(r"\n#\d+\n", printed.decode(errors="replace"))[1:] or [""]
        found += [" ".join(re.sub(r"_\d{3}", "", ADDRESS.sub("", text)).split()) for text in whole]
        found += [None] * (len(found) < len(programs))
    return found


class Comparison:
    def __init__(self, folder: str) -> None:
        self.folder, self.theirs = folder, servers.program("newlisp")

    def both(self, programs: Sequence[Sequence[Step]]) -> list[tuple[str | None, str | None]]:
        ours, theirs = (outputs(it, programs, self.folder) for it in (str(servers.DRAGONFLY), self.theirs))
        return list(zip(ours, theirs, strict=True))

    def differing(self, programs: Sequence[list[Step]]) -> list[list[Step]]:
        pairs = zip(programs, self.both(programs), strict=True)
        return [steps for steps, (ours, theirs) in pairs if theirs and ours != theirs and "overflow" not in theirs]

    def shrink(self, steps: list[Step]) -> list[Step]:
        while smaller := self.differing(sorted(simpler_programs(steps), key=lambda it: len(str(it)))[:BATCH]):
            steps = smaller[0]
        return steps


def within(form: Form) -> Iterator[Form]:
    if not isinstance(form, str):
        for item in form[1:] if isinstance(form[:1] and form[0], str) else form:
            yield item
            yield from within(item)


def simpler(form: Form) -> Iterator[Form]:
    """The form with one of its calls replaced by a call or a variable within that."""
    if isinstance(form, str) or not form:
        return
    if form[0] != "'":
        yield from (it for it in within(form) if isinstance(it, list) and it[:1] != ["'"] or it in list(SET_UP))
    for at, item in enumerate(form):
        is_header = at == 1 and form[0] in ("let", "letn", "letex", "local", "fn", "define", "dolist", "dotimes", "for")
        yield from ([*form[:at], other, *form[at + 1 :]] for other in simpler(item) if not is_header)


def simpler_programs(steps: list[Step]) -> Iterator[list[Step]]:
    for at, (home, form) in enumerate(steps):
        others = [[], *([[("MAIN", form)]] if home != "MAIN" else []), *([(home, it)] for it in simpler(form))]
        yield from (steps[:at] + other + steps[at + 1 :] for other in others if other or len(steps) > 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="that of the first program")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--shrink", type=int, default=30, help="how many differences to shrink and show")
    arguments = parser.parse_args()
    counts, seen = Counter[str](), set[str]()
    with tempfile.TemporaryDirectory() as folder:
        comparison, seeds = Comparison(folder), range(arguments.seed, arguments.seed + arguments.count)
        for start in range(0, len(seeds), BATCH):
            programs = [program(seed) for seed in seeds[start : start + BATCH]]
            for steps, (ours, theirs) in zip(programs, comparison.both(programs), strict=True):
                verdict = "newLISP crashes" if theirs is None else "same" if ours == theirs else "different"
                # newLISP's memory may have been damaged by an earlier program.
                if verdict == "different" and not comparison.differing([steps]):
                    verdict = "same when run alone"
                counts[verdict] += 1
                if verdict == "different" and counts[verdict] <= arguments.shrink:
                    small = comparison.shrink(steps)
                    text = " ".join(
                        written(form) if home == "MAIN" else f"in P: {written(form)}" for home, form in small
                    )
                    if text not in seen:
                        seen.add(text)
                        ((ours, theirs),) = comparison.both([small])
                        print(f"{text.replace('@', '')}\n  ours:    {ours}\n  newLISP: {theirs}", flush=True)
    print(", ".join(f"{verdict}: {count:,}" for verdict, count in counts.most_common()))
    raise SystemExit(counts["different"] > 0)


if __name__ == "__main__":
    main()
