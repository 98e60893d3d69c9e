"""Prints results, warnings and progress on the terminal."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TextIO


def printable(text: str, stream: TextIO | None = None) -> str:
    """Spell out control characters, and those that the stream (by default stdout) cannot encode.

    A name in a file could otherwise steer the terminal, or end the command with a traceback.
    """
    text = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
    encoding = (stream or sys.stdout).encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def show(*lines: object) -> None:
    for line in lines:
        print(printable(str(line)))


def tell(text: str) -> None:
    """Print a message on standard error, after the command's name."""
    print(f"pyomo-ssal: {printable(text, sys.stderr)}", file=sys.stderr)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def labelled(lines: Iterable[tuple[str, object]]) -> str:
    """Return a line for each label and its text, with the texts aligned."""
    return "\n".join(f"{label:<14}{text}".rstrip() for label, text in lines)


def grid(rows: Sequence[Sequence[str]], alignments: str) -> str:
    """Return the cells in columns. `alignments` has `<` or `>` for each column."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    formats = [f"{alignment}{width}" for alignment, width in zip(alignments, widths)]
    return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"


def _duplicate_of(descriptor: int) -> TextIO:
    """Open a copy of standard error. Python's default encoding on Windows lacks most letters."""
    encoding = sys.stderr.encoding or "utf-8"
    return open(os.dup(descriptor), "w", 1, encoding=encoding, errors="backslashreplace")


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keep what Python or a solver's library prints out of the results."""
    sys.stdout.flush()
    results = os.dup(1)
    os.dup2(2, 1)
    try:
        # Not sys.stderr itself: Pyomo captures that descriptor, and would read its own echo.
        with _duplicate_of(2) as log, redirect_stdout(log):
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
        _duplicate_of(sys.stderr.fileno()) as screen,
        tqdm(desc=label, bar_format="{desc} {elapsed}", file=screen, leave=False, delay=1) as bar,
    ):
        ticker = threading.Thread(target=tick, args=[bar])
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
