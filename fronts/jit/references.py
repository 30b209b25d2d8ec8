"""Named tuples by reference: Numba passes every word of their arrays, which can cost more than the call."""

from typing import Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

Fields = TypeVar("Fields")


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__module__}.{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@extending.infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        field = kind.target[kind.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@extending.lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(_: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    return address if isinstance(kind.target[index], types.BaseNamedTuple) else builder.load(address)


def by_reference(fields: Fields) -> Fields:
    """In a kernel: the same fields behind a pointer, which lasts until that kernel returns."""
    return fields


# Not an inlined overload: Numba would then remove dead code, and take a last write to an array for that.
@extending.type_callable(by_reference)  # type: ignore[untyped-decorator]
def _type(_: Any) -> Any:
    return lambda fields: fields if isinstance(fields, _Reference) else _Reference(fields)


@extending.lower_builtin(by_reference, types.Any)  # type: ignore[untyped-decorator]
def _address(_: Any, builder: Any, signature: Any, values: Any) -> Any:
    is_reference = isinstance(signature.args[0], _Reference)
    return values[0] if is_reference else cgutils.alloca_once_value(builder, values[0])
