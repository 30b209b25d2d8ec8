"""Running a search in a thread, so that the caller's thread can report progress and take Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from paretoshop.fronts.budget import Budget

_BEAT = 0.05
_GRACE = 0.3
# Launchers such as `uv run` and `timeout` can deliver one key press twice.
_ECHO = 1.0


class CtrlC:
    """A signal handler that only takes note of the first Ctrl-C. A later one raises as usual."""

    def __init__(self) -> None:
        self.pressed = False
        self._pressed_at = 0.0

    def __call__(self, *_: object) -> None:
        if not self.pressed:
            self.pressed, self._pressed_at = True, time.monotonic()
        elif time.monotonic() > self._pressed_at + _ECHO:
            raise KeyboardInterrupt


@contextmanager
def holding_ctrl_c() -> Iterator[CtrlC]:
    """Shield work that must not be lost. Blocks may nest, and a program's own handler stays in charge."""
    current = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread():
        yield CtrlC()
    elif current is not signal.default_int_handler:
        yield current if isinstance(current, CtrlC) else CtrlC()
    else:
        signal.signal(signal.SIGINT, handler := CtrlC())
        try:
            yield handler
        finally:
            signal.signal(signal.SIGINT, current)


def supervise(search: Callable[[], None], budget: Budget, on_beat: Callable[[], None]) -> bool:
    """Run `search` until it returns, and call `on_beat` meanwhile. Returns whether Ctrl-C stopped it."""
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
            while not ctrl_c.pressed and not finished.wait(_BEAT):
                on_beat()
        except KeyboardInterrupt:
            ctrl_c()
        finally:
            budget.stop()
            # A compilation cannot be stopped, so the search may outlive this call by a moment.
            finished.wait(_GRACE)
    # Ctrl-C also reaches a solver's child process, and the front must survive that solver's failure.
    if failures and not ctrl_c.pressed:
        raise failures[0]
    return ctrl_c.pressed
