"""Compiling in a child process, which saves each kernel as it is done and ends when Python does.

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
_SECONDS_PER_LOOK = 0.1

#: Set to False in a process that is to compile for itself.
is_enabled = True


class Request(NamedTuple):
    module: str
    kernel: str
    signature: Any


class _Compiler:
    def __init__(self, is_urgent: bool) -> None:
        """Unless it is urgent, it runs at low priority, and goes on to all other kernels."""
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, "urgent" if is_urgent else "idle"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(path or "." for path in sys.path)},
            start_new_session=True,  # Ctrl-C is for the caller.
        )
        atexit.register(self.end)

    def send(self, request: Request) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):  # It has just ended, which the caller will see.
            pickle.dump(pickle.dumps(request), self.process.stdin)
            self.process.stdin.flush()

    def end(self) -> None:
        if self.owner == os.getpid():
            with suppress(OSError), self.process:
                self.process.kill()


#: By whether they are urgent.
_compilers: dict[bool, _Compiler] = {}
_lock = threading.Lock()


def wait_for(request: Request, is_compiled: Callable[[], bool]) -> None:
    """Pause the calling worker until the kernel is on disk, or the child has failed to make it."""
    task = current_task()
    is_python = Path(sys.executable or "").name.startswith("python") and not hasattr(sys, "frozen")
    if not (is_enabled and is_python and task.can_be_paused):
        return
    for _ in range(2):  # One that had nothing to do may have been about to end.
        try:
            process = _send(request, task.is_awaited)
        except OSError:
            return
        while process.poll() is None and not is_compiled():
            task.pause_until(_after(_SECONDS_PER_LOOK))
        if process.returncode or is_compiled():
            return


def _send(request: Request, is_urgent: bool) -> subprocess.Popen[bytes]:
    with _lock:
        compiler = _compilers.get(is_urgent)
        if compiler is None or compiler.owner != os.getpid() or compiler.process.poll() is not None:
            compiler = _compilers[is_urgent] = _Compiler(is_urgent)
        compiler.send(request)
        return compiler.process


def _after(seconds: float) -> Callable[[], bool]:
    moment = time.perf_counter() + seconds
    return lambda: time.perf_counter() >= moment
