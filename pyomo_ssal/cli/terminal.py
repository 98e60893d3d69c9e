"""What goes to the terminal."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout


def printable(text: str) -> str:
    """With control characters spelled out, so that a name in a file cannot steer the terminal."""
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def show(*lines: object) -> None:
    for line in lines:
        print(printable(str(line)))


def table(rows: Iterable[tuple[str, object]]) -> str:
    return "\n".join(f"{label:<14}{text}" for label, text in rows)


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keep what Python or a solver's library prints out of the results."""
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        # Not sys.stderr itself: Pyomo captures that descriptor, and would read its own echo.
        with open(os.dup(2), "w", buffering=1) as log, redirect_stdout(log):
            yield
    finally:
        os.dup2(results, 1)
        os.close(results)


@contextmanager
def ticking(label: str) -> Iterator[None]:
    """On a terminal, count the seconds while the body runs."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    done = threading.Event()

    def tick(bar: tqdm) -> None:
        while not done.wait(0.5):
            bar.update(0)

    # Pyomo takes over the standard descriptors during a solve.
    with (
        open(os.dup(sys.stderr.fileno()), "w") as screen,
        tqdm(desc=label, bar_format="{desc} {elapsed}", file=screen, leave=False, delay=1) as bar,
    ):
        ticker = threading.Thread(target=tick, args=[bar])
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
