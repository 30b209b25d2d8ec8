"""Where the two formulations differ: how they sequence the visits to a machine or buffer place."""

from itertools import combinations, permutations

from paretoshop.exact.milp.program import Linear, Program, total
from paretoshop.exact.milp.visits import Resource, Visit
from paretoshop.instances.shop import Shop

Orders = dict[tuple[str, str], Linear]  # 1 only if the first visit ends before the second begins
DUMMY = "0"  # the job that comes before the first and after the last


def sequence_fjsp(program: Program, on_machines: list[Visit], in_buffers: list[list[Visit]]) -> None:
    """The transport-aware flexible job shop of Yang et al. (2020), with an order for each pair."""
    for visits in (on_machines, *in_buffers):
        order_pairs(program, visits)


def order_pairs(program: Program, visits: list[Visit]) -> Orders:
    """Of two jobs on one resource, one has left before the other enters."""
    before: Orders = {}
    for a, b in combinations(visits, 2):
        shared = [resource for resource in a.on if resource in b.on]
        if a.job == b.job or not shared:
            continue
        ahead = a.latest <= b.earliest
        if ahead or b.latest <= a.earliest:
            before[a.name, b.name], before[b.name, a.name] = int(ahead), int(not ahead)
            continue
        before[a.name, b.name], before[b.name, a.name] = _precedes(program, a, b), _precedes(program, b, a)
        either = before[a.name, b.name] + before[b.name, a.name]
        program.require(either <= 1)
        for resource in shared:
            program.require(either >= a.on[resource] + b.on[resource] - 1)
    return before


def _precedes(program: Program, a: Visit, b: Visit) -> Linear:
    hint = None
    if a.hinted_turn and b.hinted_turn:
        together = a.hinted_resource is not None and a.hinted_resource == b.hinted_resource
        hint = together and a.hinted_turn < b.hinted_turn
    before = program.binary(f"y_{a.name}_{b.name}", hint)
    program.require(a.exit <= b.enter + (a.latest - b.earliest) * (1 - before))
    return before


def why_no_flow_shop(shop: Shop) -> str | None:
    """In a flow shop every job passes the same stages in the same order, and a machine has one stage."""
    first, stage_of = shop.jobs[0], dict[str, int]()
    for job in shop.jobs:
        if job.routes:
            return f'job "{job.name}" has routes'
        if len(job.operations) != len(first.operations):
            return f'jobs "{first.name}" and "{job.name}" differ in their number of operations'
        for stage, operation in enumerate(job.operations, 1):
            for option in operation.options:
                if (other := stage_of.setdefault(option.machine, stage)) != stage:
                    return f'machine "{option.machine}" serves both stage {other} and stage {stage}'
    return None


def sequence_hfs_lb(program: Program, on_machines: list[Visit], in_buffers: list[list[Visit]]) -> None:
    """The hybrid flow shop with limited buffers of Jiang and Zhang (2019), sequenced by successor arcs.

    A buffer is one more stage, whose machines are its places.
    """
    on_stages = _sequence_stages(program, on_machines)
    for visits in in_buffers:
        _forbid_overtaking(program, visits, _sequence_stages(program, visits), on_machines, on_stages)


def _sequence_stages(program: Program, visits: list[Visit]) -> Orders:
    """Each resource's jobs form one chain, in which a job enters once the one before it has left.

    The arcs reach the times through the order of each pair. Tied to the times directly, they give weak
    bounds, and visits of no duration can follow each other in a ring and so slip past a full buffer.
    """
    before = order_pairs(program, visits)
    arcs: dict[tuple[str, str], list[Linear]] = {}
    for resource in dict.fromkeys(resource for visit in visits for resource in visit.on):
        for pair, arc in _chain(program, resource, [v for v in visits if resource in v.on]).items():
            arcs.setdefault(pair, []).append(arc)
    for pair, order in before.items():
        program.require(total(arcs[pair]) <= order)
    return before


def _chain(program: Program, resource: Resource, visits: list[Visit]) -> dict[tuple[str, str], Linear]:
    """A job on the resource has one predecessor and one successor on it, and at most one job is first.

    An order admits only one chain, so the arcs need not be declared binary.
    """
    names = [DUMMY, *(visit.name for visit in visits)]
    arc = {(a, b): program.number(f"arc_{resource}_{a}_{b}", 0, 1) for a, b in permutations(names, 2)}
    for visit in visits:
        others = [name for name in names if name != visit.name]
        program.require(total(arc[other, visit.name] for other in others) == visit.on[resource])
        program.require(total(arc[visit.name, other] for other in others) == visit.on[resource])
    program.require(total(arc[DUMMY, visit.name] for visit in visits) <= 1)
    return arc


def _forbid_overtaking(
    program: Program, waiting: list[Visit], on_places: Orders, on_machines: list[Visit], on_stages: Orders
) -> None:
    """A job that is ahead on a machine next to a buffer is not behind on a place in it. Redundant."""
    for a, b in permutations(waiting, 2):
        if (b.name, a.name) not in on_places:
            continue
        for first, second in ((a.operation, b.operation), (a.previous, b.previous)):
            ahead, behind = on_machines[first], on_machines[second]
            lead = ahead.shortest if first == a.operation else behind.shortest - a.longest_trip
            if lead > 0 and (ahead.name, behind.name) in on_stages:
                program.require(total([on_stages[ahead.name, behind.name], on_places[b.name, a.name]]) <= 1)
