"""Writing a result in the format that a file's extension names."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, require_writable

if TYPE_CHECKING:
    from paretoshop.fronts.result import Result

TABLE_FORMATS = (".xlsx", ".csv", ".tsv")
FIGURE_FORMATS = (".png", ".svg", ".pdf")
RESULT_FORMATS = (".json", ".html", *TABLE_FORMATS, *FIGURE_FORMATS)


def require_output(path: PathLike, formats: Collection[str] = RESULT_FORMATS) -> str:
    """The file's extension. Fails now, rather than after a long search, if it cannot be written."""
    extension = Path(path).suffix.lower()
    if extension not in formats:
        cause = f'cannot write "{extension}" files' if extension else "the name has no extension"
        raise InputError(f"{path}: {cause}. Choose from: {', '.join(formats)}")
    require_writable(path)
    return extension


def save_result(result: Result, path: PathLike) -> None:
    from paretoshop.fronts.result_file import write_result

    require_output(path)
    write_result(result, path)
