"""What a method is given, and where it leaves what it finds."""

import threading
import traceback
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.own_objectives import own_among, units_of
from paretoshop.instances.errors import InputError, SearchWarning
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.records import Record
from paretoshop.instances.schedule import Ints

NO_LIMIT = 2**62


class Findings:
    """What a run has learnt besides its schedules.

    `bounds`: every schedule within the limits is no better, in each objective, than one of these
    rows. None means that nothing is known, and no rows that no schedule exists. A result's `status`,
    `proven` and `gap` all follow from the bounds and the points.
    """

    def __init__(self) -> None:
        self.bounds: Ints | None = None
        self.counts: dict[str, int] = {"evaluations": 0}
        self.notes: list[str] = []
        self.activity = ""  # shown beside the live progress
        self.arrivals: list[Ints] | None = None  # a list, if someone wants to know when each point was found
        self._lock = threading.Lock()

    def note_arrivals(self, rows: Ints, counted: int) -> None:
        """Each row is a search's count of evaluations, then values. `counted` of them are known here."""
        if self.arrivals is not None:
            self.arrivals.append(rows.copy())
            self.arrivals[-1][:, 0] += self.counts["evaluations"] - counted

    def count(self, what: str, amount: int = 1) -> None:
        with self._lock:
            self.counts[what] = self.counts.get(what, 0) + int(amount)

    def note_failure(self, error: BaseException) -> None:
        """Let the run outlive a part of its search. Bad input is no failure, and is raised again."""
        if isinstance(error, InputError | Warning) or not isinstance(error, Exception):
            raise error
        self.notes.append(f"A part of the search failed ({type(error).__name__}: {error}).")
        trace = "".join(traceback.format_exception(error))
        warnings.warn(f"an internal error in the search. Please report it:\n{trace}", SearchWarning, 2)


# While a user's own method runs, any `Encoding` that it makes counts its evaluations here.
COUNTED_IN: ContextVar[Findings | None] = ContextVar("COUNTED_IN", default=None)


@dataclass(frozen=True)
class Run:
    """One search. `dataclasses.replace` gives a view with another budget on the same archive.

    The archive holds the warm starts when a method begins. A method adds schedules to it as it goes,
    and returns within a few tenths of a second once the budget is spent.
    """

    network: Network
    objectives: tuple[str, ...]
    archive: Archive
    budget: Budget
    limits: dict[str, int] = field(default_factory=dict)  # upper limits, on any objectives
    resolution: dict[str, float] = field(default_factory=dict)  # in the user's units
    evaluations: int | None = None
    seed: int = 0
    workers: int = 1
    findings: Findings = field(default_factory=Findings)

    @property
    def measured(self) -> tuple[str, ...]:
        """The objectives, then those that only have a limit."""
        return tuple(dict.fromkeys([*self.objectives, *self.limits]))

    @property
    def ceiling(self) -> Ints:
        """The limit on each measured objective."""
        return np.array([self.limits.get(name, NO_LIMIT) for name in self.measured], dtype=np.int64)

    def offer(self, schedule: Solution) -> Ints | None:
        """Measure a feasible schedule and archive it. Returns its values, or None if it breaks a limit."""
        values = measure(self.network, schedule, self.measured)
        if functions := own_among(self.measured):
            true = Converter(self.network).to_schedule(schedule)
            for own in functions:
                values[self.measured.index(own)] = units_of(own, own(true))
        if (values > self.ceiling).any() or schedule.end.max() > self.network.horizon:
            return None
        self.archive.add(values[None, : len(self.objectives)], [schedule])
        return values[: len(self.objectives)]

    def keep_front(self, error: BaseException) -> None:
        """After the whole search has failed: note the error if there is a front to return, else raise it."""
        if not self.archive.front.schedules:
            raise error
        self.findings.note_failure(error)


class Parameters(Record):
    """A method's own settings. Texts, as `--set` gives them, are converted to the fields' types."""


Settings = TypeVar("Settings", bound=Parameters)


@dataclass(frozen=True)
class Method(Generic[Settings]):
    """A way to search. `search` raises `InputError` for a shop that it cannot express."""

    name: str
    search: Callable[[Run, Settings], None]
    parameters: type[Settings]
    takes_own_objectives: bool = False  # and constraints
    needs_own_models: bool = False  # their cpsat functions

    def refuse_own(self, measured: Iterable[str]) -> None:
        for own in own_among(measured):
            if not self.takes_own_objectives or (self.needs_own_models and not own.cpsat):
                cure = "Give it a cpsat function, or use" if self.takes_own_objectives else "Use"
                raise InputError(
                    f'the method "{self.name}" cannot take "{own}", which is a function of yours. '
                    f'{cure} "auto"'
                )


AnyMethod = Method[Any]
