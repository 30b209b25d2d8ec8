"""Running a search in a thread, so that the caller's thread can report progress and take Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from paretoshop.fronts.budget import Budget

_POLL_SECONDS = 0.05  # too short for a person to notice
_GRACE_SECONDS = 0.3  # within which a search returns once its budget is spent
_ECHO_SECONDS = 1.0  # launchers such as `uv run` and `timeout` can deliver one key press twice
_TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class CtrlC:
    """A signal handler that only takes note of the first Ctrl-C. A later one raises as usual."""

    holding: "CtrlC | None" = None  # that of the main thread's outermost `holding_ctrl_c`

    def __init__(self) -> None:
        self.pressed = False
        self._pressed_at = 0.0

    def __call__(self, *_: object) -> None:
        if not self.pressed:
            self.pressed, self._pressed_at = True, time.monotonic()
        elif time.monotonic() > self._pressed_at + _ECHO_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def holding_ctrl_c() -> Iterator[CtrlC]:
    """Shield work that must not be lost. Blocks may nest, and a program's own handler stays in charge."""
    if threading.current_thread() is not threading.main_thread():
        yield CtrlC()
    elif CtrlC.holding:
        yield CtrlC.holding
    else:
        CtrlC.holding = ctrl_c = CtrlC()
        try:
            with _handling([signal.SIGINT], ctrl_c, instead_of=signal.default_int_handler):
                yield ctrl_c
        finally:
            CtrlC.holding = None


@contextmanager
def termination_as_ctrl_c(received: list[int]) -> Iterator[None]:
    """Let the first SIGTERM or SIGHUP act as Ctrl-C, and list all that come. A closing terminal sends two.

    Only for the command line: a program that calls `solve` must still end when it is told to.
    """

    def stop(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            if CtrlC.holding is None:
                raise KeyboardInterrupt
            CtrlC.holding.pressed = True

    with _handling(_TERMINATIONS, stop, instead_of=signal.SIG_DFL):
        yield


@contextmanager
def _handling(numbers: list[int], handler: Callable[..., None], instead_of: Any) -> Iterator[None]:
    """A signal that has another handler, or is ignored as under nohup, is left alone."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) is instead_of:
                    restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


def supervise(
    search: Callable[[], None],
    budget: Budget,
    on_poll: Callable[[], None],
    on_failure: Callable[[BaseException], None] | None = None,
) -> bool:
    """Run `search` until it returns, and call `on_poll` meanwhile. Returns whether Ctrl-C stopped it.

    An error in the search goes to `on_failure`, or else is raised.
    """
    failures: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            search()
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    with holding_ctrl_c() as ctrl_c:
        try:
            threading.Thread(target=guarded, name="paretoshop-search", daemon=True).start()
            while not ctrl_c.pressed and not finished.wait(_POLL_SECONDS):
                on_poll()
        except KeyboardInterrupt:
            ctrl_c()
        finally:
            budget.stop()
            # A compilation cannot be stopped, so the search may outlive this call by a moment.
            finished.wait(_GRACE_SECONDS)
    # Ctrl-C also reaches a solver's child process, and the front must survive that solver's failure.
    if failures and not ctrl_c.pressed:
        if on_failure is None:
            raise failures[0]
        on_failure(failures[0])
    return ctrl_c.pressed
