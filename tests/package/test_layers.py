"""Imports run one way: instances, fronts, exact or heuristics, bridge, and then the front door."""

import ast
import tomllib
from graphlib import TopologicalSorter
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
SOURCES = {
    ".".join(["paretoshop", *path.relative_to(ROOT).with_suffix("").parts])
    .replace("paretoshop.paretoshop", "paretoshop")
    .removesuffix(".__init__"): path
    for top in ("paretoshop", *MAY_IMPORT)
    # The stub comes last, and so stands for the top package with all that it loads on first use.
    for path in [*(ROOT / top).rglob("*.py"), *(ROOT / top).glob("*.pyi")]
}


def imports(module):
    """The modules of ours that this one imports anywhere: also in functions, or only for type checkers."""
    path = SOURCES[module]
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            origin = getattr(node, "module", None) or ""
            origin = resolve_name("." * getattr(node, "level", 0) + origin, package)
            for alias in node.names:
                name = f"{origin}.{alias.name}".strip(".")
                assert name.split(".")[0] not in MAY_IMPORT, f"{path} must import it as paretoshop.{name}"
                if name.startswith("paretoshop"):
                    yield name if name in SOURCES else origin


@pytest.fixture(scope="module")
def graph():
    return {module: set(imports(module)) for module in SOURCES}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer, graph):
    def layer_of(module):
        return f"{module}.".split(".")[1]

    used = {(module, other) for module in graph if layer_of(module) == layer for other in graph[module]}
    assert used
    assert {pair for pair in used if layer_of(pair[1]) not in {layer, *MAY_IMPORT[layer]}} == set()


def test_no_imports_run_in_a_circle(graph):
    # These two work on the shop, which they name in their annotations alone.
    for module in ("paretoshop.instances.objectives", "paretoshop.instances.consistency"):
        graph = graph | {module: graph[module] - {"paretoshop.instances.shop"}}
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES)


CHECKER = "paretoshop.instances.checker"
# These hand a finished schedule to the checker, and take its verdict.
ASKING = {"fronts.conclusion", "heuristics.published.encoding", "heuristics.published.timing"}


def test_no_solver_imports_the_checker(graph):
    users = {
        (module.removeprefix("paretoshop."), other)
        for module in graph
        if f"{module}.".split(".")[1] in MAY_IMPORT and not module.startswith(CHECKER)
        for other in graph[module]
        if other.startswith(CHECKER)
    }
    assert ("fronts.conclusion", CHECKER) in users
    assert users <= {(module, CHECKER) for module in ASKING}


def test_the_checker_imports_no_solver(graph):
    reached, fresh = set(), {CHECKER}
    while fresh:
        reached |= fresh
        fresh = {other for module in fresh for other in graph[module]} - reached
    assert f"{CHECKER}.clock" in reached
    assert not [module for module in reached if module.startswith("paretoshop.instances.network")]


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent for top in ("paretoshop", *MAY_IMPORT) for path in (ROOT / top).rglob("*.py")}
    names = {".".join(folder.resolve().relative_to(ROOT.resolve()).parts) for folder in folders}
    assert {name if name.startswith("paretoshop") else f"paretoshop.{name}" for name in names} == set(listed)
