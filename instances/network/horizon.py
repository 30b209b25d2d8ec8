"""How far into the future the solvers look.

A horizon is *sufficient* for some objectives if every schedule is matched or beaten by one that ends by then.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.network.builder import keeps_upper_limits, viable_modes
from paretoshop.instances.network.calendars import (
    Calendar,
    require_few_windows,
    shift_spans,
    unroll_calendar,
    window_count,
)
from paretoshop.instances.network.dispatch import dispatch_leniently
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.infeasibility import proved_infeasibility
from paretoshop.instances.network.network import NEVER, Network, Solution
from paretoshop.instances.network.resources import unroll_resources, varies
from paretoshop.instances.objectives import MAKESPAN, Deviation, Energy, Term, is_regular, is_timed
from paretoshop.instances.plant import Profile, Shifts, as_profile
from paretoshop.instances.schedule import Flags, Ints
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import patterns_move

DEAD_CYCLES = Support(
    "the argument that idle cycles can be cut out",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs peak_so_far",
    invalid="generation peak_interval",
)
# Blocking, longest waits and resources may hold work back until several calendars suit it at once.
CHAINS = Support(
    "the argument that one chain of work is the longest",
    valid="horizon tariff transport speeds shifts downtime changeovers release now permutation station "
    "vehicles unlimited overtime first_family deadline after own_release latest_start min_wait pinned "
    "reassignments amounts sums repeated_options routes changeover_costs",
    invalid="buffers switch_off max_wait needs setup_needs holds weighted_earliness start_deviation "
    "peak_power carbon skills loads whole_changeovers sublot drains generation peak_interval peak_so_far",
)
# A sufficient horizon is given up beyond these, where working it out would take more than a moment.
_MOST_WINDOWS = 50_000
_MOST_FITS = 200_000
_MOST_WINDOWS_BY_CYCLES = 1000  # that bound is loose, and a search through resource profiles pays for each
_GROWTH = 4  # of the time that is unrolled, while it proves too short


def with_horizon(network: Network, at_least: Fraction) -> Network:
    """Give a freshly compiled network its horizon, its calendars and its capacities."""
    network = replace(network, repeats_by=sum(_cycle(network, [])))
    shop, terms = network.shop, network.terms_in_use
    if shop.horizon is not None:
        horizon = shop.horizon // network.tick
        if not depends_on_time(network):
            horizon = min(horizon, sufficient_horizon(network, terms) or horizon)
        return replace(_unrolled(network, horizon), stated_horizon=shop.horizon)
    if not depends_on_time(network):
        return _unrolled(network, _last_reference(network, terms) + _all_work(network))

    plan, horizon = _planning_horizon(network)
    needed = None
    if plan and terms == {MAKESPAN} and keeps_upper_limits(network, plan):
        needed = int(plan.end.max())
    elif not any(is_timed(shop, term) for term in terms):
        needed = sufficient_horizon(network, terms)
    if (
        needed is None
        and (deadline := int(network.latest_end[network.last_operation].max())) <= _GROWTH * horizon
    ):
        needed = deadline
    stated = Fraction(math.ceil(max(max(horizon, needed or 0) * network.tick, at_least)))
    unrolled = _unrolled(network, stated // network.tick)
    return replace(unrolled, stated_horizon=stated, horizon_may_cut=needed is None)


def horizon_for_limits(network: Network, limits: dict[str, int]) -> int | None:
    """A time by which some schedule within the limits ends, if there is one at all. None if none is known."""
    if not network.horizon_may_cut or proved_infeasibility(network):
        return network.horizon
    known = [limit for name, limit in limits.items() if network.terms[name] == ((1, MAKESPAN),)]
    if network.has_own_functions:
        return min(known, default=None)
    sufficient = sufficient_horizon(network, {term for name in limits for _, term in network.terms[name]})
    return min(known if sufficient is None else [*known, sufficient], default=None)


def longer_horizon(network: Network, limits: dict[str, int]) -> int | None:
    """Where to look if nothing ends by the horizon: a time that settles it, or else just further."""
    if (needed := horizon_for_limits(network, limits)) is not None or network.shop.horizon is not None:
        return needed
    # With more time, a limit on the bill could be kept just by standing by at negative prices.
    is_priced = any(is_timed(network.shop, term) for name in limits for _, term in network.terms[name])
    further = _GROWTH * network.horizon
    return None if is_priced or not _is_affordable(network, further, _MOST_WINDOWS_BY_CYCLES) else further


def sufficient_horizon(network: Network, terms: Iterable[Term]) -> int | None:
    """None if none is known, or none that can be unrolled.

    Regular terms are at their best where all work starts as early as it can, at the end of one chain of
    operations and trips. Otherwise, a cycle of the calendars and prices in which nothing happens is cut out.
    """
    shop, terms = network.shop, list(terms)
    if CHAINS.covers(network.features) and all(is_regular(shop, term) for term in terms):
        ends = _longest_chain(network)
        if ends is not None and _is_affordable(network, ends):
            return ends
    stands_by = shop.auxiliary_power or any(machine.idle_power for machine in shop.machines)
    earns = stands_by and any(value < 0 for curve in _curves(network, terms) for _, value in curve.steps)
    if earns or not DEAD_CYCLES.covers(network.features):
        return None
    if _cycle(network, terms)[1] and patterns_move(shop):
        return None  # the cycle in which the clock changes is like no other
    horizon = _without_dead_cycles(network, terms)
    return horizon if _is_affordable(network, horizon, _MOST_WINDOWS_BY_CYCLES) else None


def _without_dead_cycles(network: Network, terms: list[Term]) -> int:
    """Once all repeats, nothing happens for at most a cycle before each operation and each trip.

    With an operation go its changeover and the gap in which its machine is off. They need so much open time,
    and any whole period of the shifts has the same. Its trip follows at once, unless that may wait.
    """
    begins, cycle = _cycle(network, terms)
    if not cycle:
        return begins + _all_work(network)
    shop, off_gap = network.shop, np.where(network.off_gap < NEVER, network.off_gap, 0)
    work = network.duration + (network.changeover.max(axis=(1, 2)) + off_gap)[network.machine]
    shares = {shifts: _open_share(shop, shifts, network.tick) for shifts in {m.shifts for m in shop.machines}}
    share = np.array([shares[machine.shifts] for machine in shop.machines])
    period = np.array([math.ceil(m.shifts.period / network.tick) if m.shifts else 0 for m in shop.machines])
    periods = (
        -(-work // share[network.machine]) * 1.0
    )  # a float cannot overflow, and is exact where it counts
    length = np.where(period[network.machine], periods * period[network.machine], work)
    busy = int(np.maximum.reduceat(length, network.first_mode[:-1]).sum())
    lags = int(network.min_wait.sum()) + _longest_carriage(network) * network.operation_count
    trips_wait = bool(network.longest_trip and (network.has_buffers or network.vehicles))
    return begins + busy + lags + cycle * network.operation_count * (1 + trips_wait)


def _open_share(shop: Shop, shifts: Shifts | None, tick: Fraction) -> int:
    """The open ticks in a period, or NEVER if there are none to count."""
    if not shifts:
        return NEVER
    spans = (
        (max(a, Fraction(0)), min(b, shifts.period)) for a, b in shift_spans(shop, shifts, shifts.period)
    )
    return sum(b - a for a, b in spans if a < b) // tick or NEVER


def _cycle(network: Network, terms: list[Term]) -> tuple[int, int]:
    """From when calendars, capacities and curves only repeat, and their common period, or 0 for none."""
    shop = network.shop
    periods = [machine.shifts.period for machine in shop.machines if machine.shifts]
    changes = [ends for machine in shop.machines for _, ends in (*machine.downtime, *machine.overtime)]
    changes += [ends for resource in shop.resources for _, ends, _ in resource.overrides]
    for profile in [*_curves(network, terms), *_capacities(network)]:
        (periods if profile.period else changes).append(profile.period or profile.steps[-1][0])
    begins = max([_last_reference(network, terms), *(math.ceil(change / network.tick) for change in changes)])
    return begins, math.lcm(*(math.ceil(period / network.tick) for period in periods)) if periods else 0


def _curves(network: Network, terms: Iterable[Term]) -> list[Profile]:
    names = {term.curve for term in terms if isinstance(term, Energy) and term.curve}
    own = ("generation", "feed_in") if "generation" in network.features else ()
    return [
        as_profile(given) for name in (*names, *own) if (given := getattr(network.shop, name)) is not None
    ]


def _capacities(network: Network) -> list[Profile]:
    return [as_profile(resource.capacity) for resource in network.shop.resources if varies(resource)]


def _last_reference(network: Network, terms: Iterable[Term]) -> int:
    """The last release or planned start and, with earliness, due date."""
    due = network.due.max() if Deviation("due") in terms else 0
    return int(max(network.earliest_start.max(), network.planned_start.max(), due))


def _planning_horizon(network: Network) -> tuple[Solution | None, int]:
    """A dispatched plan; and room for twice its length, a cycle of prices, near due dates and cheap modes."""
    shop, terms, now = network.shop, network.terms_in_use, network.now
    if (plan := _dispatched(network, None)) is None:
        # Room to try each operation in a whole cycle, which shows if it finds its resources in none.
        cycles = network.repeats_by + 2 * _cycle(network, [])[1] if network.has_resources else 0
        begins = max(_last_reference(network, terms), cycles * _is_affordable(network, cycles))
        return None, begins + _all_work(network)
    length = int(plan.end.max()) - now
    curves = [as_profile(curve) for curve in (shop.tariff, shop.carbon) if curve is not None]
    ends = [
        now + 2 * length,
        _last_reference(network, terms) + length,
        min(int(network.due.max()), now + 4 * length),
    ]
    if "generation" in network.features:
        curves += [as_profile(curve) for curve in (shop.generation, shop.feed_in) if curve is not None]
    if "peak_interval" in network.features:  # room to give each operation an interval to itself
        ends.append(now + min(2 * length + 2 * network.peak_interval * network.operation_count, 8 * length))
        ends.append(now + length + 2 * network.peak_interval)
    for curve in curves:
        cycle = math.ceil((curve.period or curve.steps[-1][0]) / network.tick)
        ends.append(length + (now + cycle if curve.period else max(now, cycle)))
    for per_mode in (network.mode_costs(term) for term in terms if curves):
        if per_mode.any() and (frugal := _dispatched(network, per_mode)):
            ends.append(int(frugal.end.max()))
    return plan, max(ends)


def _dispatched(network: Network, costs: Ints | None) -> Solution | None:
    is_viable = np.logical_or.reduceat(viable_modes(network), network.first_mode[:-1])
    has_a_way = np.logical_and.reduceat(is_viable, network.first_operation[:-1])
    if not np.logical_or.reduceat(has_a_way, network.first_routes[:-1]).all():
        return None
    released = int(network.earliest_start.max())
    reach = max(released + (released - network.now + _all_work(network)) // network.machine_count, 1)
    # Trips may never leave open time for a changeover, and work may never find its crew or keep its waits.
    may_fail = (
        network.has_buffers
        or network.has_resources
        or network.has_upper_limits
        or not {"overtime", "whole_changeovers", "drains"}.isdisjoint(network.features)
    )
    enough = _without_dead_cycles(network, []) if may_fail else NEVER
    while not (solution := dispatch_leniently(_unrolled(network, reach), costs)):
        if reach > enough or (may_fail and not _is_affordable(network, reach * _GROWTH)):
            return None
        reach *= _GROWTH
    return solution


def _longest_carriage(network: Network) -> int:
    """A trip, with the empty drive before it."""
    return network.longest_trip * (2 if network.vehicles else 1)


def _all_work(network: Network) -> int:
    """The time for all operations, one at a time, on machines that never close."""
    off_gap = int(network.off_gap[network.off_gap < NEVER].max(initial=0))
    between = _longest_carriage(network) + int(network.changeover.max()) + off_gap
    work = network.most(network.duration).sum() + network.min_wait.sum()
    return int(work) + between * network.operation_count


def _longest_chain(network: Network) -> int | None:
    """A time by which all operations have ended, run one after another in any order and any modes."""
    begins = int(network.earliest_start.max())
    if not _closes(network):
        return begins + _all_work(network)
    viable, pausable = viable_modes(network), network.pausable[network.operation_of]
    changeover = network.changeover.max(axis=(1, 2))[network.machine]
    # Work that may pause is counted in pieces of one size, so that the order of the steps is of no account.
    work = network.most((network.duration + changeover) * (viable & pausable))
    piece = max(int(np.median(work)), int(work.mean()), 1)
    steps = int((np.maximum(-(-work // piece), 1)).sum())
    if network.vehicles:  # a trip may wait for other jobs' trips, and so is a step of its own
        steps += network.operation_count
    reach, trip = begins + steps * piece, max(_longest_carriage(network), int(network.min_wait.max()))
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


def depends_on_time(network: Network) -> bool:
    shop = network.shop
    is_metered = not {"generation", "peak_interval"}.isdisjoint(network.features)
    return bool(shop.tariff or is_metered or _closes(network) or _capacities(network)) or (
        shop.carbon is not None and is_timed(shop, Energy(curve="carbon"))
    )


def _is_affordable(network: Network, horizon: int, most: int = _MOST_WINDOWS) -> bool:
    if not depends_on_time(network):
        return True
    until, profiles = horizon * network.tick, [*_curves(network, network.terms_in_use), *_capacities(network)]
    steps = sum(until // each.period * len(each.steps) for each in profiles if each.period)
    return until <= LONGEST_TIME and window_count(network.shop.machines, until) + steps <= most


def _unrolled(network: Network, horizon: int) -> Network:
    shop, tick = network.shop, network.tick
    distinct = {machine.hours: machine for machine in shop.machines}
    if len(distinct) > 1:
        require_few_windows(shop.machines, horizon * tick)
    unrolled = {hours: unroll_calendar(shop, machine, tick, horizon) for hours, machine in distinct.items()}
    resources = unroll_resources(shop, network.name_units, partial(_most_needed, network), tick, horizon)
    uses = network.named_uses
    if any(resource.skills for resource in shop.resources):
        summed = [uses[:, demand.names].sum(axis=1) for demand, _ in resources]
        uses = np.stack(summed, axis=1) if summed else uses[:, :0]
    return replace(
        network,
        horizon=horizon,
        calendars=tuple(unrolled[machine.hours] for machine in shop.machines),
        needs=uses[0],
        setup_needs=uses[1],
        holds=uses[2],
        demands=tuple(demand for demand, _ in resources),
        supply=tuple(supply for _, supply in resources),
    )


def _most_needed(network: Network, name: int) -> int:
    """At once, if every machine does what needs most of it."""
    needs, setup_needs, holds = network.named_uses[:, name]
    amounts, by_machine = np.maximum(needs, setup_needs) + holds, np.zeros(network.machine_count, np.int64)
    holds_many = (network.unlimited | (network.load_capacity > 0))[network.machine]
    np.maximum.at(by_machine, network.machine, amounts * ~holds_many)
    return int(by_machine.sum() + network.most(amounts * holds_many).sum())
