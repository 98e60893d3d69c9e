"""Watching a solver, and stopping it, from another thread. Pyomo itself has no way to do that."""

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
    """If so, it also leaves the GIL free while it solves."""
    # Despite its base class, GUROBIFILE solves in this process, as Gurobi's other interfaces do.
    return isinstance(solver, SystemCallSolver | Cbc) or dialect_of(solver).stop_method is not None


class StopSignal:
    """On one solve. Its own thread holds them `on` the solver, and another may `pull`."""

    def __init__(self) -> None:
        self.is_sent = False
        #: Pyomo's legacy results, once the solver has ended.
        self.results: Any = None
        self._running: tuple[int, Any] | None = None

    @contextmanager
    def on(self, solver: Any) -> Iterator[None]:
        self._running = threading.get_ident(), solver
        try:
            yield
        finally:
            self._running = None

    def send(self) -> None:
        """A solver that has not quite begun ignores this, so pull until it has ended."""
        self.is_sent = True
        if (running := self._running) is None:
            return
        thread, solver = running
        method = dialect_of(solver).stop_method
        for thing in [getattr(solver, "_solver_model", None), *_in_use_by(thread)]:
            if isinstance(thing, subprocess.Popen):
                _kill(thing)
            elif method and type(thing).__module__.startswith(("highspy", "gurobipy")):
                with suppress(Exception):  # It may just have been freed, or be no model.
                    getattr(thing, method)()


def _in_use_by(thread: int) -> list[Any]:
    """The local variables of its calls into Pyomo, where interfaces keep a process or a model."""
    frames, frame = [], sys._current_frames().get(thread)
    while frame is not None and frame.f_globals.get("__package__") != __package__:
        frames.append(frame)
        frame = frame.f_back
    things = [thing for frame in frames for thing in list(frame.f_locals.values())]
    # Any other process only asks for the version, and Pyomo would remember its failure.
    is_solving = any(frame.f_code.co_name == "_apply_solver" for frame in frames)
    return [thing for thing in things if is_solving or not isinstance(thing, subprocess.Popen)]


def _kill(process: subprocess.Popen[Any]) -> None:
    """With its descendants, since the command may be only a launcher."""
    import psutil

    with suppress(psutil.Error, AttributeError):  # It has ended, or has no id yet.
        if process.returncode is None and process.pid is not None:
            parent = psutil.Process(process.pid)
            for each in [*parent.children(recursive=True), parent]:
                each.kill()
