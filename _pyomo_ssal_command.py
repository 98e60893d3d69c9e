"""Starts the `pyomo-ssal` command. It lies outside the package, whose import takes a second."""

import os
import signal


def main() -> int:
    is_default = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_default:
        signal.signal(signal.SIGINT, _leave)
    from pyomo_ssal import cli

    try:
        if is_default:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        return cli.main()
    except KeyboardInterrupt:
        return _leave()


def _leave(*_: object) -> int:
    """An import may swallow a KeyboardInterrupt, or turn it into another error."""
    os.write(2, b"pyomo-ssal: interrupted\n")
    os._exit(130)
