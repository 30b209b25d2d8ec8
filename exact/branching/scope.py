"""Where branch and bound applies. Asking loads no kernel."""

from paretoshop.fronts.run import Run
from paretoshop.fronts.sharing import is_small
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import MAKESPAN, Energy, ModeSum, Workloads, is_regular

BRANCHING = Support(
    "branch and bound",
    valid="horizon tariff transport speeds release deadline own_release reassignments amounts sums "
    "repeated_options skills whole_changeovers",
    invalid="buffers shifts downtime changeovers now permutation station vehicles unlimited overtime "
    "first_family switch_off after latest_start min_wait max_wait pinned needs setup_needs holds "
    "weighted_earliness start_deviation peak_power carbon routes loads sublot drains changeover_costs "
    "generation peak_interval peak_so_far",
)
MAX_WORKLOAD = Workloads("max")
_MOST_MODES = 1000  # each node takes a copy of them all
_LONGEST_HORIZON = 2**45  # so that sums of times are exact as floats


def can_branch(run: Run) -> bool:
    """Without a sum to bound, the search would be CP-SAT's without its learning."""
    network = run.network
    if not (is_small(run) and BRANCHING.covers(network.features) and network.duration.all()):
        return False
    if not network.operation_count < len(network.machine) <= _MOST_MODES:
        return False
    sums = [name for name in run.measured if not is_maximum(network, name)]
    return (
        bool(sums)
        and network.horizon <= _LONGEST_HORIZON
        and all(
            term == MAKESPAN
            or isinstance(term, ModeSum)
            or (isinstance(term, Energy) and not term.curve and is_regular(network.shop, term))
            for name in sums
            for _, term in network.terms[name]
        )
    )


def is_maximum(network: Network, objective: str) -> bool:
    """Whether it is just the makespan or the largest workload."""
    return [term for _, term in network.terms[objective]] in ([MAKESPAN], [MAX_WORKLOAD])
