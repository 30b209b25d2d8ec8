"""One order of the jobs on every machine of a line."""

from itertools import combinations, pairwise

from paretoshop.exact.cpsat.model import DEPOT, Hint
from paretoshop.exact.cpsat.variables import Variables


def add_permutation(variables: Variables) -> None:
    """Of two jobs on a line, one goes first wherever they meet, which is from the line's end on."""
    network, lines = variables.network, dict[int, list[int]]()
    last = network.last_operation.tolist()
    for job, machine in enumerate(network.machine[network.first_mode[last]].tolist()):
        lines.setdefault(machine, []).append(job)
    if not network.duration.all():  # work of zero time shares its instant, so the times give no order
        places = variables.places = [variables.model.integer(0, len(last) - 1, _place, each) for each in last]
        for arcs in variables.successions.values():
            for (before, after), follows in arcs.items():
                if DEPOT not in (before, after):
                    one, other = network.job_of[[before, after]]
                    variables.model.require(places[one] < places[other], follows)
    for machine, jobs in lines.items():
        _add_line(variables, jobs, network.job_of[variables.fragment.kept[machine]].tolist())


def _add_line(variables: Variables, jobs: list[int], kept: list[int]) -> None:
    model, network, tasks, places = variables.model, variables.network, variables.tasks, variables.places
    routes, fixed = {job: network.operations_of(job)[::-1] for job in jobs}, set(kept)
    if places:
        for one, other in pairwise(kept):
            model.require(places[one] < places[other])
    for pair in combinations(jobs, 2):
        if fixed.issuperset(pair):
            continue
        leads = model.flag(lambda hint, a, b: _place(hint, routes[a][0]) < _place(hint, routes[b][0]), *pair)
        taken = [variables.taken[job] for job in pair]
        for (one, other), holds in ((pair, leads), (pair[::-1], ~leads)):
            for before, after in zip(routes[one], routes[other], strict=False):
                model.require(tasks[after].start >= tasks[before].leave, holds, *taken)
            if places:
                model.require(places[one] < places[other], holds, *taken)


def _place(hint: Hint, operation: int) -> int:
    return hint.position.get(operation, 0)
