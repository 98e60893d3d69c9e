"""The history of the incumbent and the bound, which is kept for the report and may be printed."""

from __future__ import annotations

import io
import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from shutil import get_terminal_size
from typing import Any, TextIO

from pyomo.common.log import LogStream

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.report import Moment

logger = logging.getLogger("pyomo_ssal")
#: A line waits for this long after the last, since early solutions come by the hundred.
_SECONDS_PER_LINE = 0.3
_LAYOUT = "{:>8} {:>16} {:>16} {:>8}  {}"


class ProgressLog:
    def __init__(self, clock: Clock, tee: Any) -> None:
        self._clock, self._tee = clock, tee
        self.moments: list[Moment] = []
        self._finder = ""
        #: The incumbent's value and the bound on the last line, and when the next may come.
        self._shown: tuple[float | None, float | None] = None, None
        self._next_line = 0.0
        self._streams: list[TextIO] | None = None

    def say(self, message: str) -> None:
        """Print a line where `tee` says, and log it."""
        logger.info(message)
        for stream in self._streams or streams_of(self._tee):
            # A user's own stream may have nothing but `write` and `flush`.
            is_terminal = getattr(stream, "isatty", bool)()
            # Spaces, unlike an escape code, wipe out a progress bar on Windows consoles too.
            over_the_bar = f"\r{' ' * (get_terminal_size().columns - 1)}\r" if is_terminal else ""
            stream.write(f"{over_the_bar}ssal: {message}\n")
            stream.flush()

    def note(self, objective: float | None, bound: float | None, finder: str) -> None:
        """Add a moment to the history. Any thread may call this."""
        if (objective, bound) != (self.moments[-1][1:] if self.moments else (None, None)):
            self._finder = finder
            self.moments.append(Moment(self._clock.elapsed, objective, bound))

    def show(self, bound: float | None, prover: str, is_last: bool = False) -> None:
        """Print a line of the table if the incumbent or this bound is new, and a line is due."""
        objective, now = self.moments[-1].objective if self.moments else None, self._clock.elapsed
        texts = number(objective), number(bound)
        if texts == tuple(map(number, self._shown)) or not (is_last or now >= self._next_line):
            return
        if not self._next_line:
            self.say(_LAYOUT.format("time", "incumbent", "bound", "gap", "found by"))
        who = self._finder if objective != self._shown[0] else f"bound from {prover}"
        self.say(_LAYOUT.format(f"{now:.2f} s", *texts, percentage(objective, bound), who))
        self._shown, self._next_line = (objective, bound), now + _SECONDS_PER_LINE

    @contextmanager
    def beside_a_solver(self) -> Iterator[None]:
        """Write to copies of the streams during the body.

        Pyomo takes over the standard output during a solve, and its file descriptor too.
        """
        with ExitStack() as stack:
            self._streams = [_own_copy(stream, stack) for stream in streams_of(self._tee)]
            try:
                yield
            finally:
                self._streams = None


def streams_of(tee: Any) -> list[TextIO]:
    """Return the streams for whatever Pyomo's solvers take: a flag, streams or loggers."""
    if isinstance(tee, list | tuple):
        return [stream for each in tee for stream in streams_of(each)]
    if isinstance(tee, logging.Logger):
        return [LogStream(logging.INFO, tee)]
    if hasattr(tee, "write"):
        return [tee]
    return [sys.stdout] if tee and sys.stdout is not None else []


def _own_copy(stream: TextIO, stack: ExitStack) -> TextIO:
    if stream in (sys.stdout, sys.stderr) and isinstance(stream, io.TextIOWrapper):
        with suppress(OSError):
            stream.flush()
            return stack.enter_context(
                open(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace")
            )
    return stream


def number(value: float | None) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:.10g}"


def percentage(objective: float | None, bound: float | None) -> str:
    """Format the gap as a share of the objective."""
    if objective is None or bound is None or (not objective and bound):
        return "-"
    gap = abs(bound / objective - 1) if objective else 0.0
    return f"{100 * gap:.2f}%" if gap < 10 else "large"


def closing_line(ending: str, objective: float | None, bound: float | None, seconds: float) -> str:
    gap = percentage(objective, bound)
    figures = f"objective {number(objective)}, bound {number(bound)}, gap {gap}"
    return f"{ending}; {figures}, {seconds:.2f} s"
