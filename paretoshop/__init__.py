"""Exact and evolutionary Pareto fronts for energy-aware shop scheduling.

The names in `__all__` are the public interface, and everything else is private. They are imported
on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from paretoshop.checking import Audit, CheckedSchedule, check
    from paretoshop.comparing import Comparison, compare
    from paretoshop.converting import convert
    from paretoshop.fronts.conclusion import Progress
    from paretoshop.fronts.result import Point, Result
    from paretoshop.fronts.result_file import read_result
    from paretoshop.heuristics.published.encoding import Encoding
    from paretoshop.heuristics.published.search import Search, algorithm
    from paretoshop.heuristics.published.selection import best_first
    from paretoshop.instances.cases import case, cases
    from paretoshop.instances.checker import Fault
    from paretoshop.instances.errors import InputError
    from paretoshop.instances.formats import read, write
    from paretoshop.instances.formats.notices import InputWarning
    from paretoshop.instances.formats.workbook.example import template
    from paretoshop.instances.generators import generate
    from paretoshop.instances.objectives import OBJECTIVES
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
    from paretoshop.methods import METHODS
    from paretoshop.outputs import report
    from paretoshop.reports.dispatch_reader import read_dispatch
    from paretoshop.reports.front_figure import plot_front
    from paretoshop.reports.gantt_figure import plot_gantt
    from paretoshop.reports.picking import Choice, pick
    from paretoshop.solving import solve
    from paretoshop.studies.outcome import Study, read_study
    from paretoshop.studies.running import StudyProgress
    from paretoshop.studying import study
    from paretoshop.verification import Verdict, Verification, verify

__version__ = "0.1.0"

__all__ = [
    "METHODS",
    "OBJECTIVES",
    "Audit",
    "Buffer",
    "CheckedSchedule",
    "Choice",
    "Comparison",
    "Encoding",
    "Fault",
    "InputError",
    "InputWarning",
    "Job",
    "Machine",
    "Operation",
    "Option",
    "Point",
    "Progress",
    "Result",
    "Row",
    "Schedule",
    "Search",
    "Shifts",
    "Shop",
    "Speed",
    "Study",
    "StudyProgress",
    "Tariff",
    "Transport",
    "Verdict",
    "Verification",
    "algorithm",
    "best_first",
    "case",
    "cases",
    "check",
    "compare",
    "convert",
    "generate",
    "pick",
    "plot_front",
    "plot_gantt",
    "read",
    "read_dispatch",
    "read_result",
    "read_study",
    "report",
    "solve",
    "study",
    "template",
    "verify",
    "write",
]

_HOMES = {
    "comparing": "Comparison compare",
    "methods": "METHODS",
    "solving": "solve",
    "studies.outcome": "Study read_study",
    "studies.running": "StudyProgress",
    "verification": "Verdict Verification verify",
    "checking": "Audit CheckedSchedule check",
    "converting": "convert",
    "fronts.conclusion": "Progress",
    "fronts.result": "Point Result",
    "fronts.result_file": "read_result",
    "heuristics.published.encoding": "Encoding",
    "heuristics.published.search": "Search algorithm",
    "heuristics.published.selection": "best_first",
    "instances.cases": "case cases",
    "instances.checker": "Fault",
    "instances.errors": "InputError",
    "instances.formats": "read write",
    "instances.formats.notices": "InputWarning",
    "instances.formats.workbook.example": "template",
    "instances.generators": "generate",
    "instances.objectives": "OBJECTIVES",
    "instances.schedule": "Row Schedule",
    "instances.shop": "Buffer Job Machine Operation Option Shifts Shop Speed Tariff Transport",
    "outputs": "report",
    "reports.dispatch_reader": "read_dispatch",
    "reports.front_figure": "plot_front",
    "reports.gantt_figure": "plot_gantt",
    "reports.picking": "Choice pick",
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
