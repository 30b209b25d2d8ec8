"""What a reader or writer tells the user without stopping."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class InputWarning(UserWarning):
    """Something in a file was left out or assumed."""


def notify(message: str) -> None:
    """Warn from the caller's own line, since ours would tell them nothing."""
    if (notes := _held.get()) is not None:
        notes.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("paretoshop.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def held() -> Iterator[list[str]]:
    """Collect the notes, and tell nobody."""
    notes: list[str] = []
    token = _held.set(notes)
    try:
        yield notes
    finally:
        _held.reset(token)
