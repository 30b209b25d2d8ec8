"""The setup and the processing that are left of begun work."""

from collections import defaultdict
from itertools import pairwise

from paretoshop.instances.errors import quoted
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.planning.plans import (
    simplest,
)
from paretoshop.planning.progress import Progress
from paretoshop.planning.steps import CANCELLED, DONE, RUNNING, WAITING, Step, certainty
from paretoshop.reports.times import Times


def measure_all(progress: Progress) -> None:
    loads = defaultdict[str | None, list[Step]](list)
    for route in progress.routes:
        for before, step in pairwise([None, *route]):
            assert step
            if step.state == RUNNING and progress.has_loads(step.machine) and step.option:
                loads[step.machine].append(step)
                continue
            step.load = []
            is_fed = before and step.operation.sublot and step.state == RUNNING and step.option
            if is_fed and before and before.placed:
                _count_from_now(progress, step)
            measure(progress, step)
            if is_fed and before and before.state == RUNNING:  # its last sublot is still to come
                step.state, step.share = RUNNING, max(step.share, step.operation.sublot or ZERO)
    for members in loads.values():
        _measure_load(progress, members)


def _count_from_now(progress: Progress, step: Step) -> None:
    """An earlier replanning may have left out the first of the work on sublots. See `UnderWay`."""
    placed, option, begins = step.placed, step.option, max(progress.now, step.since)
    if placed and option and step.setup is not None and not step.is_rest and placed.start > begins:
        more = simplest(progress.planned_time(progress.machines[option.machine], begins, placed.start))
        processing = min(more, (1 - step.share) * (whole := option.time / step.speed))
        step.share += processing / whole if whole else 0
        step.setup = min(step.setup + more - processing, max(option.setup, step.setup))


def _measure_load(progress: Progress, members: list[Step]) -> None:
    """All that run on one machine have the same work left. A cancelled member stays in to the end."""
    lead = max(members, key=certainty)
    lead.load = [*members, *(each for each in lead.load if each.state == CANCELLED and each.own_option)]
    owns = [(each, own) for each in lead.load if (own := each.own_option)]
    whole = max(own.time for _, own in owns)
    lead.share = max(each.share * own.time for each, own in owns) / whole
    if lead.setup is not None:
        lead.setup = max(own.setup if each.setup is None else each.setup for each, own in owns)
    measure(progress, lead)
    share = lead.share * whole / max(own.time for each, own in owns if each in members)
    for step in members:
        step.load, step.state, step.end = members, lead.state, lead.end
        step.setup, step.share = lead.setup, share


def measure(progress: Progress, step: Step) -> None:
    """The setup and the processing that are left."""
    told, placed, option = step.told, step.placed, step.option
    if step.state in (DONE, CANCELLED) or (step.state == WAITING and not told):
        return
    if not option:
        if step.state == RUNNING:
            step.state, step.is_assumed, step.setup = WAITING, False, None
            progress.notes.append(f"{step.name} starts again: {quoted(step.machine)} can no longer do it.")
            return
        option = step.operation.options[0]
    machine = progress.machines[option.machine]
    step.speed = min(
        (speed for speed, _ in machine.powers_by_speed(option)), key=lambda s: abs(s - step.speed)
    )
    whole, was_there = option.time / step.speed, placed and placed.machine == step.machine
    setup = option.setup if step.setup is None or not was_there else step.setup
    if told and told.time_left is not None:
        step.setup = min(max(told.time_left - whole, ZERO), option.setup) if whole else told.time_left
        step.share = (told.time_left - step.setup) / whole if whole else ONE
    elif told and told.share_done is not None:
        step.setup, step.share = ZERO, min((1 - told.share_done) / (1 - step.exported), ONE)
    elif step.state == RUNNING and step.is_current:
        step.setup, step.share = ZERO, ONE
    elif step.state == RUNNING:
        is_on_plan = placed and was_there and (placed.start < progress.now or step.setup is not None)
        worked = (
            simplest(max(progress.open_time(machine, placed.start, progress.now), 0))
            if placed and is_on_plan
            else ZERO
        )
        if told and not (is_on_plan and worked < setup + step.share * whole):
            step.setup, worked = ZERO, ZERO
            left = Times(progress.shop).length(float(step.share * whole))
            progress.notes.append(f"{step.name} is taken to need its whole {left}, as no time left is given.")
            return
        step.setup = max(setup - worked, ZERO)
        step.share = max(step.share - max(worked - setup, ZERO) / whole, ZERO) if whole else ONE
        if not (step.setup or step.share * whole):  # the shop's time for it has shrunk
            step.state, step.end = DONE, progress.now
