"""Compiled kernels on disk.

Numba's own cache misses a change to a callee or a constant in another file, and runs damaged machine code.
Here a file's name is a hash of all that its code depends on, and its content begins with a checksum.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from platformdirs import user_cache_path

_IMPORT = re.compile(r"^(?:from|import) (paretoshop[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A damaged file, a full disk or a Numba whose private hooks differ costs a compilation, not the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._sources = sources_digest(function.__module__)

    def load_overload(self, signature: object, context: Any) -> object:
        with suppress(Exception):
            checksum, _, content = self._file(signature, context.codegen()).read_bytes().partition(b"\n")
            if checksum.decode() == _digest(content):
                context.refresh()
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        with suppress(Exception):
            if self._sources and not compiled.library.has_dynamic_globals:  # this process's addresses
                content, file = serialize.dumps(compiled._reduce()), self._file(signature, compiled.codegen)
                file.parent.mkdir(parents=True, exist_ok=True)
                # A reader that comes upon half a file finds the checksum wrong.
                file.write_bytes(_digest(content).encode() + b"\n" + content)

    def _file(self, signature: object, codegen: Any) -> Path:
        function, chosen = self._function, numba.config.CACHE_DIR
        closure = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        origin = function.__module__, function.__code__.co_firstlineno, closure, self._sources
        target = sys.version, numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple()
        folder = Path(chosen, "paretoshop") if chosen else user_cache_path("paretoshop", appauthor=False)
        return folder / f"{function.__name__}-{_digest(repr((origin, target, signature)).encode())}"


@cache
def sources_digest(module: str) -> str | None:
    """Of a module and all of ours that it imports, at any remove. None if their text is not at hand."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in sources or name not in sys.modules:
            continue
        path = getattr(sys.modules[name], "__file__", None) or ""
        if not path.endswith(".py") or not os.path.isfile(path):
            return None
        sources[name] = Path(path).read_text(encoding="utf-8")
        for origin, members in _IMPORT.findall(sources[name]):
            waiting += [origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", members))]
    return _digest(repr(sorted(sources.items())).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
