"""Keeping what can be kept of a plan in a shop that has changed."""

import os
from bisect import insort
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from paretoshop.bridge.warm_start import WarmStart, schedules_of
from paretoshop.fronts.availability import NOISE, Span
from paretoshop.fronts.timing import MOST_QUICK_PASSES, NONE, Draft, Mode, SequenceError, Timing
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import Placed, Plan, matched
from paretoshop.reports.wording import counted

_MOST_CARRIED = 3_000  # warm starts × operations that are timed anew, in about half a second
# How far work that goes into a gap may push its neighbour, as shares of a mean operation.
_PUSHES = (0, 0.25, 0.5)
_MOST_FOR_GAPS = 3_000  # operations: the search for gaps grows with the square


def carried_drafts(timing: Timing, placed: Mapping[int, Placed]) -> Iterator[Draft]:
    """The placed operations in their old order and no earlier, with the others last and then first.

    Where anything must move, further drafts put that work into gaps, so that the rest can stay.
    """
    modes: dict[int, Mode] = {}
    for operation, old in placed.items():
        if mode := timing.mode(operation, old.machine, old.speed):
            modes[operation] = mode
    starts = {
        each: placed[each].start for each in sorted(modes, key=lambda at: (placed[at].leave, placed[at].row))
    }
    for operation in np.flatnonzero(timing.facts.pinned).tolist():
        plan = timing.operations[operation].planned
        assert plan
        speed = plan.speed or (modes[operation].speed if operation in modes else 1)
        modes[operation] = timing.mode(operation, plan.machine, float(speed)) or modes[operation]
        starts[operation] = float(plan.start)
    others = [each for each in range(len(timing.operations)) if each not in modes]
    for operation in others:
        modes[operation] = min(timing.modes(operation), key=lambda mode: timing.alone(operation, mode)[1])
    follows = {each for each in starts if each + 1 in modes and timing.previous[each + 1] == each}
    held = {
        each: placed[each].leave
        for each in follows & placed.keys()
        if timing.facts.buffer_of[modes[each + 1].machine] >= 0
    }
    soonest = timing.earliest_ends() if others else []
    needed = timing.with_predecessors(starts)
    for rush in (False, True)[: 1 + bool(others)]:
        priority = starts | {
            each: soonest[each] - modes[each].work if rush or each in needed else inf for each in others
        }
        draft = _around_pins(timing, Draft([], modes, starts, held), priority)
        yield draft
        if held:
            yield replace(draft, held_until={})
    if len(modes) <= _MOST_FOR_GAPS:
        mean = sum(mode.work for mode in modes.values()) / len(modes)
        for share in _PUSHES:
            gaps = _Gaps(timing, modes, starts, share * mean)
            if not gaps.fill(timing.ordered(priority)):
                return
            yield _around_pins(timing, Draft([], gaps.modes, gaps.starts), gaps.starts)


class _Gaps:
    """The machines' old work, between which work that cannot stay is put. Crews and buffers are ignored."""

    def __init__(
        self, timing: Timing, modes: Mapping[int, Mode], starts: Mapping[int, float], push: float
    ) -> None:
        self.timing, self.modes, self.starts, self.push = timing, dict(modes), dict(starts), push + NOISE
        self.lanes: list[list[tuple[float, float, int]]] = [[] for _ in timing.shop.machines]
        self.kept: dict[int, tuple[float, float, int]] = {}
        for operation in sorted(starts, key=starts.__getitem__):
            mode, lane = modes[operation], self.lanes[modes[operation].machine]
            start, end = timing.alone(operation, mode, starts[operation])
            free = lane[-1][1] if lane and not timing.facts.unlimited[mode.machine] else 0
            if max(start, free) <= starts[operation] + self.push or timing.facts.pinned[operation]:
                lane.append(self.kept.setdefault(operation, (start, end, operation)))

    def fill(self, order: list[int]) -> bool:
        """Whether anything had to move."""
        timing, ends, has_moved = self.timing, dict[int, float](), False

        def ready(operation: int, mode: Mode) -> float:
            times = [self.starts.get(operation, 0), *(ends[part] for part in timing.parts[operation])]
            if (previous := timing.previous[operation]) != NONE:
                trip = float(timing.facts.trip[self.modes[previous].machine, mode.machine])
                times.append(ends[previous] + max(trip, timing.min_wait[operation]))
            return max(times)

        for operation in order:
            if old := self.kept.get(operation):
                start, ends[operation] = timing.alone(
                    operation, self.modes[operation], ready(operation, self.modes[operation])
                )
                if start <= old[0] + self.push or timing.facts.pinned[operation]:
                    continue
                self.lanes[self.modes[operation].machine].remove(old)
            offers = [
                (self._gap(operation, mode, ready(operation, mode)), mode) for mode in timing.modes(operation)
            ]
            (self.starts[operation], ends[operation]), self.modes[operation] = min(
                offers, key=lambda offer: offer[0][1]
            )
            insort(
                self.lanes[self.modes[operation].machine],
                (self.starts[operation], ends[operation], operation),
            )
            has_moved = True
        return has_moved

    def _gap(self, operation: int, mode: Mode, ready: float) -> Span:
        timing, machine, hours = self.timing, mode.machine, self.timing.hours[mode.machine]
        free, before = timing.facts.now, NONE
        for begins, ends, after in [
            *([] if timing.facts.unlimited[machine] else self.lanes[machine]),
            (inf, inf, NONE),
        ]:
            if begins >= ready:
                span = timing.alone(
                    operation,
                    mode,
                    max(ready, hours.after(free, timing.changeover(machine, before, operation))),
                )
                if after == NONE or (
                    span[0] < begins
                    and hours.after(span[1], timing.changeover(machine, operation, after))
                    <= begins + self.push
                ):
                    break
            free, before = ends, after
        return span


def _around_pins(timing: Timing, draft: Draft, priority: Mapping[int, float]) -> Draft:
    """Work that would push a pinned operation goes after it, unless that operation needs it."""
    pins = np.flatnonzero(timing.facts.pinned).tolist()
    needed, priority = timing.with_predecessors(pins), {**priority}
    for _ in range(MOST_QUICK_PASSES if pins else 1):
        draft = replace(draft, order=timing.ordered(priority))
        try:
            start = timing.first_pass(draft).start if pins else {}
        except SequenceError:
            break
        if (
            pin := next(
                (at for at in start if timing.facts.pinned[at] and start[at] > draft.not_before[at] + NOISE),
                None,
            )
        ) is None:
            return draft
        ahead = draft.order[: draft.order.index(pin)]
        if not (
            movable := [
                at for at in ahead if at not in needed and draft.modes[at].machine == draft.modes[pin].machine
            ]
        ):
            break
        priority[movable[-1]] = np.nextafter(max(priority[at] for at in [*ahead, pin]), inf)
    order = timing.ordered(priority)
    return replace(draft, order=sorted(order, key=lambda each: each not in needed))


def carried_over(timing: Timing, placed: Mapping[int, Placed]) -> Iterator[Schedule]:
    """Feasible schedules that keep the placed operations' machines and order."""
    for draft in carried_drafts(timing, placed):
        with suppress(SequenceError):
            schedule = timing.place(draft, MOST_QUICK_PASSES).schedule()
            if timing.checker.judge(schedule, ()).feasible:
                yield schedule


def warm_starts(shop: Shop, given: WarmStart, notes: list[str]) -> list[Schedule]:
    """The schedules themselves where they fit the shop, and else what can be kept of them."""
    timing, schedules, starts, changed, lost = Timing(shop), schedules_of(given), [], 0, 0
    name = f"the warm start {given}" if isinstance(given, str | os.PathLike) else "the warm start"
    most = max(_MOST_CARRIED // shop.operation_count, 1)
    spread = set(np.linspace(0, len(schedules) - 1, min(most, len(schedules))).round().astype(int).tolist())
    for index, schedule in enumerate(schedules):
        with suppress(InputError):
            if timing.checker.judge(same := Schedule.from_rows(shop, schedule), ()).feasible:
                starts.append(same)
                continue
        if index in spread:
            placed = matched(Plan(schedule, ()), shop)
            if not any(timing.mode(each, old.machine, old.speed) for each, old in placed.items()):
                raise InputError(
                    f"{name} does not fit this shop: it has none of its operations on their machines"
                )
            carried = list(carried_over(timing, placed))
            starts, changed, lost = starts + carried, changed + bool(carried), lost + (not carried)
    if changed or lost:
        rest = f" {lost:,} could not be made to fit." * bool(lost)
        notes.append(f"The shop has changed, so {counted(changed, 'warm start')} got new times.{rest}")
    return starts
