"""What a solve would change in the whole process, and how that is undone."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from pyomo.common.log import LoggingIntercept
from pyomo.core.staleflag import StaleFlagManager


def pyomo_silenced() -> AbstractContextManager[object]:
    return LoggingIntercept(module="pyomo", level=logging.WARNING)


@contextmanager
def stale_flags_kept() -> Iterator[None]:
    """Solving any model marks the variables of all models stale, through one global counter."""
    state = dict(vars(StaleFlagManager))
    try:
        yield
    finally:
        vars(StaleFlagManager).update(state)


def release_highs_threads() -> None:
    """HiGHS sizes its thread pool at the first run and then refuses any other `threads` option."""
    import highspy

    highspy.Highs.resetGlobalScheduler(True)


@dataclass
class CtrlC:
    is_pressed: bool = False
    #: Called at the first press, in place of raising KeyboardInterrupt.
    cancel: Callable[[], None] | None = None


@contextmanager
def watching_ctrl_c() -> Iterator[CtrlC]:
    """highspy swallows a KeyboardInterrupt, and Pyomo then calls the solve an error."""
    ctrl_c = CtrlC()

    def interrupt(*_: object) -> None:
        cancel, ctrl_c.cancel, ctrl_c.is_pressed = ctrl_c.cancel, None, True
        if cancel is None:
            raise KeyboardInterrupt
        cancel()

    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield ctrl_c
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield ctrl_c
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
