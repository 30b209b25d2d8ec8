"""Reading text as people save it, and writing files whole or not at all."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from typing import Any

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.memory import collector_paused

PathLike = str | os.PathLike[str]
LARGEST_FILE = 1 << 30
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]


class FileInUseError(InputError):
    """Another program, such as Excel, holds the file that was to be replaced."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size.
            size = os.fstat(file.fileno()).st_size
            content = b"" if size > LARGEST_FILE else file.read(size or LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {_cause(error)}") from None
    if max(size, len(content)) > LARGEST_FILE:
        raise InputError(f"{path}: the file is larger than the limit of 1 GiB")
    if not content or content.isspace():
        raise InputError(f"{path}: the file is empty")
    return content


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decoded(path, encoding)[0]


def decoded(path: PathLike, encoding: str | None = None) -> tuple[str, str]:
    """The text of a file, and its encoding: the given one, or else UTF-8, UTF-16 or Windows-1252."""
    if encoding:
        try:
            return read_bytes(path).decode(encoding).removeprefix("\ufeff"), encoding
        except LookupError:
            raise InputError(f"no encoding {quoted(encoding)}. Name one such as cp1251 or gbk") from None
        except UnicodeError:
            raise InputError(f"{path}: this is not text in the encoding {encoding}") from None
    from charset_normalizer import from_bytes  # Slow to import.

    # By default it refuses short tables for their many symbols, and obeys any "coding:" in the text.
    found = from_bytes(read_bytes(path), cp_isolation=ENCODINGS, threshold=inf, preemptive_behaviour=False)
    # Its first choice for a short UTF-8 table with a lone "€" is Windows-1252, which garbles the names.
    for match in sorted(found, key=lambda match: match.encoding != "utf_8"):
        if "\0" not in str(match):
            return str(match), match.encoding
    raise InputError(f"{path}: this is not a text file")


@collector_paused()
def read_json(path: PathLike, encoding: str | None = None) -> Any:
    text = read_text(path, encoding)
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not JSON: {_syntax_fault(text, error)}") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits") from None


def _syntax_fault(text: str, error: json.JSONDecodeError) -> str:
    before, rest = text[: error.pos].rstrip(), text[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated"):
        return "the file ends too early"
    if before.endswith(",") and rest.startswith(("]", "}")):
        return f"remove the comma before the {rest[0]}"
    if rest.startswith(("//", "/*", "#")):
        return "comments are not allowed"
    return f"{error.msg.lower()}, but found {quoted(rest[:20].splitlines()[0])}"


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"the key {quoted(key)} appears twice in one object")
            seen.add(key)
    return record


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same extension, which takes the file's place once it is whole."""
    with _scratch_for(path) as (scratch, target):
        yield scratch
        with open(scratch, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        try:
            scratch.replace(target)
        except OSError as error:
            # Windows denies access to an open file, and a network share calls it busy.
            if error.errno in (errno.EACCES, errno.EBUSY, errno.ETXTBSY):
                raise FileInUseError(f"{path}: cannot write it: it is open in another program") from None
            raise


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def require_writable(path: PathLike) -> None:
    """Fail now, rather than after a long search, if the file cannot be written or the disk is full."""
    with _scratch_for(path) as (scratch, _):
        scratch.write_bytes(b" ")


@contextmanager
def _scratch_for(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A scratch path that is gone afterwards, and the file behind any links that it stands in for."""
    if "\0" in str(path):
        raise InputError(f"{path}: cannot write it: this is no file name")
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".{os.urandom(6).hex()}.part{Path(path).suffix}"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{path}: cannot write it: it is a folder, a device or read-only")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot write it: there is no folder {Path(path).parent}")
        yield scratch, target
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {_cause(error)}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
