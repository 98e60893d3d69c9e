"""What a solve would change in the whole process, and how that is undone."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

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


@contextmanager
def passing_on_ctrl_c() -> Iterator[None]:
    """highspy swallows the KeyboardInterrupt, and Pyomo then calls the solve an error."""
    pressed = threading.Event()

    def interrupt(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt
