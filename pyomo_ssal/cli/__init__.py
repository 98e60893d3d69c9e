"""The `pyomo-ssal` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from pyomo_ssal.cli.arguments import build_parser
from pyomo_ssal.cli.terminal import printable
from pyomo_ssal.errors import SSALError

_BAD_INPUT, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    try:
        status = arguments.command(arguments)
        sys.stdout.flush()
    except SSALError as error:
        print(f"pyomo-ssal: error: {printable(str(error))}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("pyomo-ssal: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    return status
