"""What the planner hands to a thread, and what comes back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from paretoshop.heuristics.engine.layout import Records
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints


class Member(NamedTuple):
    values: Ints
    schedule: Solution


class Style(NamedTuple):
    """A kind of local search: annealing from some heat or, without one, tabu search."""

    heat: float | None
    steps_per_operation: float
    by_entry_order: bool = False  # on a flow line: whole jobs first, then single operations


@dataclass(frozen=True)
class Task:
    """Search from one parent or between two. With none, dispatch a schedule by `leaning` or with `modes`."""

    style: Style
    aim: Records
    steps: int
    most_seconds: float
    seed: tuple[int, int]
    known: Ints
    parents: tuple[Member, ...] = ()
    leaning: dict[str, float] = field(default_factory=dict)
    modes: Ints | None = None
    niche: int | None = None


@dataclass(frozen=True)
class Outcome:
    best: Member | None  # by the task's aim; it may break a limit
    values: Ints
    schedules: list[Solution]
    evaluations: int
    seconds: float
    still_improving: bool
