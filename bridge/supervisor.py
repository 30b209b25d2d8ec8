"""Running a search in a thread, so that the caller's thread can report progress and take Ctrl-C."""

import threading
from collections.abc import Callable

from paretoshop.fronts.budget import Budget

_BEAT = 0.05
_GRACE_AFTER_INTERRUPT = 0.4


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

    interrupted = False
    try:
        threading.Thread(target=guarded, name="paretoshop-search", daemon=True).start()
        while not finished.wait(_BEAT):
            on_beat()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        budget.stop()
    # A compilation cannot be stopped, so the search may outlive this call by a moment.
    finished.wait(_GRACE_AFTER_INTERRUPT)
    if failures:
        raise failures[0]
    return interrupted
