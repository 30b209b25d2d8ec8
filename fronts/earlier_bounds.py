"""The bounds of an earlier result that hold for this run too."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from paretoshop.fronts.own_objectives import own_among
from paretoshop.fronts.result import Result
from paretoshop.fronts.result_file import checksum_of
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints

_LABELS = dict.fromkeys(["name", "source", "objectives"])
_EXACT_BITS = 49  # up to which no two integers have the same value as floats


def bounds_that_hold(earlier: Result, run: Run, limits: Mapping[str, float]) -> Ints | None:
    """In the run's integers, or None. `limits` are the run's, as the user gave them.

    The objectives and limits may differ, but the shop must be the same.
    """
    network, own = run.network, own_among(run.measured)
    names = [name for name in run.objectives if name in earlier.objectives and name not in own]
    if earlier.bounds is None or not names or not _covers(earlier, network):
        return None
    rows = earlier.bounds
    for column, name in enumerate(earlier.objectives):
        if name in limits and name not in (*names, *own):
            rows = rows[rows[:, column] <= np.nextafter(limits[name], np.inf)]
    corners = np.full((len(rows), len(run.objectives)), -NO_LIMIT)
    for name in names:
        values = rows[:, earlier.objectives.index(name)].tolist()
        corners[:, run.objectives.index(name)] = [_units(network, name, value) for value in values]
    for name, limit in earlier.limits.items():
        if name in own or (limits.get(name, np.inf) > limit and name not in run.objectives):
            return None
        if limits.get(name, np.inf) > limit:  # of the schedules beyond it, nothing was proved
            beyond = np.full((1, len(run.objectives)), -NO_LIMIT)
            beyond[0, run.objectives.index(name)] = _units(network, name, limit) + 1
            corners = np.concatenate([corners, beyond])
    return corners


def _covers(earlier: Result, network: Network) -> bool:
    """Whether its claims are about all of the network's schedules, but for limits, and are not edited."""
    if earlier.own_objectives or not (network.exact and earlier.tick) or network.tick % earlier.tick:
        return False
    if earlier.horizon is not None and earlier.horizon < float(network.horizon * network.tick):
        return False
    shop = earlier.shop.to_dict()
    if earlier.from_file and earlier.checksum != checksum_of(earlier, shop):
        return False
    return earlier.shop is network.shop or shop | _LABELS == network.shop.to_dict() | _LABELS


def _units(network: Network, name: str, value: float) -> int:
    """The integer that has this value, or else one below it."""
    units = network.units(name, Fraction(value))
    if doubt := abs(units) >> _EXACT_BITS:
        return max(min(units - 2 * doubt, NO_LIMIT - 1), -NO_LIMIT)
    return units + (network.value(name, units + 1) == value)
