"""Writing a result in the format that a file's extension names. The writers load on first use."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, require_writable, write_text

if TYPE_CHECKING:
    from paretoshop.fronts.result import Result
    from paretoshop.fronts.sources import ResultSource

TABLE_FORMATS = (".xlsx", ".csv", ".tsv")
FIGURE_FORMATS = (".png", ".svg", ".pdf")
REPORT_FORMATS = (".html", *TABLE_FORMATS, *FIGURE_FORMATS)
RESULT_FORMATS = (".json", *REPORT_FORMATS)


def report(result: ResultSource, out: PathLike, *, point: int | None = None) -> list[Path]:
    """Write a result as a page, a workbook, tables or a figure, and return the files written.

    `point` is the point to show, counting from 1. The default is the knee.
    """
    require_output(out, REPORT_FORMATS)
    return save_result(saved_result(result), out, point)


def saved_result(source: ResultSource) -> Result:
    """A result, or its file. A report is easily mistaken for that file."""
    from paretoshop.fronts.sources import result_from

    refuse_report(source)
    return result_from(source)


def refuse_report(source: object) -> None:
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in REPORT_FORMATS:
        raise InputError(f"{source}: this is not a result file. Give the .json file that solve --out writes")


def require_output(
    path: PathLike, formats: Collection[str] = RESULT_FORMATS, *, inputs: Collection[object] = ()
) -> str:
    """The file's extension. Fails now, rather than after a long search, if it cannot be written."""
    extension = Path(path).suffix.lower()
    if extension not in formats:
        cause = f'cannot write "{extension}" files' if extension else "the name has no extension"
        raise InputError(f"{path}: {cause}. Choose from: {', '.join(formats)}")
    for file in [path, dispatch_path(path)] if extension in (".csv", ".tsv") else [path]:
        protect_inputs(file, inputs)
        require_writable(file)
    return extension


def protect_inputs(out: PathLike, inputs: Iterable[object]) -> None:
    """Refuse to replace one of the inputs that are files, under any of its names."""
    for given in inputs:
        is_same = False
        with suppress(OSError, ValueError):  # one of them is no file
            is_same = isinstance(given, str | os.PathLike) and os.path.samefile(out, given)
        if is_same:
            raise InputError(f"{out}: writing it would replace an input. Choose another file")


def dispatch_path(path: PathLike) -> Path:
    """A text file holds one table, so the dispatch list goes beside the front."""
    return Path(path).with_stem(f"{Path(path).stem}-dispatch")


def save_result(result: Result, path: PathLike, point: int | None = None) -> list[Path]:
    from paretoshop.fronts.result_file import write_result

    extension = require_output(path)
    if extension == ".json":
        write_result(result, path)
    elif extension == ".html":
        from paretoshop.reports.page import render_page

        write_text(path, render_page(result, _chosen(result, point)))
    elif extension in FIGURE_FORMATS:
        from paretoshop.reports.figures import save_figure
        from paretoshop.reports.overview import overview_figure

        save_figure(overview_figure(result, _chosen(result, point)), path)
    else:
        from paretoshop.reports.spreadsheets import write_spreadsheets

        return write_spreadsheets(result, _chosen(result, point), Path(path))
    return [Path(path)]


def _chosen(result: Result, point: int | None) -> int:
    from paretoshop.fronts.choice import knee
    from paretoshop.reports.plans import index_of_point

    if point is not None:
        return index_of_point(point, len(result.points))
    return knee(result.values) if result.points else 0
