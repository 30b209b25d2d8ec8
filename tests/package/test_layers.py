"""Imports run one way: instances, fronts, exact or heuristics, bridge, and then the front door."""

import ast
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "instances": set(),
    "fronts": {"instances"},
    "exact": {"instances", "fronts"},
    "heuristics": {"instances", "fronts"},
    "bridge": {"instances", "fronts", "exact", "heuristics"},
}
# A result can save and show itself, though pages and figures live at the front door.
EXCEPTIONS = {("fronts/result.py", "outputs"), ("fronts/result.py", "reports")}


def imported_parts(path):
    package = ".".join(["paretoshop", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = getattr(node, "module", None) or ""
            origin = resolve_name("." * getattr(node, "level", 0) + origin, package)
            for alias in node.names:
                top, part, *_ = [*f"{origin}.{alias.name}".strip(".").split("."), ""]
                assert top not in MAY_IMPORT, f"{path} must import {top} as paretoshop.{top}"
                if top == "paretoshop" and part != "__version__":
                    yield part


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    imports = {
        (path.relative_to(ROOT).as_posix(), part)
        for path in (ROOT / layer).rglob("*.py")
        for part in imported_parts(path)
    }
    assert imports
    assert {
        (file, part) for file, part in imports - EXCEPTIONS if part not in {layer, *MAY_IMPORT[layer]}
    } == set()


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for top in ("paretoshop", *MAY_IMPORT) for path in (ROOT / top).rglob("*.py")}
    names = {".".join(folder.resolve().relative_to(ROOT.resolve()).parts) for folder in folders}
    assert {name if name.startswith("paretoshop") else f"paretoshop.{name}" for name in names} == set(listed)
