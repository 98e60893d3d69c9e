"""Starts the `pyomo-ssal` command.

This module lies outside the package so that it can handle Ctrl-C during the package's import, which
takes a second.
"""

import os
import signal


def main() -> int:
    has_default_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if has_default_handler:
        signal.signal(signal.SIGINT, _exit_interrupted)
    from pyomo_ssal import cli

    try:
        if has_default_handler:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        return cli.main()
    except KeyboardInterrupt:
        return _exit_interrupted()


def _exit_interrupted(*_: object) -> int:
    """End the process at once, with the exit status of Ctrl-C.

    Raising KeyboardInterrupt would not do: an import may swallow it, or turn it into another error.
    """
    os.write(2, b"pyomo-ssal: interrupted\n")
    os._exit(130)
