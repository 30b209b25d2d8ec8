"""Own power and the peak, which depend on what the whole shop draws at once.

The draw is added up for each of the meter's intervals, and for each single tick that has own power.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.energy import Draw, EnergyModel, Split
from paretoshop.exact.cpsat.model import Expression, total, weighted
from paretoshop.exact.cpsat.profiles import Profiles
from paretoshop.instances.network.calendars import Prices
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import OwnPower, PeakPower


def period_count(network: Network) -> int:
    """About how many sums of the draw a model needs."""
    has_intervals = network.peak_interval > 1
    by_tick = has_intervals or any(isinstance(term, OwnPower) for term in network.terms_in_use)
    ticks = sum(ends - begins for begins, ends in _with_own_power(network))
    return by_tick * ticks + has_intervals * network.horizon // network.peak_interval


def own_power(energy: EnergyModel, term: OwnPower) -> Expression:
    network, split = energy.network, Split(energy, _periods(energy.network, by_interval=False))
    drawn = _by_period(chain(split.running(), split.savings()))
    ticks = np.array(list(drawn), np.int64)
    worth = network.curve(term).at(ticks) - network.feed_in.at(ticks) * (term.curve == "tariff")
    return weighted(
        (price, energy.model.maximum([-power, -own], low=-own))
        for power, own, price in zip(
            drawn.values(), network.generation.at(ticks).tolist(), worth, strict=True
        )
        if own and price
    )


def peak_power(energy: EnergyModel, profiles: Profiles) -> IntVar:
    model, network = energy.model, energy.network
    most = int(network.magnitude(PeakPower())) + 1
    peak = model.integer(network.peak_so_far, most, lambda hint: hint.value(PeakPower()))
    if network.peak_interval == 1:
        profiles.limit_power(peak)
        return peak
    drawn = _by_period(Split(energy, _periods(network, by_interval=True)).running())
    bought = defaultdict[int, list[Expression]](list)
    for tick, own in zip(drawn, network.generation.at(np.array(list(drawn), np.int64)).tolist(), strict=True):
        bought[tick // network.peak_interval].append(
            model.maximum([drawn[tick] - own, 0]) if own else drawn[tick]
        )
    for parts in bought.values():
        model.require(total(parts) <= peak)
    return peak


def _with_own_power(network: Network) -> list[tuple[int, int]]:
    edges = np.r_[network.generation.starts, network.horizon].clip(network.now, network.horizon).tolist()
    return [(edges[step], edges[step + 1]) for step in np.flatnonzero(network.generation.price).tolist()]


def _periods(network: Network, by_interval: bool) -> Prices:
    """The height of each is its first tick."""
    edges = [np.arange(begins, ends + 1) for begins, ends in _with_own_power(network)]
    edges += [np.arange(0, network.horizon, network.peak_interval)] if by_interval else []
    starts = np.unique(np.concatenate([[0, network.now], *edges])).tolist()
    return Prices(starts, starts)


def _by_period(draws: Iterable[Draw]) -> dict[int, Expression]:
    listed = defaultdict[int, list[tuple[int, Expression]]](list)
    for period, power, ticks in draws:
        listed[period].append((power, ticks))
    return {period: weighted(terms) for period, terms in listed.items()}
