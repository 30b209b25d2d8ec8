"""What the state of one step shows about the others of its job, its load and its machine."""

from itertools import count, pairwise
from math import inf

from paretoshop.instances.errors import quoted
from paretoshop.instances.numbers import ZERO
from paretoshop.planning.availability import NOISE
from paretoshop.planning.progress import Progress
from paretoshop.planning.steps import DONE, RUNNING, WAITING, Step, certainty


def reconcile(progress: Progress) -> None:
    """Let what only the plan says give way to what is known."""
    for route in progress.routes:
        _complete(route, progress.now)
    for load in progress.loads.values():
        _keep_together(progress, load)
    _clear_machines(progress)
    while _await_predecessors(progress) and progress.hands_over:
        _clear_machines(progress)


def _complete(route: list[Step], now: float) -> None:
    """A step that is said to be begun shows that those before it are done, or at work on its sublots."""
    begun = [at for at, step in enumerate(route) if step.told and step.state in (DONE, RUNNING)]
    begun += [
        at for at, step in enumerate(route) if step.told and (step.told.time_left or step.told.share_done)
    ]
    last = max(begun, default=0)
    if route[last].state != DONE:
        while route[last].operation.sublot and (
            route[last - 1].state == RUNNING or route[last - 1].is_assumed
        ):
            last -= 1
    for step in route[:last]:
        if step.state in (RUNNING, WAITING):
            if step.told:
                cause = f"{step.name} is {step.told.status}, but a later step is begun"
                raise step.told.cell.error(cause)
            step.end = now
            step.state, step.is_assumed = DONE, True
    for before, after in reversed(list(pairwise(route))):
        if before.state == after.state == DONE:
            before.end = min(before.end, after.end)


def _keep_together(progress: Progress, load: list[Step]) -> None:
    """What is known of one member of a planned load holds for those of which only the plan tells."""
    members = [step for step in load if step.load is load and step.state in (RUNNING, DONE)]
    if lead := max(members, key=certainty, default=None):
        for step in members:
            if step.is_assumed and not (step.state == DONE and _is_implied(progress, step)):
                step.state, step.end = lead.state, lead.end


def _is_implied(progress: Progress, step: Step) -> bool:
    """Whether it or a later step of its job is said to be begun."""
    route = progress.route_of[step.job.name]
    return any(each.told and each.state in (DONE, RUNNING) for each in route[route.index(step) :])


def _clear_machines(progress: Progress) -> None:
    """A machine that is known to be at one step has not gone on to those that the plan has after it."""
    busy: dict[str | None, Step] = {}
    for step in progress.steps:
        if step.state == RUNNING and step.told and not progress.machines[step.machine or ""].unlimited:
            other = busy.setdefault(step.machine, step)
            may_share = progress.has_loads(step.machine) and other.operation.family == step.operation.family
            if other is not step and not may_share:
                raise step.told.cell.error(f"{quoted(step.machine)} is also said to be running {other.name}")
    if progress.hands_over:
        for route in progress.routes:
            for step, after in zip(route, [*route[1:], None], strict=True):
                is_starved = step.state == RUNNING and step.operation.sublot and step.end <= progress.now
                is_full = step.state == DONE and step.operation.drains and after and after.is_open
                if (
                    (is_starved or is_full)
                    and step.option
                    and not progress.machines[step.option.machine].unlimited
                ):
                    busy[step.machine] = min(busy.get(step.machine, step), step, key=_turn)
    for step in progress.steps:
        other = busy.get(step.machine, step)
        if step.is_assumed and step.placed and other is not step:
            is_there = other.placed and other.placed.machine == step.machine
            is_later = other.placed.start < step.placed.start if other.placed and is_there else not other.told
            is_beside = step.state == RUNNING and other.told and other.state == RUNNING
            is_mate = any(each.told and each.state == RUNNING for each in step.load) or other in step.load
            if (is_later or is_beside) and not is_mate and not _is_implied(progress, step):
                step.state, step.is_assumed = WAITING, False


def _await_predecessors(progress: Progress) -> bool:
    """Nothing is taken to be begun before the steps and parts that it needs are done.

    Work on sublots may run beside the step before, but not end first. Returns whether anything changed.
    """
    for rounds in count():
        changed = False
        for route in progress.routes:
            for at, step in enumerate(route):
                if not step.is_assumed:
                    continue
                before = at
                while route[before].operation.sublot and route[before - 1].state == RUNNING:
                    before -= 1
                if before < at and step.state == DONE:
                    step.state, changed = RUNNING, True
                parts = (each for part in step.operation.after for each in progress.route_of[part])
                is_early = any(each.is_open for each in (*route[:before], *parts))
                if is_early and not _is_implied(progress, step):
                    step.state, step.is_assumed, changed = WAITING, False, True
        if not changed:
            return rounds > 0
    raise AssertionError


def find_blocking(progress: Progress) -> None:
    """A job stays on its machine until it was planned to leave, while it has no place to go, or until it
    has drained."""
    last_on: dict[str | None, Step] = {}
    for step in progress.steps:
        if step.state in (DONE, RUNNING):
            last_on[step.machine] = max(step, last_on.get(step.machine, step), key=_recency)
    pairs = (pair for route in progress.routes for pair in pairwise(route))
    for step, after in [
        (step, after)
        for step, after in pairs
        if step.state == DONE and after.is_open and _is_last(progress, step, last_on[step.machine])
    ]:
        if step.operation.drains and after.state == RUNNING:
            step.drains = True
        elif step.operation.drains or _is_blocked(progress, step, after):
            step.state, step.blocks, step.share, step.setup = RUNNING, True, ZERO, ZERO


def _is_last(progress: Progress, step: Step, last: Step) -> bool:
    if not (option := step.option):
        return False
    is_mate = progress.has_loads(step.machine) and last.state == DONE and abs(last.end - step.end) < NOISE
    return last is step or is_mate or progress.machines[option.machine].unlimited


def _is_blocked(progress: Progress, step: Step, after: Step) -> bool:
    target = after.machine or after.operation.options[0].machine
    if after.state != WAITING or after.setup is not None or after.held_until > progress.now:
        return False
    if target not in progress.buffer_of:
        return False
    is_overdue = not after.placed or after.placed.start < progress.now - NOISE
    is_there = step.placed and step.is_assumed and step.placed.leave > progress.now - NOISE
    has_no_place = (is_overdue or is_there) and not progress.shop.buffers[progress.buffer_of[target]].capacity
    stays = step.placed and step.placed.leave > max(progress.now, step.placed.end or 0) + NOISE
    return bool(stays or has_no_place)


def _turn(step: Step) -> tuple[bool, float]:
    """What is said to be running comes first."""
    return not (step.told and step.state == RUNNING), step.placed.start if step.placed else -inf


def _recency(step: Step) -> tuple[bool, float, float, int]:
    leave, row = (step.placed.leave, step.placed.row) if step.placed else (step.end, -1)
    return step.state == RUNNING, step.end, leave, row
