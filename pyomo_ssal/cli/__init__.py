"""The `pyomo-ssal` command."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Sequence

from pyomo_ssal.cli.arguments import build_parser
from pyomo_ssal.cli.commands import INTERRUPTED
from pyomo_ssal.cli.terminal import tell
from pyomo_ssal.errors import SSALError

_BAD_INPUT, _CLOSED_PIPE = 2, 141
_NO_MEMORY = "There is not enough memory for this model. Free some, or use a larger machine."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or the process's own, and return its exit code."""
    arguments = build_parser().parse_args(argv)
    try:
        status = arguments.command(arguments)
        sys.stdout.flush()
        return status
    except SSALError as error:
        cause = str(error)
    except MemoryError:
        cause = _NO_MEMORY  # Printed below, once the traceback has let go of the model.
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        # Python flushes once more on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    tell(f"error: {cause}")
    return _BAD_INPUT


def _is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of our output has gone, which Windows reports as an invalid argument."""
    is_invalid_write = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and is_invalid_write)
