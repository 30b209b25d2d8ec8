"""How far each step has come: by the status table, or else by the export, or else by the plan."""

from collections.abc import Sequence
from math import inf, isclose

from paretoshop.instances.formats.tables.words import listed
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.planning.availability import NOISE
from paretoshop.planning.history import Event
from paretoshop.planning.inference import find_blocking, reconcile
from paretoshop.planning.plans import (
    Placed,
    simplest,
    step_finder,
)
from paretoshop.planning.progress import Progress
from paretoshop.planning.status import Status
from paretoshop.planning.steps import CANCELLED, DONE, RUNNING, WAITING, Step
from paretoshop.planning.work_left import measure, measure_all
from paretoshop.reports.dispatch_reader import Names


def track(progress: Progress, statuses: Sequence[Status]) -> None:
    """Each source overrules those before it."""
    for event in progress.plan.history:
        _recall(progress, event)
    for step in progress.steps:
        _assume(progress, step)
    _follow_export(progress)
    for status in sorted(statuses, key=lambda status: status.step is not None):
        _tell(progress, status)
    reconcile(progress)
    measure_all(progress)
    if progress.shop.buffers or "drains" in progress.shop.operation_fields:
        find_blocking(progress)


def _recall(progress: Progress, event: Event) -> None:
    """What an earlier replanning found. Work that the plan still has is not finished."""
    if event.status == "set up":
        progress.families[_machine_named(progress, event.machine)] = event.family
    route = [] if (job := progress.find_job(event.job)) is None else progress.routes[job]
    at = step_finder(progress.plan, route[0].job)(event.step) if route and event.step else None
    named = route if event.step is None else [] if at is None else [route[at]]
    unit = progress.convert(1) - progress.convert(0)
    if event.step is None:
        named = [step for step in named if step.state == WAITING]
    if event.status == DONE and named:
        for step in route[: route.index(named[-1]) + 1]:
            if not step.placed and step.state == WAITING:
                step.state, step.end = DONE, progress.convert(event.time)
    for step in named:
        if event.status == CANCELLED and (progress.shop.permutation or not step.placed):
            step.state = CANCELLED
        elif event.status == DONE:
            step.end, step.machine = progress.convert(event.time), _machine_named(progress, event.machine)
        elif event.status == "changeover":
            machine = _machine_named(progress, event.machine) or (step.placed and step.placed.machine)
            progress.changeovers[machine or ""] = step, progress.convert(event.time)
        elif event.status == "held":
            step.held_until = simplest(progress.convert(event.time))
            step.has_moved = step.setup is not None
        elif event.status == "begun" and step.placed:
            step.setup, step.since = simplest(event.setup * unit), progress.convert(event.time)
            step.has_moved = _machine_named(progress, event.machine) not in (None, step.placed.machine)
            step.machine = step.placed.machine
            whole = (option.time if (option := step.option) else ZERO) or ONE
            # A shop that is itself the answer of a replanning holds only what is left.
            is_rest = progress.shop.now and step.operation.planned and step.operation.id
            is_as_left = isclose(whole / step.placed.speed, event.processing * unit, rel_tol=1e-5)
            step.is_rest = bool(is_rest and is_as_left)
            if not step.is_rest:
                step.share = simplest(event.share * whole) / whole
            if step.has_moved:
                step.share = progress.rounded_up(step.share * whole, whole) / whole
                step.setup = option.setup if option else step.setup


def _machine_named(progress: Progress, name: str | None) -> str | None:
    if name is None or name in progress.machines or not progress.plan.listed:
        return name
    found = Names("machine", names := list(progress.machines)).find(name)
    return name if found is None else names[found]


def _assume(progress: Progress, step: Step) -> None:
    if not (placed := step.placed) or step.state == CANCELLED:
        return
    step.machine, step.speed = placed.machine, simplest(placed.speed)
    machine = progress.machines.get(placed.machine)
    # Work that an earlier replanning found begun is still running, unless other work was put before it.
    goes_on = step.setup is not None and step.held_until <= progress.now and not step.has_moved
    if step.setup == 0 and not step.share:  # it was done, and blocked its machine
        step.state, step.is_assumed, step.end = DONE, True, step.end or placed.start
    elif placed.start < progress.now - NOISE:
        step.end = _end_of(progress, step, placed) if placed.end is None else placed.end
        step.state, step.is_assumed = DONE if step.end <= progress.now + NOISE else RUNNING, True
    elif (
        goes_on
        and machine
        and (machine.unlimited or placed.start <= progress.first_start.get(machine.name, inf))
    ):
        step.state, step.is_assumed, step.end = RUNNING, True, inf


def _end_of(progress: Progress, step: Step, placed: Placed) -> float:
    """For a row of a list that gives none. Infinite if it is not yet done."""
    if not (option := step.option):
        return placed.start
    machine, setup = progress.machines[placed.machine], option.setup if step.setup is None else step.setup
    work = float(setup + step.share * option.time / step.speed)
    if progress.open_time(machine, placed.start, progress.now) < work - NOISE:
        return inf
    return min(progress.hours(machine.name).after(max(placed.start, 0), work), progress.now)


def _follow_export(progress: Progress) -> None:
    """Its statuses correct the plan. So do its pieces done, unless the plan was made from just these."""
    routes, corrected = progress.route_of, []
    for (name, position), (status, share_done) in progress.shop.origin.progress.items():
        if position >= len(routes[name]):  # it is of another route
            continue
        step = routes[name][position]
        step.exported = share_done or ZERO
        if not step.is_assumed:
            continue
        step.is_current = bool(share_done) and not _is_as_planned(progress, step)
        is_unfinished = step.is_current or (status == RUNNING and not share_done)
        if status == WAITING or (is_unfinished and step.state == DONE):
            step.state, step.is_assumed, step.share, step.setup = WAITING, False, ONE, None
            corrected.append(step.name)
    if corrected:
        progress.notes.append(f"The export's progress overrules the plan for {listed(corrected, 3)}.")


def _is_as_planned(progress: Progress, step: Step) -> bool:
    """Whether the plan gave it the time that the shop has for it."""
    if not (step.placed and step.placed.end is not None and (option := step.option)):
        return False
    work = (option.setup if step.setup is None else step.setup) + step.share * option.time / step.speed
    planned = progress.open_time(progress.machines[option.machine], step.placed.start, step.placed.end)
    return isclose(planned, work, rel_tol=1e-3, abs_tol=progress.shop.units_per_hour / 60)


def _tell(progress: Progress, status: Status) -> None:
    route = progress.routes[status.job]
    steps = route if status.step is None else [route[status.step]]
    if status.step is None and status.status == "on hold":
        steps = [step for step in route if step.state in (RUNNING, WAITING)][:1]
    elif status.step is None and status.status == WAITING:
        steps = [step for step in route if step.state != CANCELLED]
    elif status.status == "open":  # it is not finished, and may or may not have begun
        steps, status = (
            [each for each in steps[-1:] if each.state == DONE],
            status._replace(status=WAITING),
        )
    for step in steps:
        if status.status == DONE and step.state == CANCELLED and status.step is None:
            continue
        if status.status in (DONE, RUNNING) and step.state not in (DONE, RUNNING):
            step.end = progress.now
        if status.status == "on hold" and step.state == RUNNING:
            measure(progress, step)  # it keeps what it has done
        elif status.status == WAITING:
            step.share, step.setup = ONE, None
        step.state = WAITING if status.status == "on hold" else status.status
        step.told, step.is_assumed = status, False
        if status.machine not in (None, step.machine):
            step.machine, step.load = status.machine, []
        step.position, step.end = status.option or step.position, min(step.end, progress.now)
        if status.ended is not None and step is steps[-1]:
            step.end = float(status.ended)
        step.held_until = status.until or ZERO
        if step.state == RUNNING and not step.option:
            machines = list(dict.fromkeys(option.machine for option in step.operation.options))
            if status.machine or len(machines) > 1:
                other = ". Or name another route" * (len(progress.shop.jobs[status.job].routes) > 1)
                raise status.cell.error(
                    f"say on which of its machines {step.name} is running: {', '.join(machines)}{other}"
                )
            step.machine = machines[0]
