"""Vectors of 32-bit integers for kernels. Numba vectorises long loops by itself, but not short ones.

LLVM maps them to whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

LANES = 16
Vector = Any  # `+`, `-`, `*`, `&`, `|` and `>>` work lane by lane

_LANE = ir.IntType(32)
_VECTOR = ir.VectorType(_LANE, LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Vector")


_TYPE = _VectorType()
extending.register_model(_VectorType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def aligned(*shape: int) -> Any:
    """Zeroed 32-bit integers whose vectors do not straddle cache lines."""
    spare = np.zeros(np.prod(shape) + LANES, np.int32)
    first = -spare.ctypes.data // spare.itemsize % LANES
    return spare[first : first + np.prod(shape)].reshape(shape)


def _intrinsic(emit: Callable[..., Any], kinds: str, result: Any = _TYPE) -> Any:
    """In `kinds`, "a" is an array, "i" an index, and "v" a vector or one number for all lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = []
        for kind, given, value in zip(kinds, signature.args, arguments, strict=True):
            if kind == "a":
                value = context.make_array(given)(context, builder, value).data
            elif given != _TYPE:
                value = context.cast(builder, value, given, types.int64 if kind == "i" else types.int32)
                if kind == "v":
                    one = builder.insert_element(_VECTOR(ir.Undefined), value, _LANE(0))
                    value = builder.shuffle_vector(one, one, _VECTOR([0] * LANES))
            values.append(value)
        emitted = emit(builder, *values)
        return context.get_dummy_value() if result == types.void else emitted

    typers = {
        1: lambda _, a: (result(a), generate),
        2: lambda _, a, b: (result(a, b), generate),
        3: lambda _, a, b, c: (result(a, b, c), generate),
    }
    return extending.intrinsic(typers[len(kinds)])


def _address(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


def _gather(builder: Any, data: Any, first: Any, indices: Any) -> Any:
    vector, data = _VECTOR(ir.Undefined), builder.gep(data, [first])
    for lane in map(_LANE, range(LANES)):
        address = builder.gep(data, [builder.zext(builder.extract_element(indices, lane), ir.IntType(64))])
        vector = builder.insert_element(vector, builder.load(address), lane)
    return vector


def _total(builder: Any, vector: Any) -> Any:
    wide = builder.sext(vector, ir.VectorType(ir.IntType(64), LANES))
    signature = ir.FunctionType(ir.IntType(64), [wide.type])
    name = f"llvm.vector.reduce.add.v{LANES}i64"
    return builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, signature, name), [wide]
    )


# Indices count the cells of a contiguous array, whatever its shape, and are not checked.
load = _intrinsic(lambda b, data, index: b.load(_address(b, data, index), align=4), "ai")
save = _intrinsic(lambda b, data, index, v: b.store(v, _address(b, data, index), align=4), "aiv", types.void)
gather = _intrinsic(_gather, "aiv")
spread = _intrinsic(lambda b, v: v, "v")
larger = _intrinsic(lambda b, x, y: b.select(b.icmp_signed(">", x, y), x, y), "vv")
smaller = _intrinsic(lambda b, x, y: b.select(b.icmp_signed("<", x, y), x, y), "vv")
where_positive = _intrinsic(
    lambda b, test, x, y: b.select(b.icmp_signed(">", test, _VECTOR([0] * LANES)), x, y), "vvv"
)
total = _intrinsic(_total, "v", types.int64)


def _overload(function: Callable[..., Any], instruction: str) -> None:
    emit = _intrinsic(lambda builder, x, y: getattr(builder, instruction)(x, y), "vv")
    extending.overload(function, inline="always")(
        lambda x, y: (lambda x, y: emit(x, y)) if x == _TYPE else None
    )


for _name, _instruction in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "and_": "and_",
    "or_": "or_",
    "rshift": "ashr",
}.items():
    _overload(getattr(operator, _name), _instruction)
