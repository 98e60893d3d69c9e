"""Compiles kernels in a child process, which caches each one and ends when this process does.

A compilation in this process could not be stopped, and would hold the GIL against the solver. Here
the worker that needs the kernel is just paused, and the call may end without it.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pyomo_ssal.core.clock import current_task

_PROGRAM = "from pyomo_ssal.cli.compiler import serve; serve()"
_POLL_SECONDS = 0.1

#: Set to False in a process that is to compile for itself.
is_enabled = True


class Request(NamedTuple):
    """Asks the child to compile one kernel for one signature."""

    #: The module whose import defines the kernel.
    module: str
    #: The kernel's key in `jit.dispatchers`.
    kernel: str
    signature: Any


class _CompilerProcess:
    """Holds a child process that runs `cli.compiler.serve`, and reads requests from a pipe."""

    def __init__(self, is_urgent: bool) -> None:
        """Start the child. Unless urgent, it has low priority, and goes on to all other kernels."""
        self.parent_id = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, "urgent" if is_urgent else "idle"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)},
            **_detached(),
        )
        atexit.register(self.end)

    @property
    def is_usable(self) -> bool:
        """Whether the child is still running, and was not inherited through a fork."""
        return self.parent_id == os.getpid() and self.process.poll() is None

    def send(self, request: Request) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # The child has just ended, which the caller will see.
            # Pickled twice, so that the thread that reads the pipe need not import numba.
            pickle.dump(pickle.dumps(request), self.process.stdin)
            self.process.stdin.flush()

    def end(self) -> None:
        """Kill the child, unless this process is only a fork of the one that started it."""
        if self.parent_id == os.getpid():
            with suppress(OSError), self.process:
                self.process.kill()


#: The children that have been started, by whether they are urgent.
_compilers: dict[bool, _CompilerProcess] = {}
_lock = threading.Lock()


def wait_for(request: Request, is_compiled: Callable[[], bool]) -> None:
    """Pause the calling worker until the kernel is on disk, or the child has failed to make it.

    Return at once if no child can be used. Either way, the caller compiles what is still missing.
    """
    task = current_task()
    if not (is_enabled and _can_start_python() and task.can_be_paused):
        return
    for _ in range(2):  # An idle child may have been about to end when the request came.
        try:
            process = _send(request, task.is_awaited)
        except OSError:
            return
        while process.poll() is None and not is_compiled():
            task.pause_until(_timer(_POLL_SECONDS))
        if process.returncode or is_compiled():
            return


def _detached() -> dict[str, Any]:
    """Return the options of `Popen` that keep Ctrl-C, which is for the caller, from the child."""
    if sys.platform == "win32":
        # Windows ignores `start_new_session`, and would open a console if the caller has none.
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


def _can_start_python() -> bool:
    """Whether `sys.executable` is an interpreter, and not an application that embeds one."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not hasattr(sys, "frozen")


def _send(request: Request, is_urgent: bool) -> subprocess.Popen[bytes]:
    """Send the request to a child, starting one if need be, and return that child."""
    with _lock:
        compiler = _compilers.get(is_urgent)
        if compiler is None or not compiler.is_usable:
            compiler = _compilers[is_urgent] = _CompilerProcess(is_urgent)
        compiler.send(request)
        return compiler.process


def _timer(seconds: float) -> Callable[[], bool]:
    """Return a function that says whether these seconds have passed."""
    moment = time.perf_counter() + seconds
    return lambda: time.perf_counter() >= moment
