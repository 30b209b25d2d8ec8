"""Exact and evolutionary Pareto fronts for energy-aware shop scheduling.

The names in `__all__` are the public interface, and everything else is private. They are imported
on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from paretoshop.bridge.compare import Comparison, compare
    from paretoshop.bridge.solve import solve
    from paretoshop.bridge.study.outcome import Study, read_study
    from paretoshop.checking import check
    from paretoshop.fronts.conclusion import Progress
    from paretoshop.fronts.result import Point, Result
    from paretoshop.fronts.result_file import read_result
    from paretoshop.instances.cases import case, cases
    from paretoshop.instances.errors import InputError
    from paretoshop.instances.formats import read
    from paretoshop.instances.schedule import Row, Schedule
    from paretoshop.instances.shop import (
        Buffer,
        Job,
        Machine,
        Operation,
        Option,
        Shifts,
        Shop,
        Speed,
        Tariff,
        Transport,
    )
    from paretoshop.studying import study

__version__ = "0.1.0"

__all__ = [
    "Buffer",
    "Comparison",
    "InputError",
    "Job",
    "Machine",
    "Operation",
    "Option",
    "Point",
    "Progress",
    "Result",
    "Row",
    "Schedule",
    "Shifts",
    "Shop",
    "Speed",
    "Study",
    "Tariff",
    "Transport",
    "case",
    "cases",
    "check",
    "compare",
    "read",
    "read_result",
    "read_study",
    "solve",
    "study",
]

_HOMES = {
    "bridge.compare": "Comparison compare",
    "bridge.solve": "solve",
    "bridge.study.outcome": "Study read_study",
    "checking": "check",
    "fronts.conclusion": "Progress",
    "fronts.result": "Point Result",
    "fronts.result_file": "read_result",
    "instances.cases": "case cases",
    "instances.errors": "InputError",
    "instances.formats": "read",
    "instances.schedule": "Row Schedule",
    "instances.shop": "Buffer Job Machine Operation Option Shifts Shop Speed Tariff Transport",
    "studying": "study",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"paretoshop.{module}"), name)
        raise AttributeError(f"module 'paretoshop' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
