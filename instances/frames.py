"""DataFrames as tables, and tables as DataFrames. pandas is optional, and only `to_frame` imports it."""

import html
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from paretoshop.instances.errors import InputError

DataFrame = Any
_SHOWN_ROWS = 60
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


@dataclass(frozen=True, eq=False)
class FrameFile(os.PathLike[str]):
    """DataFrames by the name of their sheet. It passes wherever the path of a workbook does."""

    frames: Mapping[str, DataFrame]

    def __fspath__(self) -> str:
        return "DataFrame.xlsx"

    def __str__(self) -> str:
        return "DataFrame"


def is_frame(given: object) -> bool:
    return any(base.__name__ == "DataFrame" for base in type(given).__mro__)


def taking_frames(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Let a DataFrame stand for a table's file in any argument, also within a list or a dict."""

    @wraps(function)
    def call(*unnamed: _Arguments.args, **named: _Arguments.kwargs) -> _Returned:
        return function(*map(_as_files, unnamed), **{key: _as_files(each) for key, each in named.items()})

    return call


def as_workbook(given: Any) -> Any:
    """A DataFrame, or a dict of them by sheet, as one file. Anything else is left as it is."""
    given = _as_files(given)
    if isinstance(given, dict) and given and all(isinstance(each, FrameFile) for each in given.values()):
        return FrameFile({str(sheet): each.frames[""] for sheet, each in given.items()})
    return given


def _as_files(given: Any) -> Any:
    if isinstance(given, dict) and any(map(is_frame, given.values())):
        return {key: _as_files(each) for key, each in given.items()}
    if isinstance(given, list | tuple) and any(map(is_frame, given)):
        return list(map(_as_files, given))
    if type(given).__name__ == "Series" and all(isinstance(key, str) for key in getattr(given, "index", [0])):
        return given.to_dict()
    return FrameFile({"": given}) if is_frame(given) else given


def cells_of(frame: DataFrame) -> dict[int, dict[int, Any]]:
    """The cells that hold something, by row and column from 1. The titles are row 1."""
    if not hasattr(frame, "itertuples"):
        raise InputError("DataFrame: only pandas' can be read. Convert it with to_pandas()")
    if frame.columns.nlevels > 1:
        raise InputError("DataFrame: its columns have several levels. Give each column one title")
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    body = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
    rows = (
        {column: cell for column, cell in enumerate(map(_cell, row), 1) if cell != ""}
        for row in (frame.columns, *body)
    )
    return {number: row for number, row in enumerate(rows, 1) if row}


def _cell(value: Any) -> object:
    for conversion in ("to_pydatetime", "to_pytimedelta", "item"):
        if hasattr(value, conversion):
            value = getattr(value, conversion)()
    if isinstance(value, float) and value.is_integer():
        return int(value)  # one blank cell turns a column of order numbers into floats
    if getattr(value, "tzinfo", None):
        return value.isoformat()  # a workbook's dates have no zone, but a text may
    return value if isinstance(value, int | float | date | time | timedelta) else str(value).strip()


class Records(list[dict[str, Any]]):
    """A table, as a list of rows that name their columns."""

    def to_frame(self, columns: Iterable[str] | None = None) -> DataFrame:
        """The rows as a DataFrame, with these `columns` or with all."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_frame needs pandas: pip install pandas") from None
        return pandas.DataFrame(list(self), columns=None if columns is None else list(columns))

    def as_html(self, *captions: str) -> str:
        """For a notebook."""
        from tabulate import tabulate

        columns = list(dict.fromkeys(key for row in self for key in row))
        rows = [[_shown(row.get(key)) for key in columns] for row in self[:_SHOWN_ROWS]]
        if len(self) > _SHOWN_ROWS:
            captions += (f"The first {_SHOWN_ROWS} of {len(self):,} rows. to_frame() has all.",)
        table = tabulate(rows, columns, "html", disable_numparse=True) if rows else ""
        return "".join(f"<p>{html.escape(text)}</p>" for text in captions) + table

    _repr_html_ = as_html


def _shown(value: object) -> object:
    return f"{value:.8g}" if isinstance(value, float) else value
