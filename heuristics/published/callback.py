"""Calls from a kernel back into Python, such as those that measure the user's own objectives."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from paretoshop.fronts.own_objectives import Objective, units_of
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.timetable import Timetable, solution_of
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Floats, Ints

_Succeeds = ctypes.CFUNCTYPE(ctypes.c_int64)


@intrinsic  # type: ignore[untyped-decorator]
def call(_: object, address: object) -> Any:
    """Call a `_Succeeds` by its address. As an argument of the kernel, it would defeat the cache."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.IntType(64), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer), [])

    return types.int64(types.int64), generate


class Callback:
    """Writes the `address` at which a kernel can call the function, and learn whether that succeeded."""

    def __init__(self, function: Callable[[], bool], address: Ints) -> None:
        self._function, self._address, self._error = function, address, list[BaseException]()
        self._pointer = _Succeeds(self._guarded)
        address[0] = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def raise_error(self) -> None:
        """No exception can pass through a kernel, so it waits until that has returned."""
        if self._error:
            raise self._error.pop()

    def _guarded(self) -> bool:
        try:
            return not self._error and self._function()
        except BaseException as error:
            self._error.append(error)
            return False

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy needs an address of its own."""
        return Callback, (self._function, self._address)


class OwnValues:
    """Measures a timetable by each `Objective`, into its place in `units` and `values`."""

    def __init__(
        self,
        network: Network,
        measured: Sequence[str],
        built: tuple[TaskGraph, Timetable],
        units: Ints,
        values: Floats,
    ) -> None:
        self._own = [(index, name) for index, name in enumerate(measured) if isinstance(name, Objective)]
        self._converter, self._built, self._units, self._values = Converter(network), built, units, values

    def __call__(self) -> bool:
        schedule = self._converter.to_schedule(solution_of(*self._built))
        for index, objective in self._own:
            self._values[index] = value = objective(schedule)
            self._units[index] = units_of(objective, value)
        return True
