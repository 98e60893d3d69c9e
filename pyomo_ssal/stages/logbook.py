"""How the best point and the bound have moved: kept for the report, and printed if asked."""

from __future__ import annotations

import io
import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

from pyomo_ssal.core.clock import Clock
from pyomo_ssal.report import Moment

logger = logging.getLogger("pyomo_ssal")
#: A line waits for this long after the last, since early points come by the hundred.
_SECONDS_PER_LINE = 0.3


class Logbook:
    def __init__(self, clock: Clock, tee: bool) -> None:
        self._clock, self._tee = clock, tee
        self.moments: list[Moment] = []
        self._last_said: Moment | None = None
        self._next_line = _SECONDS_PER_LINE
        self._screen: TextIO | None = None

    def say(self, message: str) -> None:
        logger.info(message)
        if self._tee:
            screen = self._screen or sys.stdout
            over_the_bar = "\r\x1b[K" if screen.isatty() else ""
            print(f"{over_the_bar}ssal: {message}", file=screen, flush=True)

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
            self._screen = sys.stdout
            if self._tee and isinstance(sys.stdout, io.TextIOWrapper):
                with suppress(OSError):
                    sys.stdout.flush()
                    self._screen = stack.enter_context(open(os.dup(sys.stdout.fileno()), "w"))
            try:
                yield
            finally:
                self._screen = None


def _shown(value: float | None) -> str:
    return "none" if value is None or not math.isfinite(value) else f"{value:.10g}"
