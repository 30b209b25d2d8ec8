"""One MILP: a shop, a formulation and limits on the objectives."""

from collections import Counter
from typing import Literal

from paretoshop.exact.milp.fjsp import sequence_fjsp
from paretoshop.exact.milp.hfs_lb import sequence_hfs_lb, why_no_flow_shop
from paretoshop.exact.milp.objectives import Objectives
from paretoshop.exact.milp.program import Linear, Program, require_room, total
from paretoshop.exact.milp.routing import Routing
from paretoshop.exact.milp.visits import buffer_visits, machine_visits, use_in_order
from paretoshop.exact.milp.windows import time_windows
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.network import Network, Solution
from paretoshop.instances.shop import Shop

FormulationName = Literal["fjsp", "hfs-lb"]
_SEQUENCING = {"fjsp": sequence_fjsp, "hfs-lb": sequence_hfs_lb}


class Model:
    """The limits only narrow the time windows here. A hint must keep them."""

    def __init__(
        self,
        program: Program,
        shop: Network,
        formulation: FormulationName,
        limits: dict[str, int],
        *,
        hint: Solution | None = None,
        whole_times: bool = False,
    ) -> None:
        windows, twins = time_windows(shop, limits), MachineSymmetry(shop)
        if windows.empty:
            program.rule_out("deadlines")
        self.routing = Routing(program, shop, windows, hint and twins.in_order(hint), whole_times)
        on_machines = machine_visits(self.routing)
        for group in twins.groups:
            use_in_order(program, on_machines, [f"m{machine + 1}" for machine in group])
        in_buffers = [buffer_visits(self.routing, buffer) for buffer in range(len(shop.capacity))]
        _SEQUENCING[formulation](program, on_machines, in_buffers)
        self._objectives = Objectives(self.routing, limits)

    def objective(self, name: str) -> Linear:
        return total([getattr(self._objectives, name)])


def formulation_for(shop: Shop, wanted: FormulationName | None = None) -> FormulationName:
    """The formulation that suits the shop, or the wanted one. Refuses a shop that it cannot express."""
    if refused := _real_shop_fields(shop):
        raise InputError(f'the MILP cannot express {", ".join(refused)}. Use the method "auto" or "cpsat"')
    candidates = Counter(option.machine for option in shop.options())
    require_room(sum(2 * count * (count - 1) for count in candidates.values()))  # four rows order a pair
    obstacle = why_no_flow_shop(shop)
    if wanted == "hfs-lb" and obstacle:
        raise InputError(f'the formulation "hfs-lb" needs a flow shop, but {obstacle}. Use "fjsp"')
    return wanted or ("hfs-lb" if shop.buffers and not obstacle else "fjsp")


def _real_shop_fields(shop: Shop) -> list[str]:
    """Without shifts, downtime and changeovers, `family` and `pausable` have no effect."""
    fields = [name for name in ("horizon", "tariff") if getattr(shop, name) is not None]
    for name in ("shifts", "downtime", "changeovers"):
        if machine := next((machine for machine in shop.machines if getattr(machine, name)), None):
            fields.append(f'{name} (machine "{machine.name}")')
    return fields
