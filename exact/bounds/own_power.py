"""The most that the site's own power can take off a bill."""

from collections.abc import Iterator

import numpy as np

from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import OwnPower

_MOST_PRICES = 8  # that are tried


def most_saved(network: Network, term: OwnPower, price: int | None = None) -> int:
    """If all of it were used wherever that pays, in place of power at the curve's price or at this one."""
    curves = network.generation, network.feed_in, network.curve(term)
    edges = np.concatenate([[network.horizon], *(curve.starts for curve in curves)])
    edges = np.unique(edges.clip(network.now, network.horizon))
    power, forgone, saved = (curve.at(edges[:-1]).astype(object) for curve in curves)
    worth = (saved if price is None else price) - forgone * (term.curve == "tariff")
    return int((power * np.maximum(worth, 0) * np.diff(edges)).sum())


def least_bills(network: Network, term: OwnPower, energy: int) -> Iterator[int]:
    """Bounds on the bill for at least this much energy.

    Take any price from 0 to the curve's lowest. Each unit costs that much or more, unless it is own power.
    """
    lowest = int(network.curve(term).price.min())
    prices = np.unique(np.r_[0, network.feed_in.price, lowest].clip(0, lowest)).tolist()
    if lowest >= 0:
        for price in {*prices[:: len(prices) // _MOST_PRICES + 1], lowest}:
            yield price * energy - most_saved(network, term, price)
