"""What a solve would change in the whole process, and how that is undone."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from pyomo.core.base.var import VarData

_SWITCH_SECONDS = 2e-4
_LOCK = threading.RLock()
_FIRST_PROCESS = os.getpid()


@contextmanager
def pyomo_silenced() -> Iterator[None]:
    """Drop what Pyomo logs in this thread. `LoggingIntercept` would silence every thread."""
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread or record.name.partition(".")[0] != "pyomo"

    loggers = logging.getLogger("pyomo"), logging.getLogger()
    handlers = [*(each for logger in loggers for each in logger.handlers), logging.lastResort]
    with ExitStack() as stack:
        for handler in filter(None, handlers):
            with _LOCK:
                handler.addFilter(passes)
            stack.callback(_remove_filter, handler, passes)
        yield


def _remove_filter(handler: logging.Handler, passes: object) -> None:
    """In a new list, since another thread may be going through the old one."""
    with _LOCK:
        handler.filters = [each for each in handler.filters if each is not passes]


@contextmanager
def stale_flags_kept(variables: Iterable[VarData]) -> Iterator[None]:
    """Solving any model marks the variables of all models stale. These get their flags back."""
    flags = [(variable, variable.stale) for variable in variables]
    try:
        yield
    finally:
        for variable, is_stale in flags:
            variable.stale = is_stale


class _QuickSwitching:
    """While any thread is inside, Python passes the GIL on promptly.

    HiGHS calls into Python all the time, and would wait 5 ms for another thread at each call.
    """

    def __init__(self) -> None:
        self._users, self._before = 0, 0.0

    def __enter__(self) -> None:
        with _LOCK:
            if not self._users:
                self._before = sys.getswitchinterval()
                sys.setswitchinterval(_SWITCH_SECONDS)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with _LOCK:
            self._users -= 1
            if not self._users:
                sys.setswitchinterval(self._before)


quick_switching = _QuickSwitching()


@contextmanager
def highs_threads_kept(is_serial: bool = True) -> Iterator[None]:
    """Leave no thread pool of HiGHS behind. Each thread of Python has its own.

    HiGHS sizes the pool at the first run, and then refuses any other `threads` option. A serial
    body makes do with any pool, and another gets a new one. In a forked child an earlier pool is
    left alone: its workers do not exist there, and ending them would crash the process.
    """
    import highspy

    probe = highspy.Highs()
    probe.setOptionValue("output_flag", False)
    probe.setOptionValue("threads", 1)
    # This makes a pool without workers, unless there is one of another size.
    has_workers = probe.run() == highspy.HighsStatus.kError
    may_end_it = not has_workers or not (is_serial or _may_be_forked())
    try:
        if may_end_it and not is_serial:
            highspy.Highs.resetGlobalScheduler(True)
        yield
    finally:
        if may_end_it:
            highspy.Highs.resetGlobalScheduler(True)


def _may_be_forked() -> bool:
    return os.getpid() != _FIRST_PROCESS or multiprocessing.parent_process() is not None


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
