"""A plan's own methods: finding them, and noticing when they change."""

import hashlib
import inspect
import runpy
import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any

from paretoshop.fronts.run import Method
from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import read_bytes


def load_method(given: Any, folder: Path) -> tuple[Any, str]:
    """The method that "file.py:function" or "module:function" names, and a text that changes with it.

    A method's name, a function and a `Method` stand for themselves.
    """
    if not isinstance(given, str):
        return given, _digest(_source(given).encode())
    home, colon, name = given.rpartition(":")
    if not colon:
        if given.endswith(".py"):
            raise InputError(f'name the function too, as in "{given}:search"')
        return given, given
    is_file = home.endswith(".py")
    content = read_bytes(folder / home) if is_file else b""
    try:
        names = _run_file(folder / home) if is_file else vars(import_module(home))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {home}: {type(error).__name__}: {error}") from None
    usable = [key for key, value in names.items() if callable(value) or isinstance(value, Method)]
    if name not in usable:
        raise InputError(f'{home} has no function "{name}".{suggestion(name, usable)}')
    return names[name], f"{name} {_digest(content or _source(names[name]).encode())}"


def _run_file(path: Path) -> dict[str, Any]:
    """Its functions belong to no importable module, so they travel to the workers by value."""
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the modules beside it
    return runpy.run_path(str(path), run_name="paretoshop_plan_method")


def _source(code: Any, depth: int = 4) -> str:
    """The text of a function and of those that it wraps, with the plain values that are bound to it."""
    if isinstance(code, str | int | float):
        return repr(code)
    text, bound = "", list[object]()
    if isinstance(code, tuple):
        bound += code
    elif isinstance(code, Method):
        bound += [code.name, code.search]
    elif isinstance(code, partial):
        bound += [code.func, *code.args, *code.keywords.items()]
    elif inspect.isfunction(code):
        bound += [*inspect.getclosurevars(code).nonlocals.values(), code.__defaults__]
        text = "" if (code.__module__ or "").startswith("paretoshop.") else _text(code)
    elif callable(code):
        text = getattr(code, "__qualname__", type(code).__qualname__)
    return " ".join([text, *(_source(value, depth - 1) for value in bound if depth)])


def _text(function: FunctionType) -> str:
    try:
        return inspect.getsource(function)
    except OSError:  # typed at a prompt
        return function.__code__.co_code.hex() + _source(function.__code__.co_consts)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
