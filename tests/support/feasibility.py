"""For tests that meet a result with no schedule, and must ask whether there is one."""

from paretoshop.exact.cpsat.formulation import CpSat
from paretoshop.exact.epsilon.formulation import Subproblem
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.compiler import compile_shop

FAR = 600  # a hundred periods of the random shops' shifts


def has_schedule(shop):
    """By the solver's model alone: with no plain reason, and no horizon of our choosing."""
    far = shop.replace(horizon=shop.horizon or FAR, tariff=shop.tariff or {"prices": [[0, 0]]})
    result = CpSat(compile_shop(far, ["total_workload"]), ["total_workload"]).solve(
        Subproblem("total_workload"), Budget()
    )
    return bool(result.schedules)
