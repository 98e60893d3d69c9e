"""Tests the cache of compiled code, in real processes that run a copy of the package."""

import json
import os
import shutil
import subprocess
import sys
from unittest.mock import DEFAULT, Mock

import pytest
from support import ROOT

KERNEL = """
from pyomo_ssal.files.probe import STEP
from pyomo_ssal.jit.compiling import inlined, kernel

@inlined
def add_step(number):
    return number + STEP

@kernel
def advance(number):
    return add_step(number)
"""
COMPILING, NOT_KEPT = "once per installation", "cannot keep its compiled code"
UNSUPPORTED = "with this version of numba"

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork to be quick")


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "pyomo_ssal"
    shutil.copytree(ROOT / "pyomo_ssal", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "__init__.py").write_text("")  # Pyomo is not needed, and slow to import.
    (copy / "jit" / "probe.py").write_text(KERNEL)
    (copy / "files" / "probe.py").write_text("STEP = 1")
    return copy


def run(package, first="pass", last="pass", prefix=(), **variables):
    code = f"{first}; from pyomo_ssal.jit.probe import advance; print(advance(1)); {last}"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")} | variables
    done = subprocess.run(
        [*prefix, sys.executable, "-B", "-c", code],
        cwd=package.parent,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout), done.stderr


def test_a_change_in_any_file_or_a_damaged_cache_is_compiled_once(package):
    assert run(package)[0] == 2
    (package / "files" / "probe.py").write_text("STEP = 5")
    result, said = run(package)
    assert (result, COMPILING in said) == (6, True)
    (code,) = package.parent.rglob("*.nbc")
    intact = code.read_bytes()
    for damaged in intact[:1000] + b"\x55" * 64 + intact[1064:], b"":
        code.write_bytes(damaged)
        result, said = run(package)
        assert (result, COMPILING in said) == (6, True)
    assert run(package, last="from pyomo_ssal.jit import waits; assert not waits") == (6, "")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk(package):
    result, said = run(package, "from resource import *; setrlimit(RLIMIT_FSIZE, (64, 64))")
    assert (result, NOT_KEPT in said) == (2, True)


def test_no_writable_folder(package):
    blocked = package / "jit" / "__pycache__"
    blocked.write_text("a file, so that no folder can be made here")
    places = dict.fromkeys(
        ["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME", "LOCALAPPDATA"], str(blocked)
    )
    result, said = run(package, **places)
    assert (result, NOT_KEPT in said, COMPILING in said) == (2, True, False)


@pytest.mark.skipif(not shutil.which("setpriv"), reason="needs a way to make root heed write bits")
def test_code_in_a_read_only_installation_is_used(package):
    home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(package.parent / "home")}
    run(package, **home)
    subprocess.run(["chmod", "-R", "a-w", package], check=True)
    unprivileged = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    try:
        assert run(package, prefix=unprivileged if os.getuid() == 0 else [], **home) == (2, "")
    finally:
        subprocess.run(["chmod", "-R", "u+w", package], check=True)


def test_a_file_that_is_being_read_is_replaced_a_moment_later(tmp_path, monkeypatch):
    """Windows refuses to replace it until the reader has closed it."""
    from pyomo_ssal.jit import caching

    new, old = tmp_path / "new", tmp_path / "old"
    new.write_bytes(b"new")
    old.write_bytes(b"old")
    refusing = Mock(wraps=os.replace, side_effect=[PermissionError, PermissionError, DEFAULT])
    monkeypatch.setattr(os, "replace", refusing)
    caching._replace(new, old)
    assert old.read_bytes() == b"new"


def run_with_later_numba(package, changes):
    """Return, for each change, the result and the log of a first and of a second run."""
    done = subprocess.run(
        [sys.executable, "-B", ROOT / "tests" / "jit" / "later_numba.py", *changes],
        cwd=package.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@needs_fork
@pytest.mark.parametrize(
    "changes",
    [
        ["serialize", "compiler", "rtsys", "magic_tuple", "_reduce", "_rebuild"],
        ["_cache", "compile", "targetctx", "load_overload", "save_overload"],
    ],
    ids=["serialisation", "dispatcher"],
)
def test_a_numba_that_breaks_the_cache_runs_current_code_and_says_so_once(package, changes):
    runs = run_with_later_numba(package, changes)
    for change in changes:
        (first, first_log), (second, second_log) = runs[change]
        assert (first, second) == (6, 6), change
        assert first_log.count(UNSUPPORTED) <= second_log.count(UNSUPPORTED) == 1, change


@needs_fork
def test_a_numba_without_its_private_options_or_its_own_cache_still_uses_ours(package):
    options = ["_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline", "cpu"]
    changes = [*options, "caching", "appdirs"]
    runs = run_with_later_numba(package, changes)
    for change in changes:
        (result, log), second_run = runs[change]
        assert (result, UNSUPPORTED in log, second_run) == (6, False, [6, ""]), change


def test_the_installed_numba_has_the_options_that_make_kernels_fast():
    from pyomo_ssal.jit.compiling import inlined

    options = {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline"}
    assert options <= inlined(lambda: 0).targetoptions.keys()
