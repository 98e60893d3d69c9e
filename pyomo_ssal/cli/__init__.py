"""The `pyomo-ssal` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from pyomo_ssal.cli.arguments import build_parser
from pyomo_ssal.cli.commands import INTERRUPTED
from pyomo_ssal.cli.terminal import printable
from pyomo_ssal.errors import SSALError

_BAD_INPUT, _CLOSED_PIPE = 2, 141
_NO_MEMORY = "There is not enough memory for this model. Free some, or use a larger machine."


def main(argv: Sequence[str] | None = None) -> int:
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
        print("pyomo-ssal: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    print(f"pyomo-ssal: error: {printable(cause)}", file=sys.stderr)
    return _BAD_INPUT
