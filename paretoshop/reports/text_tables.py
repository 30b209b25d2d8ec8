"""Rows of named values as CSV, Markdown or LaTeX. Text stays text in each."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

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
}


def write_table(rows: Rows, path: PathLike) -> None:
    """CSV keeps every digit, and the formats for people keep four."""
    extension, columns = Path(path).suffix.lower(), _columns(rows)
    if extension == ".csv":
        write_delimited(path, [columns, *([_plain(row.get(column)) for column in columns] for row in rows)])
    else:
        write_text(path, (markdown if extension == ".md" else latex)(rows) + "\n")


def markdown(rows: Rows) -> str:
    header, *body = _cells(rows, markdown_text)
    rule = ["--:" if numeric else "---" for numeric in _numeric(rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, rule, *body])


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def latex(rows: Rows) -> str:
    """A plain tabular, which needs no package."""
    header, *body = (" & ".join(line) + r" \\" for line in _cells(rows, _latex_text))
    alignment = "".join("r" if numeric else "l" for numeric in _numeric(rows))
    rule = r"\hline"
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", rule, header, rule, *body, rule, r"\end{tabular}"]
    )


def _latex_text(text: str) -> str:
    return printable(text).translate(str.maketrans(_IN_LATEX))


def _columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(column for row in rows for column in row))


def _numeric(rows: Rows) -> list[bool]:
    return [any(isinstance(row.get(column), int | float) for row in rows) for column in _columns(rows)]


def _cells(rows: Rows, escaped: Callable[[str], str]) -> list[list[str]]:
    columns = _columns(rows)
    lines: list[Sequence[object]] = [columns, *([row.get(column) for column in columns] for row in rows)]
    return [[escaped(_shown(value)) for value in line] for line in lines]


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value + 0.0:.4g}"
    return "" if value is None else str(value)


def _plain(value: object) -> object:
    return value if isinstance(value, str | int | float | None) else str(value)
