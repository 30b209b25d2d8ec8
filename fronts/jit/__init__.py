"""How kernels are compiled and cached.

Kernels run without Numba's reference counting, which would cost more than most of them do. So they
cannot allocate or assign to slices: Python makes their arrays, and they fill them in loops.
Nor can they define closures.
"""

import gc
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cpu, event

from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.jit.cache import KernelCache
from paretoshop.fronts.jit.linking import KernelCompiler, LinkOnlyCompiler
from paretoshop.fronts.run import Findings, Run

Function = TypeVar("Function", bound=Callable[..., Any])


def _known(**options: bool) -> dict[str, bool]:
    """These options are private to Numba, and only save time, so one that it has dropped is left out."""
    return {name: value for name, value in options.items() if hasattr(cpu.CPUTargetOptions, name)}


_OPTIONS = {"nogil": True, "error_model": "numpy"} | _known(_nrt=False, no_cfunc_wrapper=True)
_INNER_OPTIONS = _OPTIONS | _known(no_cpython_wrapper=True) | {"pipeline_class": LinkOnlyCompiler}
_COMPILING = "compiling the search kernels (once; this does not count against the time limit)"

# A plain int64. Numba compiles a callee anew for each literal or narrower integer that it is passed.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """A kernel that Python may call. It is cached on disk."""
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """A kernel that only kernels may call, which compiles faster. Calling it from Python crashes."""
    # Unless told, it would take `forceinline` from its first caller, and LLVM would optimise every copy.
    return cast(Function, numba.njit(forceinline=False, **_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """An `inner` kernel that is small and hot enough to be copied into its callers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


@contextmanager
def compilation_excused(run: Run) -> Iterator[None]:
    """Stop the run's clock, and say why, whenever a kernel is compiled inside this block."""
    with event.install_listener("numba:compile", _ClockStopper(run.budget.stopwatch, run.findings)):
        yield


@contextmanager
def paused_in_compilation(clock: Stopwatch) -> Iterator[None]:
    """The same outside a run."""
    with event.install_listener("numba:compile", _ClockStopper(clock, Findings())):
        yield


class _ClockStopper(event.Listener):  # type: ignore[misc]
    announced = threading.Event()

    def __init__(self, clock: Stopwatch, findings: Findings) -> None:
        self._clock, self._findings, self._pauses = clock, findings, list[ExitStack]()

    def on_start(self, _: object) -> None:
        if not self.announced.is_set():
            self.announced.set()
            logging.getLogger("paretoshop").warning("paretoshop: %s", _COMPILING)
        findings, pause = self._findings, ExitStack()
        pause.enter_context(self._clock.paused())
        pause.callback(setattr, findings, "activity", findings.activity)
        findings.activity = "compiling"
        if gc.isenabled():  # it would take a tenth of the time
            gc.disable()
            pause.callback(gc.enable)
        self._pauses.append(pause)

    def on_end(self, _: object) -> None:
        if self._pauses:
            self._pauses.pop().close()
