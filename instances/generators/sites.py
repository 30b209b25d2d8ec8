"""Shops with several sites, of which each job takes one."""

from collections.abc import Iterable
from random import Random

from paretoshop.instances.generators.flexible import flexible_shop
from paretoshop.instances.generators.sizes import require_size
from paretoshop.instances.shop import Shop
from paretoshop.instances.sites import copy_to_sites, operation_lists


def shop_with_sites(
    *,
    seed: int,
    sites: int = 2,
    jobs: int = 10,
    machines: int = 6,
    operations: int = 5,
    flexibility: int = 3,
    features: str | Iterable[str] = (),
) -> Shop:
    """Copies of a flexible shop, whose times differ by up to a fifth from that shop's."""
    require_size(
        machines=sites * machines,
        operations=sites * jobs * operations,
        flexibility=min(flexibility, machines),
    )
    sizes = {"jobs": jobs, "machines": machines, "operations": operations, "flexibility": flexibility}
    fields, rng = flexible_shop(seed=seed, features=features, **sizes).to_dict(), Random(f"{seed} sites")
    copy_to_sites(fields, sites)
    for option in (
        option for steps in operation_lists(fields) for step in steps for option in step["options"]
    ):
        option["time"] = round(option["time"] * rng.uniform(0.8, 1.2))
    return Shop.from_dict(fields | {"name": f"sites-{jobs}x{sites}x{machines}-seed{seed}"})
