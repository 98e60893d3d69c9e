"""Stops a running solver from another thread. Pyomo itself has no way to do that."""

from __future__ import annotations

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pyomo.contrib.appsi.solvers import Cbc
from pyomo.opt.solver import SystemCallSolver

from pyomo_ssal.solvers.dialects import dialect_of


def can_be_stopped(solver: Any) -> bool:
    """Whether a StopSignal can stop the solver. Such a solver also frees the GIL while it runs."""
    # Despite its base class, GUROBIFILE solves in this process, as Gurobi's other interfaces do.
    return isinstance(solver, SystemCallSolver | Cbc) or dialect_of(solver).stop_method is not None


class StopSignal:
    """Lets another thread stop one solve.

    The solving thread runs the solver inside `attached_to`, and the other thread calls `send`.
    """

    def __init__(self) -> None:
        self.is_sent = False
        #: Pyomo's legacy results, once the solver has ended.
        self.results: Any = None
        #: The id of the solving thread, and its solver, while a solve is running.
        self._running: tuple[int, Any] | None = None

    @contextmanager
    def attached_to(self, solver: Any) -> Iterator[None]:
        self._running = threading.get_ident(), solver
        try:
            yield
        finally:
            self._running = None

    def send(self) -> None:
        """Kill the solver's process, or call its method for stopping.

        A solver that has not quite begun misses this, so send it again until the solve has ended.
        """
        self.is_sent = True
        if (running := self._running) is None:
            return
        thread, solver = running
        method = dialect_of(solver).stop_method
        for candidate in [getattr(solver, "_solver_model", None), *_locals_in_pyomo(thread)]:
            if isinstance(candidate, subprocess.Popen):
                _kill(candidate)
            elif method and type(candidate).__module__.startswith(("highspy", "gurobipy")):
                with suppress(Exception):  # It may just have been freed, or be no model.
                    getattr(candidate, method)()


def _locals_in_pyomo(thread: int) -> list[Any]:
    """Return the local variables of the calls into Pyomo that the thread is in.

    Pyomo's interfaces keep the solver's process or native model there, and nowhere public.
    """
    frames = []
    frame = sys._current_frames().get(thread)
    # From the innermost call outwards, as far as the call that this package made.
    while frame is not None and frame.f_globals.get("__package__") != __package__:
        frames.append(frame)
        frame = frame.f_back
    values = [value for frame in frames for value in list(frame.f_locals.values())]
    # A process outside `_apply_solver` only asks for the solver's version. It must not be killed,
    # since Pyomo would remember that failure.
    if any(frame.f_code.co_name == "_apply_solver" for frame in frames):
        return values
    return [value for value in values if not isinstance(value, subprocess.Popen)]


def _kill(process: subprocess.Popen[Any]) -> None:
    """Kill the process and its descendants, since the command may be only a launcher."""
    import psutil

    with suppress(psutil.Error, AttributeError):  # It has ended, or has no id yet.
        if process.returncode is None and process.pid is not None:
            parent = psutil.Process(process.pid)
            for each in [*parent.children(recursive=True), parent]:
                # One failure must not spare the rest. On Windows a launcher takes its children
                # with it, and a console's host may refuse to be killed.
                with suppress(psutil.Error):
                    each.kill()
