"""The forms in which callers may name a shop or a result."""

from pathlib import Path

from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import read_result
from paretoshop.instances.cases import case, case_names
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats import read
from paretoshop.instances.shop import Shop

ShopSource = Shop | PathLike
ResultSource = Result | PathLike


def shop_from(source: ShopSource) -> Shop:
    """A shop, the path of its file, or the name of a bundled case."""
    if isinstance(source, Shop):
        return source
    path = Path(source)
    if str(source) in case_names() and not path.is_file():
        return case(str(source))
    if not path.exists() and not path.suffix:
        raise InputError(f'no file or bundled case "{source}".{suggestion(source, case_names())}')
    return read(path)


def result_from(source: ResultSource) -> Result:
    return source if isinstance(source, Result) else read_result(source)
