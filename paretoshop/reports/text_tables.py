"""Rows of named values as CSV, Markdown or LaTeX. Text stays text in each."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from tabulate import tabulate

from paretoshop.instances.files import PathLike, write_text
from paretoshop.instances.formats.tables import write_delimited
from paretoshop.reports.wording import printable

TABLE_EXTENSIONS = (".csv", ".md", ".tex")
Rows = Sequence[Mapping[str, object]]
_IN_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "†": r"$\dagger$",
    "−": "$-$",
    "≈": r"$\approx$",
}


class Bold(str):
    """A cell's text, in bold where the format has that."""


def write_table(rows: Rows, path: PathLike) -> None:
    """CSV keeps every digit, and the formats for people keep four."""
    extension, columns = Path(path).suffix.lower(), _columns(rows)
    if extension == ".csv":
        write_delimited(path, [columns, *([_plain(row.get(column)) for column in columns] for row in rows)])
    else:
        write_text(path, (markdown(rows) if extension == ".md" else latex(rows)) + "\n")


def latex(rows: Rows) -> str:
    return _table(rows, "latex_raw", latex_text, r"\textbf{{{}}}")


def markdown(rows: Rows) -> str:
    return _table(rows, "pipe", markdown_text, "**{}**")


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def latex_text(text: str) -> str:
    return printable(text).translate(str.maketrans(_IN_LATEX))


def _columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def _table(rows: Rows, style: str, escaped: Callable[[str], str], bold: str) -> str:
    """We escape the text: tabulate leaves Markdown as it is, and misses some of LaTeX."""
    columns = _columns(rows)
    sides = ["right" if any(isinstance(row.get(c), int | float) for row in rows) else "left" for c in columns]
    cells = [
        [
            (bold if isinstance(cell, Bold) else "{}").format(escaped(shown(cell)))
            for cell in map(row.get, columns)
        ]
        for row in rows
    ]
    return tabulate(cells, list(map(escaped, columns)), style, disable_numparse=True, colalign=sides or None)


def shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"
    return "" if value is None else str(value)


def _plain(value: object) -> object:
    return value if isinstance(value, str | int | float | None) else str(value)
