"""The transport-aware flexible job shop of Yang et al. (2020), sequenced by an order for each pair."""

from itertools import combinations

from paretoshop.exact.milp.program import Linear, Program
from paretoshop.exact.milp.visits import Visit

Orders = dict[tuple[str, str], Linear]  # 1 only if the first visit ends before the second begins


def sequence_fjsp(program: Program, on_machines: list[Visit], in_buffers: list[list[Visit]]) -> None:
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
