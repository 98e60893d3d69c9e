"""The child process of `jit.background`, which compiles the kernels that its parent asks for."""

from __future__ import annotations

import importlib
import os
import pickle
import queue
import sys
import threading

import psutil

from pyomo_ssal import jit
from pyomo_ssal.cli.samples import SAMPLES
from pyomo_ssal.jit import background

#: It ends after so long with nothing to do.
_IDLE_SECONDS = 3


def serve() -> None:
    background.is_enabled, samples = False, []
    if sys.argv[1] != "urgent":
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 15))
        samples = list(SAMPLES.values())
    requests: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    wait: float = _IDLE_SECONDS
    while jit.NOT_KEPT not in jit.notices:
        try:
            request = pickle.loads(requests.get(timeout=wait))
        except queue.Empty:
            if not samples:
                os._exit(0)
            samples.pop(0)()
        else:
            importlib.import_module(request.module)
            jit.dispatchers[request.kernel].compile(request.signature)
        wait = 0.3 if samples else _IDLE_SECONDS
    os._exit(1)


def _listen(requests: queue.Queue[bytes]) -> None:
    """Pass the requests on until the parent has ended, which closes the pipe."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
