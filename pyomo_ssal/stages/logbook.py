"""How the best point and the bound have moved: kept for the report, and printed if asked."""

from __future__ import annotations

import io
import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TextIO

from pyomo.common.log import LogStream

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.report import Moment

logger = logging.getLogger("pyomo_ssal")
#: A line waits for this long after the last, since early points come by the hundred.
_SECONDS_PER_LINE = 0.3


class Logbook:
    def __init__(self, clock: Clock, tee: Any) -> None:
        self._clock, self._tee = clock, tee
        self.moments: list[Moment] = []
        self._last_said: Moment | None = None
        self._next_line = _SECONDS_PER_LINE
        self._streams: list[TextIO] | None = None

    def say(self, message: str) -> None:
        logger.info(message)
        for stream in self._streams or streams_of(self._tee):
            # A user's own stream may have nothing but `write` and `flush`.
            over_the_bar = "\r\x1b[K" if getattr(stream, "isatty", bool)() else ""
            stream.write(f"{over_the_bar}ssal: {message}\n")
            stream.flush()

    def note(self, objective: float | None, bound: float | None) -> None:
        seconds = self._clock.elapsed
        if (objective, bound) != (self.moments[-1][1:] if self.moments else (None, None)):
            self.moments.append(Moment(seconds, objective, bound))
        if self.moments and self.moments[-1] is not self._last_said and seconds >= self._next_line:
            self._last_said, self._next_line = self.moments[-1], seconds + _SECONDS_PER_LINE
            self.say(f"{seconds:.1f} s: best {_shown(objective)}, bound {_shown(bound)}")

    @contextmanager
    def beside_a_solver(self) -> Iterator[None]:
        """Pyomo takes over the standard output during a solve, and its descriptor too."""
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
            return stack.enter_context(open(os.dup(stream.fileno()), "w"))
    return stream


def _shown(value: float | None) -> str:
    return "none" if value is None or not math.isfinite(value) else f"{value:.10g}"
