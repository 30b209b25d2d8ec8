"""Seeded shops for experiments. docs/formats.md describes each kind."""

import inspect
from collections.abc import Callable, Iterable

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.generators.flexible import flexible_shop
from paretoshop.instances.generators.flow import flow_shop
from paretoshop.instances.generators.sites import shop_with_sites
from paretoshop.instances.generators.speeds import with_speeds
from paretoshop.instances.generators.week import machine_shop_week
from paretoshop.instances.shop import Shop

KINDS: dict[str, Callable[..., Shop]] = {
    "flexible": flexible_shop,
    "flow": flow_shop,
    "sites": shop_with_sites,
    "speeds": with_speeds,
    "week": machine_shop_week,
}


def generate(
    kind: str = "flexible",
    shop: Shop | None = None,
    *,
    seed: int = 1,
    jobs: int | None = None,
    machines: int | None = None,
    operations: int | None = None,
    flexibility: int | None = None,
    features: str | Iterable[str] | None = None,
    stages: int | None = None,
    capacity: int | None = None,
    sites: int | None = None,
) -> Shop:
    """Make a shop of a `kind`. The same `seed` and sizes always give the same one.

    - `flexible`: 10 `jobs` of 5 `operations` on 6 `machines`, up to `flexibility` (3) of which can do
      an operation. `features` adds any of: due, release, setup, power, cost, transport, buffers, shifts,
      downtime, changeovers, tariff; or all.
    - `flow`: the hybrid flow shops of Jiang and Zhang (2019): 10 `jobs`, 3 `stages` of 2 `machines`, and
      a buffer of `capacity` 1 before each later stage.
    - `sites`: 2 `sites` like a `flexible` shop, each with its own times. Each job takes one of them.
    - `speeds`: the variant of `shop` with the five machine speeds of Lei, Zheng and Guo (2017).
    - `week`: a machine shop's week of 60 `jobs`, with shifts, changeovers and a tariff. `features` adds
      any of: crews, assemblies, prices (hourly), halls (more jobs get more machines, not more weeks); or all.
    """
    if kind not in KINDS:
        raise InputError(f'no kind of shop "{kind}".{suggestion(kind, KINDS)}')
    counts = {
        "jobs": jobs,
        "machines": machines,
        "operations": operations,
        "flexibility": flexibility,
        "stages": stages,
        "capacity": capacity,
        "sites": sites,
    }
    for name, count in counts.items():
        if count is not None:
            _require_whole(name, count, least=0 if name == "capacity" else 1)
    _require_whole("seed", seed, least=0)
    given = {
        name: value
        for name, value in {**counts, "features": features, "shop": shop}.items()
        if value is not None
    }
    accepted = inspect.signature(KINDS[kind]).parameters
    for name in given:
        if name not in accepted:
            raise InputError(
                f'"{name}" does not apply to the kind "{kind}", which takes: {", ".join(accepted)}'
            )
    if kind != "speeds":
        return KINDS[kind](seed=int(seed), **given)
    if shop is None:
        raise InputError('the kind "speeds" needs the shop to add them to')
    if not isinstance(shop, Shop):
        raise InputError(f"shop: expected a Shop, such as `read` and `case` return, not {quoted(shop)}")
    return with_speeds(shop)


def _require_whole(name: str, number: int, least: int) -> None:
    if isinstance(number, bool) or not hasattr(number, "__index__") or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {number!r}")
