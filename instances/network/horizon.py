"""How far into the future the solvers look.

A horizon is *sufficient* for some objectives if every schedule is matched or beaten by one that ends by then.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.network.builder import dispatch, viable_modes
from paretoshop.instances.network.calendars import (
    Calendar,
    require_few_windows,
    unroll_calendar,
    window_count,
)
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.infeasibility import proved_infeasibility
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import MAKESPAN, Energy, Term, is_regular
from paretoshop.instances.schedule import Flags, Ints

SUFFICIENCY = Support(
    "the argument for a sufficient horizon",
    "horizon tariff transport buffers speeds shifts downtime changeovers release",
    "additions",
)
# A sufficient horizon is given up beyond these, where working it out would take more than a moment.
_MOST_WINDOWS = 50_000
_MOST_FITS = 200_000
_GROWTH = 4  # of the time that is unrolled, while it proves too short


def with_horizon(network: Network, at_least: Fraction) -> Network:
    """Give a freshly compiled network its horizon and its calendars."""
    shop, terms = network.shop, network.terms_in_use
    if shop.horizon is not None:
        horizon = shop.horizon // network.tick
        if shop.tariff is None and not _closes(network):
            horizon = min(horizon, sufficient_horizon(network, terms) or horizon)
        return replace(_unrolled(network, horizon), stated_horizon=shop.horizon)
    if shop.tariff is None and not _closes(network):
        return _unrolled(network, _one_at_a_time(network))

    length, horizon = _planning_horizon(network)
    needed = None
    if length is not None and terms == {MAKESPAN}:
        needed = length
    elif not any(isinstance(term, Energy) and term.curve for term in terms):
        needed = sufficient_horizon(network, terms)
    stated = Fraction(math.ceil(max(max(horizon, needed or 0) * network.tick, at_least)))
    unrolled = _unrolled(network, stated // network.tick)
    return replace(unrolled, stated_horizon=stated, horizon_may_cut=needed is None)


def horizon_for_limits(network: Network, limits: dict[str, int]) -> int | None:
    """A time by which some schedule within the limits ends, if there is one at all. None if none is known."""
    if not network.horizon_may_cut or proved_infeasibility(network):
        return network.horizon
    known = [limit for name, limit in limits.items() if network.terms[name] == ((1, MAKESPAN),)]
    sufficient = sufficient_horizon(network, {term for name in limits for _, term in network.terms[name]})
    return min(known if sufficient is None else [*known, sufficient], default=None)


def sufficient_horizon(network: Network, terms: Iterable[Term]) -> int | None:
    """None if none is known, or none that can be unrolled.

    Regular terms are at their best where every operation starts as early as it can, at the end of one chain
    of work. Otherwise, a whole cycle of the calendars and prices in which nothing happens can be cut out.
    """
    shop, terms = network.shop, list(terms)
    tariff = shop.tariff if any(isinstance(term, Energy) and term.curve for term in terms) else None
    stands_by = shop.auxiliary_power or any(machine.idle_power for machine in shop.machines)
    earns = tariff and stands_by and min(price for _, price in tariff.prices) < 0
    if earns or not SUFFICIENCY.covers(network.features):
        return None
    begins, cycles = int(network.earliest_start.max()), 0
    # Jobs that swap places may have to wait until their machines are open together.
    swaps = network.has_buffers and len({(m.shifts, m.downtime) for m in shop.machines}) > 1
    if swaps or not all(is_regular(shop, term) for term in terms):
        periods = [machine.shifts.period for machine in shop.machines if machine.shifts]
        changes = [ends for machine in shop.machines for _, ends in machine.downtime]
        if tariff:
            (periods if tariff.period else changes).append(tariff.period or tariff.prices[-1][0])
        begins = max([begins, *(math.ceil(change / network.tick) for change in changes)])
        cycle = math.lcm(*(math.ceil(period / network.tick) for period in periods)) if periods else 0
        cycles = cycle * network.operation_count * (1 + (network.has_transport and network.has_buffers))
    ends = _longest_chain(network, begins)
    return ends + cycles if ends is not None and _is_affordable(network, ends + cycles) else None


def _planning_horizon(network: Network) -> tuple[int | None, int]:
    """A dispatched plan's length; and room for twice that, a tariff cycle, near due dates and cheap modes."""
    length = _dispatched_length(network, None)
    if length is None:
        return None, _one_at_a_time(network)
    tariff = network.shop.tariff
    cycle = math.ceil((tariff.period or tariff.prices[-1][0]) / network.tick) if tariff else 0
    costs = [network.mode_costs(term) for term in network.terms_in_use] if tariff else []
    frugal = [_dispatched_length(network, per_mode) or 0 for per_mode in costs if per_mode.any()]
    return length, max(2 * length, length + cycle, min(int(network.due.max()), 4 * length), *frugal)


def _dispatched_length(network: Network, costs: Ints | None) -> int | None:
    if not network.most(viable_modes(network).astype(np.int64)).all():
        return None
    reach = max(int(network.earliest_start.max()) + _one_at_a_time(network) // network.machine_count, 1)
    while not (solution := dispatch(_unrolled(network, reach), costs)):
        reach *= _GROWTH
        if network.has_buffers and not _is_affordable(network, reach):
            return None  # its trips may never leave open time for a changeover
    return int(solution.end.max())


def _one_at_a_time(network: Network) -> int:
    between = (int(network.trip.max()) + int(network.changeover.max())) * network.operation_count
    return int(network.earliest_start.max()) + int(network.most(network.duration).sum()) + between


def _longest_chain(network: Network, begins: int) -> int | None:
    """A time by which all operations have ended, run one after another in any order and any modes."""
    if not _closes(network):
        return begins + _one_at_a_time(network) - int(network.earliest_start.max())
    viable, pausable = viable_modes(network), network.pausable[network.operation_of]
    changeover = network.changeover.max(axis=(1, 2))[network.machine]
    # Work that may pause is counted in pieces of one size, so that the order of the steps is of no account.
    work = network.most((network.duration + changeover) * (viable & pausable))
    piece = max(int(np.median(work)), int(work.mean()), 1)
    steps = int((np.maximum(-(-work // piece), 1)).sum())
    reach, trip = begins + steps * piece, int(network.trip.max())
    while _is_affordable(network, reach):
        kinds = set(_steps(_unrolled(network, reach), viable, changeover, piece))
        if steps * len(kinds) > _MOST_FITS:
            return None
        time = begins
        for _ in range(steps):
            prepared = [
                (calendar.fit(time + trip, first, True), calendar, then) for calendar, first, then in kinds
            ]
            spans = [span and (calendar.fit(span[1], then, False)) for span, calendar, then in prepared]
            if not all(spans):
                break
            time = max([time, *(span[1] for span in spans if span)])
        else:
            return time
        reach *= _GROWTH
    return None


def _steps(
    network: Network, viable: Flags, changeover: Ints, piece: int
) -> Iterator[tuple[Calendar, int, int]]:
    """The longest steps on each calendar: some work that may pause, and then some that may not."""
    rigid = ~network.pausable[network.operation_of]
    for calendar, modes in zip(network.calendars, network.modes_by_machine(), strict=True):
        if len(modes := modes[viable[modes]]):
            yield calendar, piece, 0
            if rigid[modes].any():
                yield calendar, int(changeover[modes[0]]), int(network.duration[modes[rigid[modes]]].max())


def _closes(network: Network) -> bool:
    return any(machine.closes for machine in network.shop.machines)


def _is_affordable(network: Network, horizon: int) -> bool:
    if not _closes(network) and network.shop.tariff is None:
        return True
    until, tariff = horizon * network.tick, network.shop.tariff
    prices = until // tariff.period * len(tariff.prices) if tariff and tariff.period else 0
    prices *= any(isinstance(term, Energy) and term.curve is not None for term in network.terms_in_use)
    return until <= LONGEST_TIME and window_count(network.shop.machines, until) + prices <= _MOST_WINDOWS


def _unrolled(network: Network, horizon: int) -> Network:
    machines = network.shop.machines
    distinct = {(machine.shifts, machine.downtime): machine for machine in machines}
    if len(distinct) > 1:
        require_few_windows(machines, horizon * network.tick)
    unrolled = {key: unroll_calendar(machine, network.tick, horizon) for key, machine in distinct.items()}
    return replace(
        network, horizon=horizon, calendars=tuple(unrolled[m.shifts, m.downtime] for m in machines)
    )
