"""Runs the probe of `test_caching` under numbas whose private parts have changed.

Each run is a process of its own. It is forked, so that numba is imported and warmed up only once.
The arguments name the changes. For each, the results of two runs are printed as JSON: the first run
meets a stale cache, and the second whatever the first has left.
"""

import inspect
import io
import json
import logging
import multiprocessing
import sys
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType

import numba
from numba.core import caching, codegen, compiler, cpu, dispatcher


def rename(name, *modules):
    """Rename an attribute wherever the classes of these modules define or use it."""
    new_name = f"{name}_renamed"

    def renamed(code):
        return code.replace(
            co_names=tuple(new_name if each == name else each for each in code.co_names),
            co_consts=tuple(renamed(c) if isinstance(c, CodeType) else c for c in code.co_consts),
        )

    for module in modules:
        for _, owner in inspect.getmembers(module, inspect.isclass):
            if owner.__module__ != module.__name__:
                continue
            for key, member in list(vars(owner).items()):
                if inspect.isfunction(member):
                    member.__code__ = renamed(member.__code__)
                if key == name:
                    setattr(owner, new_name, member)
                    delattr(owner, name)


def remove_module(name):
    package, _, last = name.rpartition(".")
    sys.modules[name] = None
    vars(sys.modules[package]).pop(last, None)


def remove_attribute(kind, name):
    for owner in kind.__mro__:
        if name in vars(owner):
            delattr(owner, name)


CHANGES = {
    "nothing": lambda: None,
    "caching": partial(remove_module, "numba.core.caching"),
    "appdirs": partial(remove_module, "numba.misc.appdirs"),
    "serialize": partial(remove_module, "numba.core.serialize"),
    "compiler": partial(setattr, numba.core, "compiler", ModuleType("emptied")),
    "rtsys": partial(delattr, numba.core.runtime, "rtsys"),
    "magic_tuple": partial(remove_attribute, codegen.JITCPUCodegen, "magic_tuple"),
    "_reduce": partial(remove_attribute, compiler.CompileResult, "_reduce"),
    "_rebuild": partial(setattr, compiler.CompileResult, "_rebuild", len),  # Other arguments.
    **{name: partial(rename, name, dispatcher) for name in ("_cache", "compile", "targetctx")},
    **{
        name: partial(rename, name, dispatcher, caching)
        for name in ("load_overload", "save_overload")
    },
    **{
        name: partial(remove_attribute, cpu.CPUTargetOptions, name)
        for name in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline")
    },
    "cpu": partial(setattr, numba.core, "cpu", ModuleType("emptied")),
}


def run_probe(change):
    CHANGES[change]()
    logging.basicConfig(stream=(log := io.StringIO()))
    from pyomo_ssal.jit.probe import advance

    return advance(1), log.getvalue()


def in_child(change):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(run_probe, [change])


def main():
    sys.path.insert(0, ".")
    numba.njit(lambda number: number + 1)(1)
    in_child("nothing")
    (file,) = Path("cache").rglob("*.nbc")
    stale = file.read_bytes()
    Path("pyomo_ssal/files/probe.py").write_text("STEP = 5")
    results = {}
    for change in sys.argv[1:]:
        file.write_bytes(stale)
        results[change] = in_child(change), in_child(change)
    print(json.dumps(results))


if __name__ == "__main__":
    main()
