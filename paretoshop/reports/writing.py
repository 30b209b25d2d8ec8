"""A result in the format that a file's extension names. Matplotlib is slow, so it loads on first use."""

import base64
import html
from functools import partial
from pathlib import Path

from paretoshop.fronts.outputs import (
    FIGURE_FORMATS,
    REPORT_FORMATS,
    require_output,
    write_output,
    written_files,
)
from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import write_result
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.files import PathLike, write_text
from paretoshop.reports.layout import chosen_index
from paretoshop.reports.page import render_page
from paretoshop.reports.spreadsheets import duties_paths, write_spreadsheets
from paretoshop.reports.wording import status_line


def report(
    result: ResultSource, out: PathLike, *, point: int | None = None, best: str | None = None
) -> list[Path]:
    """Write a result as a page, a workbook, tables or a figure, and return the files written.

    Args:
        result: A result, or its file.
        out: An .html, .xlsx, .csv, .tsv, .png, .svg or .pdf file.
        point: The point to show, from 1. The default is the most punctual or, with no due dates, the knee.
        best: Show the best plan in this objective.
    """
    require_output(out, REPORT_FORMATS, inputs=[result])
    result = result_from(result)
    return save_result(
        result, out, point if best is None or not result.points else chosen_index(result, point, best) + 1
    )


def save_result(result: Result, path: PathLike, point: int | None = None) -> list[Path]:
    require_output(path)
    for beside in duties_paths(result.shop, Path(path)):
        require_output(beside, [beside.suffix.lower()])
    written = write_output(partial(_write, result, point), path)
    return [*written_files(written), *duties_paths(result.shop, written)]


def notebook_view(result: Result) -> str:
    from paretoshop.reports.figures import canvas, gantt

    source = "According to its file, which was not verified: " if result.from_file else ""
    caption = f"<p>{source}{html.escape(status_line(result))}</p>"
    if not result.points:
        return caption
    image = base64.b64encode(canvas.png_of(gantt.overview_figure(result, chosen_index(result)))).decode()
    return f'{caption}<img src="data:image/png;base64,{image}" alt="The front and a Gantt chart">'


def _write(result: Result, point: int | None, path: Path) -> None:
    extension = path.suffix.lower()
    if extension == ".json":
        write_result(result, path)
    elif extension == ".html":
        write_text(path, render_page(result, point))
    elif extension in FIGURE_FORMATS:
        from paretoshop.reports.figures import canvas, gantt

        canvas.save_figure(gantt.overview_figure(result, chosen_index(result, point)), path)
    else:
        write_spreadsheets(result, chosen_index(result, point), path)
