"""The base of all validated records, which turns schema errors into the user's language."""

from collections.abc import Callable, Sequence
from functools import cache
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.memory import collector_paused

_ITEM_OF = {
    "jobs": "job",
    "machines": "machine",
    "operations": "operation",
    "routes": "route",
    "options": "option",
    "speeds": "speed",
    "buffers": "buffer",
    "resources": "resource",
    "points": "point",
    "schedule": "row",
}
_DEEPEST_PLACE = 10
_CAUSES = {
    "missing": "is required",
    "too_short": "has too few entries",
    "tuple_type": "expected a list",
    "too_long": "has too many entries",
    "list_type": "expected a list",
    "string_type": "expected text in quotes",
    "string_unicode": "is not valid Unicode text",
    "bool_type": "must be true or false",
    "recursion_loop": "is nested too deeply",
    "dict_type": "expected an object with named fields",
    "model_type": "expected an object with named fields",
    "string_too_short": "is empty",
}

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass as _PlainErrors
else:

    class _PlainErrors(type(BaseModel)):
        # Unlike __init__, this runs for the outermost record only, so errors keep their whole path.
        def __call__(cls, /, *unnamed, **fields):
            if unnamed:
                raise InputError(f"{cls.__name__} takes its fields by name: {', '.join(cls.model_fields)}")
            return _plainly(lambda: type(BaseModel).__call__(cls, **fields), fields)

        @property
        def __signature__(cls):
            """For `help`. pydantic's own spells out every validator."""
            defaults = {
                name: Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
                for name, field in cls.model_fields.items()
            }
            return Signature([Parameter(n, Parameter.KEYWORD_ONLY, default=d) for n, d in defaults.items()])

        @__signature__.setter
        def __signature__(cls, _):
            pass


class Record(BaseModel, metaclass=_PlainErrors):
    """An immutable record. Null means left out, and an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False)

    @classmethod
    def from_dict(cls, fields: object) -> Self:
        record: Self = _plainly(lambda: cls.model_validate(fields), fields)
        return record

    def replace(self, **changes: object) -> Self:
        """A validated copy with some fields changed."""
        return self.from_dict({name: getattr(self, name) for name in self.model_fields_set} | changes)

    def gives(self, field: str) -> bool:
        """Whether the field was given, rather than left at its default."""
        return field in self.model_fields_set

    @model_validator(mode="before")
    @classmethod
    def _known_keys_without_nulls(cls, fields: object) -> object:
        if isinstance(fields, dict) and not fields.keys() <= (known := _keys_of(cls)).keys():
            unknown = next(key for key in fields if key not in known)
            cure = suggestion(unknown, known) if known else " There are none to set."
            raise InputError(f"unknown key {quoted(unknown)}.{cure}")
        return without_nulls(fields)


def without_nulls(fields: object) -> object:
    if isinstance(fields, dict):
        return {key: value for key, value in fields.items() if value is not None}
    return fields


@cache
def _keys_of(record: type[BaseModel]) -> dict[str, None]:
    return dict.fromkeys(record.model_fields)


@collector_paused()
def _plainly(build: Callable[[], Any], fields: object) -> Any:
    try:
        return build()
    except ValidationError as error:
        first = error.errors(include_url=False)[0]
        cause = _CAUSES.get(first["type"], first["msg"].removeprefix("Value error, "))
        cause = cause.replace("Input should be", "must be")
        if first["type"] == "string_type" and isinstance(given := first["input"], Record):
            cause = f"expected a name, not a {type(given).__name__}. Give its .name"
        place = _place(first["loc"], fields)
        raise InputError(f"{place}: {cause}" if place else cause) from None


def _place(path: Sequence[int | str], fields: Any) -> str:
    """Turn ("jobs", 0, "operations", 1) into 'job "Shaft", operation 2'."""
    words: list[str] = []
    for step in path[:_DEEPEST_PLACE]:
        try:
            fields = fields[step]
        except (LookupError, TypeError):
            fields = None
        if isinstance(step, str):
            words.append(f"{step:.60}")
        elif words and words[-1] in _ITEM_OF:
            kind = _ITEM_OF[words.pop()]
            name = fields.get("name") if isinstance(fields, dict) and kind != "operation" else None
            words.append(f"{kind} {quoted(name)}" if name and isinstance(name, str) else f"{kind} {step + 1}")
        else:
            words.append(f"entry {step + 1}")
    return ", ".join(words)
