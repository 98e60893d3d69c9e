"""Calls back into Python during a run of HiGHS, so that the run can be paused or stopped."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import highspy

from pyomo_ssal.core.clock import OutOfTime, current_task

#: The type of `Task.every_tick`, which has another thread call an action many times a second.
Ticker = Callable[[Callable[[], object]], AbstractContextManager[bool]]


@contextmanager
def polled(
    highs: highspy.Highs, callback: Any, should_stop: Callable[[Any], bool], every_tick: Ticker
) -> Iterator[None]:
    """Ask `should_stop` from one of the interrupt callbacks of HiGHS, about once in each tick.

    HiGHS would call at every pivot or node, and wait for the GIL each time. So the callback
    switches itself off, and the next tick switches it on again.
    """
    kind, task = callback.callback_type, current_task()

    def tick() -> None:
        highs.startCallback(kind)
        if task.cancellation is not None:  # Presolve calls no callback, but looks at the time.
            highs.setOptionValue("time_limit", 0.0)

    def poll(event: Any) -> None:
        if has_ticks:
            highs.stopCallback(kind)
        if should_stop(event):
            highs.startCallback(kind)
            event.interrupt()

    callback.subscribe(poll)
    try:
        with every_tick(tick) as has_ticks:
            yield
    finally:
        callback.unsubscribe(poll)


def must_stop(check: Callable[[], None]) -> bool:
    """Whether the check raises `OutOfTime`, which must not pass through HiGHS."""
    try:
        check()
    except OutOfTime:
        return True
    return False
