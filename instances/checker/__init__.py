"""The judge of schedules. It works from the `Shop` itself and shares no code with the solvers."""

from collections.abc import Iterable
from dataclasses import dataclass

from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.rules import RULES
from paretoshop.instances.checker.timeline import Fault, Timeline, match_rows
from paretoshop.instances.checker.values import objective_values
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop

__all__ = ["Checker", "Fault", "Judgement", "Timeline"]


@dataclass(frozen=True)
class Judgement:
    """The rules that a schedule breaks or, if there are none, its objective values."""

    faults: tuple[Fault, ...]
    values: dict[str, float]

    @property
    def feasible(self) -> bool:
        return not self.faults


class Checker:
    """Reads a shop once, and then judges any number of its schedules."""

    def __init__(self, shop: Shop) -> None:
        self.facts = ShopFacts(shop)

    def judge(self, schedule: Schedule, objectives: Iterable[str] | None = None) -> Judgement:
        """The values are those of the `objectives`, or else of all that the shop has the curves for."""
        facts, options, faults = match_rows(self.facts, schedule)
        if not faults:
            timeline = Timeline(facts, schedule, options)
            faults = [fault for rule in RULES for fault in rule(timeline)]
        return Judgement(tuple(faults), {} if faults else objective_values(timeline, objectives))

    def timeline(self, schedule: Schedule) -> Timeline:
        """The timeline of a feasible schedule, for reports."""
        facts, options, _ = match_rows(self.facts, schedule)
        return Timeline(facts, schedule, options)
