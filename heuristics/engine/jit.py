"""How kernels are compiled and cached.

Kernels run without Numba's reference counting, which would cost more than most of them do. So they
cannot allocate or assign to slices: Python makes their arrays, and they fill them in loops.
"""

import hashlib
import logging
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event

from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.linking import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler}
_IMPORT = re.compile(r"^from (paretoshop\.heuristics[\w.]*) import", re.MULTILINE)
_COMPILING = "compiling the search kernels (once; this does not count against the time limit)"

# A plain int64. Numba compiles a callee anew for each literal or narrower integer that it is passed.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """A kernel that Python may call. It is cached on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT and (folder := _cache_folder(function.__module__)):
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            with suppress(RuntimeError):  # no source file to key the cache on
                compiled._cache = _OptionalCache(function)
        finally:
            numba.config.CACHE_DIR = users_choice
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A kernel that only kernels may call, which compiles faster. Calling it from Python crashes."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """An `inner` kernel that is small and hot enough to be copied into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


@contextmanager
def compilation_excused(run: Run) -> Iterator[None]:
    """Stop the run's clock, and say why, whenever a kernel is compiled inside this block."""
    with event.install_listener("numba:compile", _ClockStopper(run)):
        yield


class _ClockStopper(event.Listener):  # type: ignore[misc]
    announced = threading.Event()

    def __init__(self, run: Run) -> None:
        self._run, self._pauses = run, list[ExitStack]()

    def on_start(self, _: object) -> None:
        if not self.announced.is_set():
            self.announced.set()
            logging.getLogger("paretoshop").warning("paretoshop: %s", _COMPILING)
        findings, pause = self._run.findings, ExitStack()
        pause.enter_context(self._run.budget.stopwatch.paused())
        pause.callback(setattr, findings, "activity", findings.activity)
        findings.activity = "compiling"
        self._pauses.append(pause)

    def on_end(self, _: object) -> None:
        if self._pauses:
            self._pauses.pop().close()


class _OptionalCache(caching.FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged cache costs a compilation, and not the run."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


@cache
def _cache_folder(module: str) -> str | None:
    """Numba misses changes to callees in other files, so the folder's name is a hash of them all."""
    sources: dict[str, str] = {}
    waiting = [module]
    try:
        while waiting:
            name = waiting.pop()
            if name not in sources and (path := getattr(sys.modules.get(name), "__file__", None)):
                sources[name] = Path(path).read_text(encoding="utf-8")
                waiting += _IMPORT.findall(sources[name])
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]
        folder = Path(numba.config.CACHE_DIR or home, "paretoshop", digest)
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return str(folder) if os.access(folder, os.W_OK) else None
