"""Measuring the user's own objectives from inside a kernel, which calls back into Python for them."""

import ctypes
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from paretoshop.fronts.own_objectives import Objective, units_of
from paretoshop.heuristics.engine.layout import Records, schedule_of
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
    """Writes its `address`. A call there measures the plan in `slots`, into `units` and `values`."""

    def __init__(
        self,
        network: Network,
        measured: Sequence[str],
        slots: Records,
        units: Ints,
        values: Floats,
        address: Ints,
    ) -> None:
        self._arguments = network, measured, slots, units, values, address
        self._own = [(index, name) for index, name in enumerate(measured) if isinstance(name, Objective)]
        self._converter, self._error = Converter(network), list[BaseException]()
        self._function = _Succeeds(self._measure)
        address[0] = ctypes.cast(self._function, ctypes.c_void_p).value or 0

    def raise_error(self) -> None:
        """No exception can pass through a kernel, so it waits until that has returned."""
        if self._error:
            raise self._error.pop()

    def _measure(self) -> int:
        _, _, slots, units, values, _ = self._arguments
        if not self._error:
            try:
                schedule = self._converter.to_schedule(schedule_of(slots))
                for index, objective in self._own:
                    values[index] = value = objective(schedule)
                    units[index] = units_of(value)
            except BaseException as error:
                self._error.append(error)
        return not self._error

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy needs an address of its own."""
        return Callback, self._arguments
