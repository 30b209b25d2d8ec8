"""The public names, their signatures and the commands' options are a promise.

After adding to them, record that with `python tests/package/test_api.py`. No line may lose anything.
"""

import inspect
import re
from pathlib import Path

import pytest
import typer

import paretoshop as ps
from paretoshop import pymoo
from paretoshop.cli.app import COMMANDS
from paretoshop.cli.reading import with_reading_options
from paretoshop.methods import method_named

RECORD = Path(__file__).parents[1] / "data/api.txt"
# These serve our own modules, and so are left out of the promise.
HELPERS = {"gives", "closes", "power_in_setup", "powers_by_speed", "units_per_hour"}
HELPERS |= {"hours", "power_when_empty", "weight_if_early", "with_origin"}
HELPERS |= {"on_route", "on_routes", "on_its_routes", "profiles", "repeats_a_machine", "route_names", "takes"}
HELPERS |= {"has_pin", "open_routes"}
# A command's name for an argument of its function.
SPELLINGS = {"limit": "limits"}


def signature(function):
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(bare))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield f"{name}{signature(thing)}" if callable(thing) else f"{name} = {thing!r}"
        return
    ours = [base for base in reversed(thing.__mro__) if base.__module__.startswith("paretoshop")]
    fields = [field for base in ours for field in inspect.get_annotations(base) if not field.startswith("_")]
    yield f"class {name}: {', '.join(fields)}".rstrip(": ")
    for member, value in sorted({key: value for base in ours for key, value in vars(base).items()}.items()):
        is_constructor = member == "__init__" and not fields and thing is not ps.Search  # `solve` makes that
        if member in HELPERS or (member.startswith(("_", "model_")) and not is_constructor):
            continue
        if isinstance(value, property):
            yield f"    {member}"
        elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
            yield f"    {member}{signature(getattr(thing, member))}"


def interface():
    for name in sorted([*ps.__all__, "map"], key=lambda name: not name.isupper()):
        yield from describe(name, getattr(ps, name))
    for name in pymoo.__all__:
        yield from describe(f"pymoo.{name}", getattr(pymoo, name))
    for name in COMMANDS:
        app = typer.Typer(add_completion=False)
        app.command()(with_reading_options(COMMANDS[name]))
        yield f"$ {name} {' '.join(each.opts[0] for each in typer.main.get_command(app).params)}".rstrip()
    for name in ps.METHODS:
        fields = method_named(name).parameters.model_fields
        yield " ".join([f"--set {name}:", *(f"{key}={field.default!r}" for key, field in fields.items())])
    encoding = ps.Encoding(ps.case("speeds-4x2"))
    for name in sorted(name for name in vars(encoding) if not name.startswith("_")):
        yield f"Encoding.{name}: {type(getattr(encoding, name)).__name__}"


def test_the_interface_is_as_recorded():
    assert list(interface()) == RECORD.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_its_functions_defaults(name):
    ours, theirs = (
        {
            SPELLINGS.get(key, key): each.default
            for key, each in inspect.signature(function).parameters.items()
        }
        for function in (COMMANDS[name], getattr(ps, name))
    )
    assert ours.keys() - theirs.keys() <= {"out", "file"}
    added = {"verify": ["objectives"], "map": inspect.signature(ps.read).parameters}
    assert theirs.keys() - ours.keys() <= {"progress", "constraints", *added.get(name, ())}
    assert all(ours[key] == theirs[key] for key in ours.keys() & theirs.keys())


@pytest.mark.parametrize("name", sorted(ps.__all__))
def test_a_docstring_names_every_parameter(name):
    thing = getattr(ps, name)
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, BaseException)):
        listed = re.findall(r"`(\w+)`|^ +([\w, ]+):", thing.__doc__, re.MULTILINE)
        parameters = getattr(thing, "model_fields", None) or inspect.signature(thing).parameters
        assert parameters.keys() <= set(re.findall(r"\w+", str(listed)))


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in interface()), encoding="utf-8")
