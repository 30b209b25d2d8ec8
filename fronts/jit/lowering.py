"""Short ways to LLVM code for what kernels mostly do: index arrays, copy records and compute with numbers.

Numba spends some 25 instructions on an index, and copies a record as an array of bytes, which LLVM
splits into single ones. Both cost much time in compilation.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils, compiler_machinery, lowering, typed_passes

_CALL_TYPES: dict[tuple[Any, ...], Any] = {}


def call_type(resolve: Any, function: Any, arguments: Any, keywords: Any) -> Any:
    """Numba tries every meaning of an operator wherever it stands, in each round of type inference."""
    if keywords or isinstance(function, types.Dispatcher) or function == "static_getitem":  # takes a value
        return resolve(function, arguments, keywords)
    if (key := (function, *arguments)) not in _CALL_TYPES:
        _CALL_TYPES[key] = resolve(function, arguments, keywords)
    return _CALL_TYPES[key]


class _Lower(lowering.Lower):  # type: ignore[misc]
    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        held = self.typeof(array.name).dtype
        return self.context.cast(
            self.builder, self.context.unpack_value(self.builder, held, address), held, kind
        )

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        if (address := self._address(array, index)) is None:
            super().lower_setitem(array, index, value, signature)
            return
        held = self.typeof(array.name).dtype
        item = self.context.cast(
            self.builder, self._cast_var(value, signature.args[2]), signature.args[2], held
        )
        if isinstance(held, types.Record):
            cgutils.raw_memmove(self.builder, address, item, cgutils.intp_t(1), held.size)
        else:
            self.context.pack_value(self.builder, held, item, address)

    def _address(self, array: Any, index: Any) -> Any:
        """Of one cell of a contiguous array. None for anything else, and while bounds are checked."""
        kind, indexed_by, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        axes = list(indexed_by) if isinstance(indexed_by, types.BaseTuple) else [indexed_by]
        if (
            type(kind) is not types.Array
            or (kind.layout, kind.ndim) != ("C", len(axes))
            or not (kind.aligned or isinstance(kind.dtype, types.Record))
            or not all(isinstance(axis, types.Integer) for axis in axes)
            or self.context.enable_boundscheck
        ):
            return None
        fields, model = self.loadvar(array.name), self.context.data_model_manager[kind]
        given, cell = self.loadvar(index.name), None
        places = cgutils.unpack_tuple(builder, given, len(axes)) if axes != [indexed_by] else [given]
        for number, (axis, place) in enumerate(zip(axes, places, strict=True)):
            length = builder.extract_value(fields, [model.get_field_position("shape"), number])
            place = self.context.cast(builder, place, axis, types.intp)
            if axis.signed:  # a negative index counts from the end
                place = builder.select(cgutils.is_neg_int(builder, place), builder.add(length, place), place)
            cell = place if cell is None else builder.add(builder.mul(cell, length), place)
        return builder.gep(model.get(builder, fields, "data"), [cell])

    def lower_binop(self, kind: Any, expression: Any, function: Any) -> Any:
        """Numba would first look for a special case with each constant, which only a power has."""
        signature = self.fndesc.calltypes[expression]
        if function is operator.pow or not all(isinstance(each, types.Number) for each in signature.args):
            return super().lower_binop(kind, expression, function)
        typing = self.context.typing_context
        function = typing.resolve_value_type(function)
        emit = self.context.get_function(
            function, call_type(typing.resolve_function_type, function, signature.args, {})
        )
        result = emit(self.builder, [*map(self._cast_var, (expression.lhs, expression.rhs), signature.args)])
        return self.context.cast(self.builder, result, signature.return_type, kind)

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        """Without its size for a debugger, for which Numba would parse a module."""
        return cgutils.alloca_once(self.builder, kind, name=name)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "kernel_lowering"
    lowering_class = _Lower
