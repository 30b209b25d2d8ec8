"""Whether starting later can improve an objective. Only then can the time grid cost anything."""

from paretoshop.instances.objectives import ENERGY_OBJECTIVES
from paretoshop.instances.shop import Shop


def delay_can_pay(shop: Shop, objective: str) -> bool:
    """Where it cannot, rounding every time of a schedule down to the grid makes the objective no worse."""
    if objective == "energy_cost":
        return True
    starts_late = shop.idle_window == "first_to_last" and any(m.idle_power for m in shop.machines)
    return starts_late and objective in ENERGY_OBJECTIVES
