"""Which files a command may write, and where its output goes when one of them cannot be written."""

import os
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from paretoshop.instances.errors import InputError
from paretoshop.instances.files import FileInUseError, PathLike, require_writable

TABLE_FORMATS = (".xlsx", ".csv", ".tsv")
FIGURE_FORMATS = (".png", ".svg", ".pdf")
REPORT_FORMATS = (".html", *TABLE_FORMATS, *FIGURE_FORMATS)
RESULT_FORMATS = (".json", *REPORT_FORMATS)


def refuse_report(source: object) -> None:
    """A report is easily mistaken for the result file."""
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in REPORT_FORMATS:
        raise InputError(f"{source}: this is not a result file. Give the .json file that solve --out writes")


def require_output(
    path: PathLike,
    formats: Collection[str] = RESULT_FORMATS,
    *,
    inputs: Collection[object] = (),
    is_shop: bool = False,
) -> str:
    """The file's extension. Fails now, rather than after a long search, if it cannot or must not be written.

    Only an output that `is_shop` may replace a shop, and only that or another result may replace a result.
    """
    extension = Path(path).suffix.lower()
    if extension not in formats:
        cause = f'cannot write "{extension}" files' if extension else "the name has no extension"
        raise InputError(f"{path}: {cause}. Choose from: {', '.join(formats)}")
    for file in written_files(path) if formats in (RESULT_FORMATS, REPORT_FORMATS) else [path]:
        protect_inputs(file, inputs)
        require_writable(file)
        if not is_shop and os.path.exists(file):
            _protect_shop(file, may_replace_result=formats == RESULT_FORMATS)
    return extension


def _protect_shop(file: PathLike, *, may_replace_result: bool) -> None:
    from paretoshop.instances.formats.recognition import content_of  # It loads the readers.

    content = content_of(file)
    if content == "shop" or (content == "result" and not may_replace_result):
        held = "a shop" if content == "shop" else "a result, with its shop"
        raise InputError(f"{file}: it holds {held}, which writing it would replace. Choose another file")


def protect_inputs(out: PathLike, inputs: Collection[object]) -> None:
    """Refuse to replace an input file, under any of its names. A shop may have several `files`."""
    for given in chain.from_iterable(getattr(each, "files", [each]) for each in inputs):
        is_same = False
        with suppress(OSError, ValueError):  # one of them is no file
            is_same = isinstance(given, str | os.PathLike) and os.path.samefile(out, given)
        if is_same:
            raise InputError(f"{out}: writing it would replace an input. Choose another file")


def dispatch_path(path: PathLike) -> Path:
    """A text file holds one table, so the dispatch list goes beside the front."""
    return Path(path).with_stem(f"{Path(path).stem}-dispatch")


def written_files(path: PathLike) -> list[Path]:
    """The files that a result takes."""
    return (
        [Path(path), dispatch_path(path)] if Path(path).suffix.lower() in (".csv", ".tsv") else [Path(path)]
    )


def write_output(write: Callable[[Path], object], path: PathLike) -> Path:
    """Write to the path or, if another program has that file open, beside it. Returns the path used."""
    try:
        write(Path(path))
    except FileInUseError as error:
        write(path := _unused(Path(path)))
        warnings.warn(f"{error}. Wrote {path} instead", stacklevel=2)
    return Path(path)


@contextmanager
def rescuing(save: Callable[[Path], object], path: PathLike) -> Iterator[None]:
    """If the block fails to write the path, keep what a search has found in a new .json file."""
    try:
        yield
    except Exception:
        import tempfile  # which --help does without

        for folder in (Path(path).parent, Path(tempfile.gettempdir())):
            with suppress(InputError, OSError):
                save(kept := _unused(folder / f"{Path(path).stem}.json"))
                warnings.warn(f"{path} could not be written, so the result is kept in {kept}", stacklevel=3)
                break
        raise


def _unused(path: Path) -> Path:
    names = chain([path], (path.with_stem(f"{path.stem}-{number}") for number in count(2)))
    return next(name for name in names if not name.exists() and not dispatch_path(name).exists())
