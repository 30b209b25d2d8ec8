"""The command line. This file imports next to nothing, so that Ctrl-C is handled from the first moment."""

import gc
import os
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from paretoshop.cli import status
from paretoshop.supervisor import termination_as_ctrl_c


def main() -> NoReturn:
    gc.set_threshold(50_000)  # imports and compilation make many objects, and little garbage
    code = run(sys.argv[1:])
    if code >= status.INTERNAL_ERROR and any(thread.daemon for thread in threading.enumerate()):
        # A solver that is still inside native code would crash the interpreter's shutdown.
        os._exit(code)
    # Spare the shutdown a search for garbage among all that the solvers loaded.
    gc.freeze()
    sys.exit(code)


def run(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    signals: list[int] = []
    try:
        with termination_as_ctrl_c(signals):
            from paretoshop.cli.app import dispatch

            code = dispatch(list(arguments))
    except BaseException as error:
        code = status.INTERRUPTED if _stems_from_ctrl_c(error) else status.INTERNAL_ERROR
        if code == status.INTERNAL_ERROR:
            with suppress(OSError):
                sys.excepthook(type(error), error, error.__traceback__)
                print("error: an internal error in paretoshop. Please report it.", file=sys.stderr)
    return status.SIGNALLED + signals[0] if signals else code


def _stems_from_ctrl_c(error: BaseException | None) -> bool:
    """An extension module that is interrupted while it loads raises an ImportError of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
