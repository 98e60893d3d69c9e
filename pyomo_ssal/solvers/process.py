"""Changes and restores the process-wide state that a solve touches.

That is Pyomo's logging, the stale flags, the GIL's switch interval, the thread pool of HiGHS, and
the handler of Ctrl-C.
"""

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

#: The GIL's switch interval inside `quick_switching`.
_SWITCH_SECONDS = 2e-4
_LOCK = threading.RLock()
#: The process that imported this module. A forked child inherits the value, but has another id.
_IMPORTING_PID = os.getpid()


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
    """Give the handler a new list without the filter, as another thread may be reading the old."""
    with _LOCK:
        handler.filters = [each for each in handler.filters if each is not passes]


@contextmanager
def stale_flags_kept(variables: Iterable[VarData]) -> Iterator[None]:
    """Restore these variables' stale flags on exit, since any solve marks all variables stale."""
    flags = [(variable, variable.stale) for variable in variables]
    try:
        yield
    finally:
        for variable, is_stale in flags:
            variable.stale = is_stale


class _QuickSwitching:
    """Makes Python pass the GIL on promptly, for as long as any thread is inside this context.

    HiGHS calls into Python all the time, and would wait 5 ms for another thread at each call.
    """

    def __init__(self) -> None:
        self._entries = 0
        self._usual_interval = 0.0

    def __enter__(self) -> None:
        with _LOCK:
            if not self._entries:
                self._usual_interval = sys.getswitchinterval()
                sys.setswitchinterval(_SWITCH_SECONDS)
            self._entries += 1

    def __exit__(self, *_: object) -> None:
        with _LOCK:
            self._entries -= 1
            if not self._entries:
                sys.setswitchinterval(self._usual_interval)


quick_switching = _QuickSwitching()


@contextmanager
def highs_threads_kept(is_serial: bool = True) -> Iterator[None]:
    """Leave no thread pool of HiGHS behind on exit.

    Each Python thread has its own pool. HiGHS sizes it at the first run, and then refuses any other
    `threads` option. With `is_serial` the body makes do with whatever pool there is, and otherwise
    it gets a new one. In a forked child an earlier pool is left alone: its workers do not exist
    there, and ending them would crash the process.
    """
    import highspy

    probe = highspy.Highs()
    probe.setOptionValue("output_flag", False)
    probe.setOptionValue("threads", 1)
    # This makes a pool without workers, unless there is one of another size.
    has_workers = probe.run() == highspy.HighsStatus.kError
    may_reset_pool = not has_workers or not (is_serial or _may_be_forked())
    try:
        if may_reset_pool and not is_serial:
            highspy.Highs.resetGlobalScheduler(True)
        yield
    finally:
        if may_reset_pool:
            highspy.Highs.resetGlobalScheduler(True)


def _may_be_forked() -> bool:
    return os.getpid() != _IMPORTING_PID or multiprocessing.parent_process() is not None


@dataclass
class CtrlC:
    """Records whether Ctrl-C was pressed during a solve, and holds the way to cancel that solve."""

    is_pressed: bool = False
    #: Called at the first press, in place of raising KeyboardInterrupt.
    cancel: Callable[[], None] | None = None


@contextmanager
def watching_ctrl_c() -> Iterator[CtrlC]:
    """Yield a record of whether Ctrl-C is pressed during the body.

    It is needed because highspy swallows a KeyboardInterrupt, and Pyomo then calls the solve an
    error. Only the main thread can watch, and a handler of the user's own is left in place.
    """
    ctrl_c = CtrlC()

    def interrupt(*_: object) -> None:
        ctrl_c.is_pressed = True
        cancel, ctrl_c.cancel = ctrl_c.cancel, None
        if cancel is None:
            raise KeyboardInterrupt
        cancel()

    has_default_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not has_default_handler or threading.current_thread() is not threading.main_thread():
        yield ctrl_c
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield ctrl_c
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
