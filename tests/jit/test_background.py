"""Tests how the compiler's process is started."""

import subprocess
import sys
from unittest.mock import Mock

import psutil
import pytest

from pyomo_ssal.cli import compiler
from pyomo_ssal.jit import background


def test_on_windows_the_compiler_gets_neither_ctrl_c_nor_a_window(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        patch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
        options = background._detached()
    assert options == {"creationflags": 0x8000200}


@pytest.mark.parametrize(
    ("name", "expected"),
    [("python3.12", True), ("pythonw.exe", True), ("Python", True), ("uwsgi", False), ("", False)],
)
def test_only_an_interpreter_is_started(name, expected, monkeypatch):
    monkeypatch.setattr(sys, "executable", name)
    assert background._can_start_python() == expected


def test_a_priority_that_is_lower_already_does_not_end_the_compiler(monkeypatch):
    """Under `nice -n 19`, asking for 15 is refused."""
    monkeypatch.setattr(psutil.Process, "nice", refusing := Mock(side_effect=psutil.AccessDenied))
    compiler._lower_priority()
    refusing.assert_called_once()
