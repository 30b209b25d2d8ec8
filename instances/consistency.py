"""What must agree between the parts of a shop."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TYPE_CHECKING

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.jobs import USES, Job, Operation
from paretoshop.instances.numbers import ONE, shown
from paretoshop.instances.plant import Machine, Transport, as_profile

if TYPE_CHECKING:
    from paretoshop.instances.shop import Shop

MOST_SHARED_NAMES = 16  # that are asked for and have people in common: every set of them is a rule
Machines = dict[str, Machine]
Steps = Sequence[Operation]


def check_consistency(shop: Shop) -> None:
    _refuse_repeats((machine.name for machine in shop.machines), "machine")
    _refuse_repeats((job.name for job in shop.jobs), "job")
    _refuse_repeats((resource.name for resource in shop.resources), "resource")
    machines, names = {machine.name: machine for machine in shop.machines}, dict.fromkeys(shop.needed_names)
    buffered = [name for buffer in shop.buffers for name in buffer.machines]
    _require_known("machine", buffered, machines, "buffers")
    _refuse_repeats(buffered, "buffers: machine")
    if unlimited := [name for name in buffered if machines[name].unlimited]:
        raise InputError(f'buffers: "{unlimited[0]}" is unlimited, and so can have no buffer')
    for job in shop.jobs:
        if job.routes:
            _check_routes(job)
    fields = shop.operation_fields
    for place, steps in _routes(shop):
        _check_options(place, steps, machines, names)
        if not fields.isdisjoint({"id", "min_wait", "max_wait", "pinned"}):
            _check_steps(place, steps, machines)
        if shop.has_loads:
            _check_loads(place, steps, machines)
        if not fields.isdisjoint({"sublot", "drains"}):
            _check_hand_overs(place, steps, shop, machines, buffered)
    if "after" in fields:
        _check_assemblies(shop)
    _check_skills(shop)
    if shop.transport:
        _check_transport(shop.transport, machines, bool(shop.buffers))
    if shop.permutation:
        _check_lines(shop, machines)
    if shop.generation is not None and min(value for _, value in as_profile(shop.generation).steps) < 0:
        raise InputError("generation: must not be negative")


def _routes(shop: Shop) -> Iterator[tuple[str, Steps]]:
    """Each with its place."""
    for job in shop.jobs:
        if not job.routes:
            yield f'job "{job.name}"', job.operations
        for route in job.routes:
            yield f'job "{job.name}", route "{route.name}"', route.operations


def _check_routes(job: Job) -> None:
    if job.operations:
        raise InputError(f'job "{job.name}" has both operations and routes. Make its operations a route')
    _refuse_repeats((route.name for route in job.routes), f'job "{job.name}": route')
    pinned = [route.name for route in job.routes if route.has_pin]
    if len(pinned) > 1:
        raise InputError(
            f'job "{job.name}" has pinned operations on the routes "{pinned[0]}" and "{pinned[1]}", '
            "but takes only one"
        )


def _check_options(route: str, steps: Steps, machines: Machines, names: Collection[str]) -> None:
    if not steps:
        raise InputError(f"{route} has no operations")
    for number, operation in enumerate(steps, 1):
        place = f"{route}, operation {number}"
        if not operation.options:
            raise InputError(f"{place} has no options: name a machine that can do it")
        for option in operation.options:
            if option.machine not in machines:
                _require_known("machine", [option.machine], machines, place)
            if option.power is not None and machines[option.machine].speeds:
                raise InputError(f'{place}: "{option.machine}" has speeds, which set the power')
            if option.needs or option.setup_needs or option.holds:
                for field in USES:
                    _require_known("resource", getattr(option, field), names, f"{place}, {field}")


def _check_steps(route: str, steps: Steps, machines: Machines) -> None:
    """Their ids, waits and pins."""
    _refuse_repeats((each.id for each in steps if each.id), f"{route}: the id")
    for number, operation in enumerate(steps, 1):
        place, least, most = f"{route}, operation {number}", operation.min_wait, operation.max_wait
        if number == 1 and (least or most is not None):
            raise InputError(
                f"{place}: min_wait and max_wait count from the previous operation, and there is none. "
                "Use release and latest_start"
            )
        if most is not None and most < least:
            raise InputError(f"{place}: max_wait, {shown(most)}, is below min_wait, {shown(least)}")
        if operation.pinned:
            _check_pin(operation, machines, place)


def _check_pin(operation: Operation, machines: Machines, place: str) -> None:
    if (planned := operation.planned) is None:
        raise InputError(f"{place}: pinned needs planned, which gives the machine and the start to keep")
    if all(option.machine != planned.machine for option in operation.options):
        raise InputError(f'{place}: it is pinned to "{planned.machine}", which is not among its options')
    speeds = [setting.speed for setting in machines[planned.machine].speeds] or [ONE]
    if planned.speed is not None and planned.speed not in speeds:
        raise InputError(
            f'{place}: it is pinned to the speed {shown(planned.speed)}, but "{planned.machine}" '
            f"has only {', '.join(map(str, speeds))}"
        )


def _check_loads(route: str, steps: Steps, machines: Machines) -> None:
    for number, operation in enumerate(steps, 1):
        place, pin = f"{route}, operation {number}", operation.planned if operation.pinned else None
        for option in operation.options:
            if machines[option.machine].load_capacity and (option.power is not None or not option.time):
                cause = "a power of its own" if option.time else "a time of 0"
                raise InputError(
                    f'{place}: "{option.machine}" works in loads, so it cannot have {cause} there'
                )
        options = [option for option in operation.options if not pin or option.machine == pin.machine]
        if not any(machines[option.machine].takes(operation, option) for option in options):
            option = max(options, key=lambda option: machines[option.machine].load_capacity or 0)
            room = machines[option.machine].load_capacity or 0
            cause = (
                f'its size is {shown(operation.size)}, and "{option.machine}" takes {shown(room)}'
                if operation.size > room
                else f'on "{option.machine}", its time of {shown(option.time)} is above its max_time'
            )
            raise InputError(f"{place} fits in no load: {cause}")


def _check_hand_overs(route: str, steps: Steps, shop: Shop, machines: Machines, buffered: list[str]) -> None:
    """Sublots and draining."""
    if steps[0].sublot:
        raise InputError(
            f"{route}, operation 1: a sublot comes from the previous operation, and there is none"
        )
    if steps[-1].drains:
        raise InputError(f"{route}, operation {len(steps)}: it drains into the next one, and there is none")
    has_vehicles = bool(shop.transport and shop.transport.vehicles)
    for number, (before, after) in enumerate(pairwise(steps), 2):
        if before.drains and has_vehicles:
            raise InputError(f"{route}, operation {number - 1}: drains does not go together with vehicles")
        if not after.sublot:
            continue
        visited = [machines[option.machine] for option in (*before.options, *after.options)]
        clashes = {
            "vehicles": has_vehicles,
            "max_wait": after.max_wait is not None,
            "drains on the previous operation": before.drains,
            "loads, here or on the previous operation": any(machine.load_capacity for machine in visited),
            "a buffer in front of its machine": any(option.machine in buffered for option in after.options),
        }
        for other, is_there in clashes.items():
            if is_there:
                raise InputError(f"{route}, operation {number}: sublot does not go together with {other}")


def _check_assemblies(shop: Shop) -> None:
    parts: dict[str, list[str]] = {job.name: [] for job in shop.jobs}
    for job, (route, steps) in zip(shop.routed_jobs, _routes(shop), strict=True):
        for number, operation in enumerate(steps, 1):
            _require_known("job", operation.after, parts, f"{route}, operation {number}, after")
            parts[job.name] += operation.after
    try:
        TopologicalSorter(parts).prepare()
    except CycleError as error:
        first, *others = map(quoted, reversed(error.args[1]))
        raise InputError(
            f"after: the parts form a cycle, as {first} waits for {', which waits for '.join(others)}"
        ) from None


def _check_skills(shop: Shop) -> None:
    names = {resource.name for resource in shop.resources}
    for resource in shop.resources:
        if clash := next((skill for skill in resource.skills if skill in names), None):
            raise InputError(f'resource "{resource.name}": the skill "{clash}" is the name of a resource')
    for pool in shop.skill_pools:
        if len(pool) > MOST_SHARED_NAMES:
            raise InputError(
                f"resources: {len(pool)} skills and names, such as {quoted(pool[0])} and {quoted(pool[-1])}, "
                f"are linked by people who have several. The limit is {MOST_SHARED_NAMES}. Merge similar "
                "skills, or keep the people of each department to its own"
            )


def _check_transport(transport: Transport, machines: Machines, has_buffers: bool) -> None:
    if transport.station in machines:
        raise InputError(
            f'transport: the station "{transport.station}" is a machine. Give it a name of its own'
        )
    places = dict.fromkeys([*machines, transport.station]) if transport.station else machines
    for origin, trips in transport.times.items():
        _require_known("machine", [origin, *trips], places, "transport")
    if transport.vehicles and has_buffers:
        raise InputError("transport: a number of vehicles does not go together with buffers")


def _check_lines(shop: Shop, machines: Machines) -> None:
    """Each route is a tail of the longest on its line."""
    line_of: dict[str, tuple[str, list[str]]] = {}
    for place, steps in sorted(_routes(shop), key=lambda route: -len(route[1])):
        route = [operation.options[0].machine for operation in steps]
        if any(
            option.machine != name for name, each in zip(route, steps, strict=True) for option in each.options
        ):
            raise InputError(f"permutation: {place} has a choice of machines")
        if known := next((line_of[name] for name in route if name in line_of), None):
            if route != known[1][-len(route) :]:
                raise InputError(f"permutation: the route of {place} is no tail of that of {known[0]}")
            continue
        _refuse_repeats(route, f"permutation: in the route of {place}, machine")
        for name in route:
            if machines[name].unlimited or machines[name].load_capacity:
                kind = "is unlimited" if machines[name].unlimited else "works in loads"
                raise InputError(f'permutation: "{name}" {kind}, and so takes its jobs in no order')
            line_of[name] = place, route


def _require_known(kind: str, names: Iterable[str], known: Collection[str], place: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f'{place}: no {kind} "{name}".{suggestion(name, known)}')


def _refuse_repeats(names: Iterable[str], what: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f'{what} "{name}" appears twice')
        seen.add(name)
