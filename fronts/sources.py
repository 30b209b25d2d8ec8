"""The forms in which callers may name a shop or a result."""

import os
from dataclasses import dataclass
from pathlib import Path

from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import read_result
from paretoshop.instances.cases import case, case_names
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.reading import read_shop, with_notes, with_options
from paretoshop.instances.frames import as_workbook
from paretoshop.instances.shop import Shop

ShopSource = Shop | PathLike
ResultSource = Result | PathLike


@dataclass(frozen=True)
class ShopFile(os.PathLike[str]):
    """A path or a case's name, with the options to read it by. It passes wherever a path does."""

    path: str
    options: Options

    def __fspath__(self) -> str:
        return self.path

    __str__ = __fspath__

    @property
    def files(self) -> list[PathLike | None]:
        return [self.path, *self.options.with_, self.options.prices, self.options.map]


def shop_from(source: ShopSource) -> Shop:
    """A shop, the path of its file, or the name of a bundled case."""
    if isinstance(source, Shop):
        return source
    source = as_workbook(source)
    _require_path(source, "a Shop, a path or the name of a case")
    source, options = (source.path, source.options) if isinstance(source, ShopFile) else (source, Options())
    if str(source) in case_names() and not os.path.isfile(source):
        return with_notes(lambda: with_options(case(str(source)), str(source), options), source, options)
    if not os.path.exists(source) and not Path(source).suffix:
        raise InputError(f'no file or bundled case "{source}".{suggestion(source, case_names())}')
    return read_shop(source, options)


def result_from(source: ResultSource) -> Result:
    if isinstance(source, Result):
        return source
    _require_path(source, "a Result or a path")
    return read_result(source)


def _require_path(source: object, expected: str) -> None:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected {expected}, not {quoted(source)}")
