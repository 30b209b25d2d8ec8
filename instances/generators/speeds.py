"""The speed variant of a shop, after Lei, Zheng and Guo (2017)."""

from fractions import Fraction

from paretoshop.instances.shop import Shop
from paretoshop.instances.sites import operation_lists

SPEEDS = [Fraction(speed) for speed in ("1", "1.3", "1.55", "1.8", "2")]


def with_speeds(shop: Shop) -> Shop:
    """Every machine gets five speeds v at the power 4v², and idles at power 1 until the makespan."""
    fields = shop.to_dict()
    for machine in fields["machines"]:
        machine.pop("power", None)
        machine.update(idle_power=1, speeds=[{"speed": speed, "power": 4 * speed**2} for speed in SPEEDS])
    for operations in operation_lists(fields):
        for operation in operations:
            for option in operation["options"]:
                option.pop("power", None)
    fields.update(
        name=f"{shop.name}-speeds".lstrip("-"),
        source="; ".join(filter(None, [shop.source, "speeds and powers of Lei, Zheng and Guo (2017)"])),
        objectives=["energy", "workload_balance"],
        idle_window="makespan",
    )
    return Shop.from_dict(fields)
