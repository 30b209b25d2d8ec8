"""One MILP: a shop, a formulation and limits on the objectives."""

from collections import Counter
from collections.abc import Iterable
from typing import Literal

from paretoshop.exact.bounds.lower_bounds import BOUNDS
from paretoshop.exact.milp.objectives import Objectives
from paretoshop.exact.milp.program import Linear, Program, require_room, total
from paretoshop.exact.milp.routing import Routing
from paretoshop.exact.milp.sequencing import sequence_fjsp, sequence_hfs_lb, why_no_flow_shop
from paretoshop.exact.milp.visits import buffer_visits, machine_visits, use_in_order
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.features import Support, features_of
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.shop import Shop

MILP_RULES = Support(
    "the MILP",
    valid="horizon tariff transport buffers speeds release repeated_options routes",
    invalid="shifts downtime changeovers now permutation station vehicles unlimited overtime first_family "
    "switch_off deadline after own_release latest_start min_wait max_wait pinned needs setup_needs holds "
    "weighted_earliness start_deviation reassignments peak_power carbon amounts sums skills loads "
    "whole_changeovers sublot drains changeover_costs generation peak_interval peak_so_far",
)
FormulationName = Literal["fjsp", "hfs-lb"]
_SEQUENCING = {"fjsp": sequence_fjsp, "hfs-lb": sequence_hfs_lb}


class MilpModel:
    """The limits only narrow the time windows here. A hint must keep them. With routes, it is not used.

    With `break_symmetry`, of the schedules that differ only by identical machines or places, one is left.
    """

    def __init__(
        self,
        program: Program,
        network: Network,
        formulation: FormulationName,
        limits: dict[str, int],
        *,
        hint: Solution | None = None,
        whole_times: bool = False,
        break_symmetry: bool = True,
    ) -> None:
        symmetry = MachineSymmetry(network)
        hint = symmetry.in_order(hint) if hint and not network.has_routes else None
        self.routing = Routing(program, network, limits, hint, whole_times)
        on_machines = machine_visits(self.routing)
        if break_symmetry:
            for group in symmetry.groups:
                use_in_order(program, on_machines, [f"m{machine + 1}" for machine in group])
        in_buffers = [
            buffer_visits(self.routing, buffer, break_symmetry) for buffer in range(len(network.capacity))
        ]
        _SEQUENCING[formulation](program, on_machines, in_buffers)
        self._objectives = Objectives(self.routing, limits)

    def objective(self, name: str) -> Linear:
        return total(factor * self._objectives.of(term) for factor, term in self.routing.network.terms[name])


def formulation_for(
    shop: Shop, wanted: FormulationName | None = None, objectives: Iterable[str] = ()
) -> FormulationName:
    """The formulation that suits the shop, or the wanted one. Refuses a shop that it cannot express."""
    for support in (MILP_RULES, BOUNDS):
        support.require(features_of(shop, objectives))
    candidates = Counter(option.machine for option in shop.options())
    require_room(sum(2 * count * (count - 1) for count in candidates.values()))  # four rows order a pair
    obstacle = why_no_flow_shop(shop)
    if wanted == "hfs-lb" and obstacle:
        raise InputError(f'the formulation "hfs-lb" needs a flow shop, but {obstacle}. Use "fjsp"')
    return wanted or ("hfs-lb" if shop.buffers and not obstacle else "fjsp")
