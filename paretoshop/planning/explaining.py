"""`explain`: where an order's time goes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from math import inf
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.checker.values import objective_values
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.objectives import available_objectives, unit_of
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import PlanSource, plan_of
from paretoshop.planning.timing import Timing
from paretoshop.planning.waits import Stretch, Waits
from paretoshop.reports.dispatch_reader import Names
from paretoshop.reports.layout import Layout, lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import number, objective_title

_MOST_NAMED = 5  # orders in one reason
_TEXTS = {
    "release": "it is not yet released",
    "blocked": "it stays on {before} until it can go on to {machine}",
    "vehicle": "it waits for its trip with vehicle {names}",
    "transport": "transport to {machine}",
    "least wait": "it must wait after the step before",
    "sublot": "it waits until {before} is far enough ahead to keep it supplied",
    "part": "it waits for {names}",
    "closed": "{machine} is closed",
    "queue": "{machine} is busy with {names}",
    "kept free": "{machine} is kept free for {names}, which goes first",
    "draining": "{machine} is still being emptied of {names}",
    "load": "its load on {machine} waits for {names}",
    "short shift": "it may not pause, and {machine} closes too soon",
    "whole changeover": "its changeover may not pause, and {machine} closes too soon",
    "resource": "there is not enough of {names}",
    "skill": "nobody with the skill {names} is free",
    "delay": "deliberate delay",
    "changeover": "changeover on {machine}",
    "unknown": "it waits, for a reason that the list does not show",
    "paused": "paused, as {machine} is closed",
    "setup": "setup on {machine}",
    "processing": "processing on {machine}",
}


class Part(NamedTuple):
    """A stretch of an order's time, from `begins` to `ends`, at or before a `step`.

    Its `kind` is one of those in docs/replanning.md, `names` are the orders, resources or skills that cause
    it, and `text` says it in words.
    """

    step: str
    kind: str
    begins: float
    ends: float
    names: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Explanation:
    """What `explain` found.

    Attributes:
        shop, order: Whose time it is.
        parts: They follow each other from the shop's `now` to the order's end.
        end, due: When it is done, and when it should be.
        alone: No plan ends it earlier, even with the shop to itself. None if the shop is not known.
        notes: The conclusions, in words.
    """

    shop: Shop
    order: str
    parts: tuple[Part, ...]
    end: float
    due: float | None
    alone: float | None
    notes: tuple[str, ...]


def explain(
    plan: PlanSource, order: str, *, point: int | None = None, shop: ShopSource | None = None
) -> Explanation:
    """Say where an order's time goes, and what held each step up.

    Args:
        plan: A result, point or schedule, a result file, or a dispatch list.
        order: The order's name.
        point: Which of a result's points, counting from 1. The default is the one that its files show.
        shop: The shop of a dispatch list. Without it, a list only tells which orders were ahead.
    """
    given = plan_of(None if shop is None else shop_from(shop), plan, point)
    explainer = Explainer(given.shop, given.objectives, listed=given.listed)
    found = explainer.explain(given.schedule, job_named(given.shop, order))
    return replace(found, notes=(*found.notes, *given.notes))


def job_named(shop: Shop, name: str) -> int:
    """The name may be shortened to its first words, such as the order's number."""
    names = [job.name for job in shop.jobs]
    begun = [index for index, each in enumerate(names) if each.casefold().startswith(f"{name} ".casefold())]
    if (index := Names("order", names).find(str(name))) is None and len(begun) != 1:
        if begun:
            first, second = (quoted(names[each]) for each in begun[:2])
            raise InputError(f"{quoted(name)} could be the order {first} or {second}")
        raise InputError(f"no order {quoted(name)}.{suggestion(name, names)}")
    return begun[0] if index is None else index


class Explainer:
    """Explains the plans of one shop, which it reads once."""

    def __init__(self, shop: Shop, objectives: Iterable[str], *, listed: bool = False) -> None:
        self.shop, self.timing, self.checker, self.listed = shop, Timing(shop), Checker(shop), listed
        self.objectives = [name for name in objectives if name in available_objectives(shop)]
        # Elsewhere, a step that has its job, its machine and its resources breaks no rule by starting.
        self._earlier_may_break = bool(shop.buffers or (shop.transport and shop.transport.vehicles))
        self._earlier_may_break |= "drains" in shop.operation_fields

    def explain(self, schedule: Schedule, job: int) -> Explanation:
        if self.listed:
            schedule = replace(schedule, speed=np.ones(len(schedule)))
        layout = lay_out(self.checker, schedule)
        waits, facts = Waits(self.timing, layout, listed=self.listed), layout.line.facts
        times, parts = Times(self.shop, layout.line.makespan), list[Part]()
        for each in waits.of_job(job):
            position = each.operation - facts.first[job]
            step = facts.jobs[job].operations[position].id or str(position + 1)
            text = self.text(waits, each)
            if each.kind == "delay":
                text += self.price_of_delay(schedule, layout, waits, each.operation)
            begins = parts[-1].ends if parts else facts.now
            parts.append(Part(step, each.kind, begins, each.ends, tuple(each.names), text))
        name, end = self.shop.jobs[job].name, waits.end[facts.last[job]]
        due = None if facts.due[job] == inf else float(facts.due[job])
        notes = [f"{name} is done at {times.moment(end)}."]
        if due is not None:
            margin = (
                f"{times.length(abs(end - due))} {'late' if end > due + layout.line.slack else 'to spare'}"
            )
            notes[0] += f" It is due {times.due(due)}: {margin}."
        if route := schedule.routes.get(name):
            notes.append(f"It takes the route {route}.")
        if self.listed:
            notes.append(
                "A list does not hold shifts, releases or changeovers. Give --shop for the other reasons."
            )
            return Explanation(self.shop, name, tuple(parts), end, due, None, tuple(notes))
        notes += filter(None, [self.late_anyway(job, times)])
        return Explanation(self.shop, name, tuple(parts), end, due, self._alone[job], tuple(notes))

    def late_anyway(self, job: int, times: Times) -> str:
        """A sentence if no plan can keep the job's due date."""
        if (due := self.shop.jobs[job].due) is None or (alone := self._alone[job]) <= due + SLACK:
            return ""
        return f"Even with the shop to itself it would be late: done at {times.moment(alone)} at best."

    @cached_property
    def _alone(self) -> list[float]:
        spans = self.timing.earliest_spans()
        return [min(spans[last][1] for last in lasts) for lasts in self.timing.lasts.values()]

    def text(self, waits: Waits, stretch: Stretch) -> str:
        machines, operation, names = self.shop.machines, stretch.operation, stretch.names
        listed = ", ".join(islice(names, _MOST_NAMED))
        if len(names) > _MOST_NAMED:
            listed += f" and {len(names) - _MOST_NAMED} more"
        text = "on {machine}" if self.listed and stretch.kind == "processing" else _TEXTS[stretch.kind]
        if stretch.kind == "processing":
            text += ", in a load with {names}" * bool(names)
            text += ", of the first sublot" * bool(waits.sublot[operation + 1])
        machine, before = machines[waits.machine[operation]].name, machines[waits.machine[operation - 1]].name
        return text.format(machine=machine, before=before, names=listed)

    def price_of_delay(self, schedule: Schedule, layout: Layout, waits: Waits, operation: int) -> str:
        """The rest of its text: what would change if this step alone started as early as it could."""
        line, checker, members = layout.line, self.checker, np.array(waits.members(operation))
        if line.facts.pinned[members].any():
            return ": it is pinned" if line.facts.pinned[operation] else ": its load is pinned"
        rows, begins = line.row[members], waits.could_start[operation]
        ends = self.timing.hours[waits.machine[operation]].after(begins, waits.work[operation])
        start, end, leave = schedule.start.copy(), schedule.end.copy(), schedule.leave.copy()
        start[rows], end[rows] = begins, ends
        leave[rows] = np.where(leave[rows] > schedule.end[rows], leave[rows], ends)
        leave[line.row[members - 1][line.facts.drains[members - 1]]] = ends
        earlier = replace(schedule, start=start, end=end, leave=leave)
        has_longest_wait = np.isfinite(line.facts.max_wait.take(members + 1, mode="wrap")).any()
        if not (self._earlier_may_break or has_longest_wait):
            values = objective_values(checker.timeline(earlier), self.objectives)
        elif (judgement := checker.judge(earlier, self.objectives)).feasible:
            values = judgement.values
        else:
            return f": starting it earlier would break the rule {judgement.faults[0].rule}"
        savings = [
            f"{number(saved, 4)} {unit_of(name, self.shop)}".rstrip() + f" in {objective_title(name).lower()}"
            for name, value in values.items()
            if (saved := value - layout.values[name]) > 1e-9 * max(abs(value), 1)
        ]
        return f", which saves {' and '.join(savings) or 'nothing by itself'}"
