"""Runs without `solve` around them, for tests of a search's parts."""

from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Run
from paretoshop.instances.network.compiler import compile_shop


def new_run(shop, objectives, capacity=10_000, **fields):
    compiled = compile_shop(shop, [*objectives, *fields.get("limits", ())])
    return Run(compiled, tuple(objectives), Archive(len(objectives), capacity), Budget(), **fields)
