"""Runs as the child process of `jit.background`, and compiles the kernels that it asks for."""

from __future__ import annotations

import importlib
import os
import pickle
import queue
import sys
import threading
from contextlib import suppress
from typing import BinaryIO

import psutil

from pyomo_ssal import jit
from pyomo_ssal.cli.samples import SAMPLES
from pyomo_ssal.jit import background

#: The process ends after this long with nothing to do.
_IDLE_SECONDS = 3.0
#: Before each sample, it waits this long for a request, since requests go first.
_SECONDS_BEFORE_SAMPLE = 0.3


def serve() -> None:
    """Compile what the parent requests. Unless urgent, run the samples to compile all the rest.

    Exit with 1 as soon as code cannot be cached, since the parent then has no use for it.
    """
    background.is_enabled = False
    samples = []
    if sys.argv[1] != "urgent":
        _lower_priority()
        samples = list(SAMPLES.values())
    requests: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=[_take_stdin(), requests], daemon=True).start()
    wait = _IDLE_SECONDS
    while jit.why_not_cached() is None:
        try:
            request = pickle.loads(requests.get(timeout=wait))
        except queue.Empty:
            if not samples:
                os._exit(0)
            samples.pop(0)()
        else:
            importlib.import_module(request.module)
            jit.dispatchers[request.kernel].compile(request.signature)
        wait = _SECONDS_BEFORE_SAMPLE if samples else _IDLE_SECONDS
    os._exit(1)


def _lower_priority() -> None:
    with suppress(psutil.AccessDenied):  # It is lower already, and only root may raise it.
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 15))


def _take_stdin() -> BinaryIO:
    """Return the pipe from the parent, and leave the null device as standard input.

    On Windows, loading a DLL can hang while another thread is blocked in reading standard input.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as null:
        os.dup2(null.fileno(), 0)
    return pipe


def _listen(pipe: BinaryIO, requests: queue.Queue[bytes]) -> None:
    """Pass the requests on until the parent has ended, which closes the pipe."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)
