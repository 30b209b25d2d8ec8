"""`explain`: where an order's time goes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.fronts.timing import NONE, Placement, Timing
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.objectives import available_objectives, unit_of
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import Plan, PlanSource, plan_of
from paretoshop.reports.dispatch_reader import Names
from paretoshop.reports.layout import lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import number, objective_title

_MOST_NAMED = 5  # orders in one reason


class Part(NamedTuple):
    """A stretch of an order's time, from `begins` to `ends`, at or before a `step`.

    Its `kind` is one of those in docs/replanning.md, `names` are the orders or resources that cause it,
    and `text` says it in words.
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
    return Explainer(given).explain(job_named(given.shop, order))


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
    def __init__(self, plan: Plan) -> None:
        self.plan, self.shop, self.timing = plan, plan.shop, Timing(plan.shop)
        self.schedule = (
            replace(plan.schedule, speed=np.ones(len(plan.schedule))) if plan.listed else plan.schedule
        )
        self.layout = lay_out(self.timing.checker, self.schedule)
        self.line, self.facts = self.layout.line, self.timing.facts
        self.times, self.draft = Times(self.shop, self.line.makespan), self.timing.draft_of(self.line)
        self.trips = {operation: at for at, operation in enumerate(self.line.trips.operation.tolist())}

    def explain(self, job: int) -> Explanation:
        facts, times, parts = self.facts, self.times, list[Part]()
        for operation in range(facts.first[job], facts.last[job] + 1):
            step = self.timing.operations[operation].id or str(self.timing.number(operation))
            for kind, until, names in self._causes(operation):
                begins = parts[-1].ends if parts else facts.now
                if until > begins + self.line.slack:
                    if parts and parts[-1][:2] == (step, kind):
                        merged = parts.pop()
                        begins, names = merged.begins, tuple(dict.fromkeys(merged.names + names))
                    parts.append(
                        Part(step, kind, begins, float(until), names, self._text(operation, kind, names))
                    )
        name, end = self.shop.jobs[job].name, float(self.line.end[facts.last[job]])
        due = None if facts.due[job] == inf else float(facts.due[job])
        alone = None if self.plan.listed else self._earliest_ends[facts.last[job]]
        notes = [f"{name} is done at {times.moment(end)}."]
        if due is not None:
            margin = f"{times.length(abs(end - due))} {'late' if end > due + self.line.slack else 'to spare'}"
            notes[0] += f" It is due {times.due(due)}: {margin}."
        if alone is not None and due is not None and alone > due + self.line.slack:
            notes.append(
                f"Even with the shop to itself it would be late: done at {times.moment(alone)} at best."
            )
        if self.plan.listed:
            notes.append(
                "A list does not hold shifts, releases or changeovers. Give --shop for the other reasons."
            )
        return Explanation(self.shop, name, tuple(parts), end, due, alone, (*notes, *self.plan.notes))

    @cached_property
    def _earliest_ends(self) -> list[float]:
        return self.timing.earliest_ends()

    def _causes(self, operation: int) -> Iterator[tuple[str, float, tuple[str, ...]]]:
        """Each with the time until which it lasts. One that is over before those before it does not count."""
        line, timing, previous = self.line, self.timing, self.timing.previous[operation]
        causes: list[tuple[str, float, tuple[str, ...]]] = [
            ("release", self.facts.release[timing.job_of[operation]], ())
        ]
        if previous != NONE:
            causes.append(("blocked", line.leave[previous], ()))
        if (trip := self.trips.get(operation)) is not None:
            trips = line.trips
            causes += [
                ("vehicle", trips.start[trip], (str(trips.vehicle[trip]),)),
                ("transport", trips.end[trip], ()),
            ]
        if previous != NONE:
            causes.append(("least wait", line.end[previous] + timing.min_wait[operation], ()))
        causes.append(("release", timing.release[operation], ()))
        causes += [
            ("part", line.end[part], (self._order(part),))
            for part in sorted(timing.parts[operation], key=line.end.__getitem__)
        ]
        yield from causes
        yield from self._waits(operation, max(until for _, until, _ in causes))
        hours = timing.hours[line.machine[operation]]
        for begins, ends in hours.pieces(line.start[operation], line.end[operation]):
            yield "paused", begins, ()
            yield "setup", min(self.layout.setup_end[operation], ends), ()
            yield "processing", ends, ()

    def _waits(self, operation: int, ready: float) -> Iterator[tuple[str, float, tuple[str, ...]]]:
        """The time for which the job is ready, by what its machine does meanwhile."""
        line, machine, start = self.line, self.line.machine[operation], self.line.start[operation]
        hours, changeover = self.timing.hours[machine], float(line.changeover[operation])
        queue = line.order[line.machine[line.order] == machine].tolist()
        ahead = [] if self.facts.unlimited[machine] else queue[: queue.index(operation)]
        free = line.leave[ahead[-1]] if ahead else self.facts.now
        stretches: list[tuple[str, float, tuple[str, ...]]] = []
        for other in ahead:
            stretches.append(("kept free", self.layout.changeover_start[other], (self._order(other),)))
            stretches.append(("queue", line.leave[other], (self._order(other),)))
        # The changeover lies just before the start, so what comes before it is shifted by its length.
        earliest = max(ready, hours.after(free, changeover))
        attempts = list(
            self._others_fixed(operation).attempts(
                operation,
                earliest,
                changeover,
                line.leave[operation] * (line.leave[operation] > line.end[operation]),
            )
        )
        stretches.append(("short shift", hours.before(min(attempts[0][0], start), changeover), ()))
        for (_, _, lacking), (later, _, _) in pairwise(attempts):
            stretches.append(("resource", hours.before(min(later, start), changeover), (lacking,)))
        stretches += [("delay", self.layout.changeover_start[operation], ()), ("changeover", start, ())]
        self._could_start = min(attempts[-1][0], start)
        for begins, ends in hours.pieces(ready, start):
            yield "closed", begins, ()
            for kind, until, names in stretches:
                yield "unknown" if self.plan.listed and kind != "queue" else kind, min(until, ends), names
        yield "closed", start, ()

    def _others_fixed(self, operation: int) -> Placement:
        line, placement = self.line, Placement(self.timing, self.draft)
        for other in self.draft.order if self.shop.resources else ():
            if other != operation:
                placement.book(
                    other, line.changeover[other], (line.start[other], line.end[other]), line.leave[other]
                )
        return placement

    def _order(self, operation: int) -> str:
        return self.shop.jobs[self.timing.job_of[operation]].name

    def _text(self, operation: int, kind: str, names: tuple[str, ...]) -> str:
        machine, before = (
            self.shop.machines[self.line.machine[each]].name for each in (operation, operation - 1)
        )
        listed = ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (
            len(names) > _MOST_NAMED
        )
        texts: dict[str, str] = {
            "release": "it is not yet released",
            "blocked": f"it stays on {before} until it can go on to {machine}",
            "vehicle": f"it waits for its trip with vehicle {listed}",
            "transport": f"transport to {machine}",
            "least wait": "it must wait after the step before",
            "part": f"it waits for {listed}",
            "closed": f"{machine} is closed",
            "queue": f"{machine} is busy with {listed}",
            "kept free": f"{machine} is kept free for {listed}, which goes first",
            "short shift": f"it may not pause, and {machine} closes too soon",
            "resource": f"there is not enough of {listed}",
            "changeover": f"changeover on {machine}",
            "unknown": "it waits, for a reason that the list does not show",
            "paused": f"paused, as {machine} is closed",
            "setup": f"setup on {machine}",
            "processing": f"on {machine}" if self.plan.listed else f"processing on {machine}",
        }
        return self._delay(operation) if kind == "delay" else texts[kind]

    def _delay(self, operation: int) -> str:
        """What would change if this step alone started as early as it could."""
        if self.facts.pinned[operation]:
            return "deliberate delay: it is pinned"
        schedule, row = self.schedule, self.line.row[operation]
        start, end, leave = schedule.start.copy(), schedule.end.copy(), schedule.leave.copy()
        start[row], end[row] = self.timing.alone(operation, self.draft.modes[operation], self._could_start)
        leave[row] = max(end[row], leave[row] * (leave[row] > schedule.end[row]))
        names = [name for name in self.plan.objectives if name in available_objectives(self.shop)]
        earlier = self.timing.checker.judge(replace(schedule, start=start, end=end, leave=leave), names)
        if earlier.faults:
            return f"deliberate delay: starting it earlier would break the rule {earlier.faults[0].rule}"
        savings = [
            f"{number(saved, 4)} {unit_of(name, self.shop)}".rstrip() + f" in {objective_title(name).lower()}"
            for name, value in earlier.values.items()
            if (saved := value - self.layout.values[name]) > 1e-9 * max(abs(value), 1)
        ]
        return f"deliberate delay, which saves {' and '.join(savings) or 'nothing by itself'}"
