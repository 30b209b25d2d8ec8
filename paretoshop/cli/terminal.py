"""Output for people. Nothing printed here is read as markup or can steer the terminal."""

from __future__ import annotations

import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TextIO, cast

from paretoshop.instances.errors import InputError
from paretoshop.reports.wording import counted, number, printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType
    from rich.table import Table

__all__ = ["console", "counted", "number", "say", "say_written", "table", "warn"]

_UNLIMITED_WIDTH = 10_000
_READER_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL)  # a pipe, a terminal, and a pipe on Windows


def say(content: RenderableType = "", style: str | None = None) -> None:
    """Print a result, on stdout."""
    try:
        _write(sys.stdout, content, style)
    except OSError as error:
        _discard(sys.stdout)
        # If the reader or the terminal has gone, the command goes on, so its files and status stay right.
        if error.errno not in _READER_GONE:
            raise InputError(f"cannot write the output: {error.strerror}") from None


def warn(content: RenderableType, style: str | None = None) -> None:
    """Print a note, an error or progress, on stderr."""
    _write(_stderr(), content, style)


def say_written(files: Iterable[object]) -> None:
    warn(f"Wrote {' and '.join(map(str, files))}")


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A table for `say`. Columns that hold numbers are set to the right, and None is an empty cell."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        numeric = any(_is_number(row[index]) for row in listed)
        grid.add_column(Text(_printable(header)), justify="right" if numeric else "left", overflow="fold")
    for row in listed:
        grid.add_row(*(Text(_cell(value)) for value in row))
    return grid


def console(stream: TextIO | None = None) -> Console:
    """A console for live displays; on stderr unless told otherwise."""
    from rich.console import Console

    stream = stream or _stderr()
    width = None if stream.isatty() else _UNLIMITED_WIDTH
    return Console(file=stream, width=width, markup=False, emoji=False, highlight=False)


class _Expendable:
    """A stream whose loss, as when the terminal closes, must not end the command."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            _discard(self._stream)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _stderr() -> TextIO:
    return cast(TextIO, _Expendable(sys.stderr or io.StringIO()))


def _write(stream: TextIO | None, content: RenderableType, style: str | None) -> None:
    if stream is None:
        return
    if isinstance(content, str) and not (style and stream.isatty()):
        text = _printable(content) + "\n"
    else:
        text = _rendered(stream, _printable(content) if isinstance(content, str) else content, style)
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()


def _rendered(stream: TextIO, content: RenderableType, style: str | None) -> str:
    screen = console(stream)
    with screen.capture() as captured:
        screen.print(content, style=style, soft_wrap=isinstance(content, str))
    return "".join(line.rstrip() + "\n" for line in captured.get().splitlines())


def _discard(stream: TextIO) -> None:
    with suppress(io.UnsupportedOperation):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _printable(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def _cell(value: object) -> str:
    if value is None:
        return ""
    return number(value) if isinstance(value, float) else _printable(str(value))


def _is_number(value: object) -> bool:
    if isinstance(value, str):
        return re.fullmatch(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?%?", value) is not None
    return isinstance(value, int | float) and not isinstance(value, bool)
