"""One order of the jobs on every machine."""

from itertools import combinations, pairwise

from paretoshop.exact.cpsat.model import DEPOT, Hint
from paretoshop.exact.cpsat.variables import Variables


def add_permutation(variables: Variables) -> None:
    """Of two jobs, one goes first wherever they meet. Routes end alike, so they meet from the end."""
    model, network, tasks = variables.model, variables.network, variables.tasks
    last, job_of = network.last_operation.tolist(), network.job_of.tolist()
    kept = [job_of[operation] for operation in variables.fragment.kept[network.machine[-1]]]
    routes, fixed, places = list(map(network.operations_of, range(len(last)))), set(kept), variables.places

    def place(hint: Hint, job: int) -> int:
        return hint.position[last[job]]

    if not network.duration.all():  # work of zero time shares its instant, so the times give no order
        places += [model.integer(0, len(last) - 1, place, job) for job in range(len(last))]
        for one, other in pairwise(kept):
            model.require(places[one] < places[other])
        for arcs in variables.successions.values():
            for (before, after), follows in arcs.items():
                if DEPOT not in (before, after):
                    model.require(places[job_of[before]] < places[job_of[after]], follows)
    for pair in combinations(range(len(last)), 2):
        if fixed.issuperset(pair):
            continue
        leads = model.flag(lambda hint, a, b: place(hint, a) < place(hint, b), *pair)
        for (one, other), holds in ((pair, leads), (pair[::-1], ~leads)):
            for before, after in zip(routes[one][::-1], routes[other][::-1], strict=False):
                model.require(tasks[after].start >= tasks[before].leave, holds)
            if places:
                model.require(places[one] < places[other], holds)
