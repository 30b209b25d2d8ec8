"""The method `cpsat`: the box search, which shares its time with the relaxations and LNS."""

from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.cpsat.formulation import fits, require_support
from paretoshop.exact.subsolvers import Bounding, Lns, Proving
from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.fronts.sharing import is_small, share_time
from paretoshop.instances.network.dispatch import dispatch, under_power_cap

_HEAD_START = 2.0  # seconds of the box search alone, in a small shop


def search(run: Run, _: Parameters) -> None:
    require_support(run.network)
    LowerBoundSet(run)  # publishes the instant bounds
    budget, proving = run.budget, Proving(run)
    # A poor first schedule only misleads the solver, so it is kept for when there is no other.
    capped = under_power_cap(run.network, run.limits)
    spare = None if run.archive.front.schedules else dispatch(capped, stop=lambda: budget.spent)
    if is_small(run):
        proving.take_turn(run.workers, min(_HEAD_START, budget.remaining / 5))
    if spare and not proving.is_complete:
        run.offer(spare)
    is_modelled = fits(run.network)  # then the search ends with the box search's last subproblem
    subsolvers = [Bounding(run), Lns(run), proving]
    share_time(run, subsolvers, lambda: proving.is_complete or (is_modelled and not proving.share()))


CPSAT = Method("cpsat", search, Parameters, takes_own_objectives=True, needs_own_models=True)
