"""From a shop to whole numbers: the exact grid where it fits, and a coarser one where it does not."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import assert_never

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import Option
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.network.calendars import Prices, times_of_clock_changes, unroll_prices
from paretoshop.instances.network.features import features_of
from paretoshop.instances.network.horizon import with_horizon
from paretoshop.instances.network.modes import Modes
from paretoshop.instances.network.network import (
    NEVER,
    NONE,
    RATE_DIGITS,
    Network,
    options_of_modes,
)
from paretoshop.instances.network.rounding import MOST_TICKS, MOST_UNITS, Rounding, common_denominator, ints
from paretoshop.instances.network.rule_fields import (
    buffer_numbers,
    changeover_fields,
    cost_fields,
    fit_pins,
    hand_over_fields,
    load_fields,
    resource_fields,
    trip_times,
    window_fields,
)
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.objectives import (
    Changeovers,
    Deviation,
    Energy,
    ModeSum,
    OwnPower,
    PeakPower,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
    require_fields,
    terms_of,
)
from paretoshop.instances.plant import Transport, as_profile
from paretoshop.instances.shop import Shop

# Result files hold floats and are read with a slack of 1e-6, so ticks must be further apart.
MOST_TICKS_PER_UNIT = 500_000
MOST_SQUARED_UNITS = 2**61
_FINE_MARGIN = 100  # of a fine grid, for slow modes and late horizons
COARSE_TICKS = [Fraction(10**power, 360_000) for power in range(5)] + [
    Fraction(10**power) for power in range(12)
]


@collector_paused()
def compile_shop(
    shop: Shop, objectives: Iterable[str], *, refine: int = 1, at_least: Fraction = ZERO
) -> Network:
    """Compile a shop for these objectives.

    `refine` divides the exact tick further, and a horizon that is chosen is `at_least` so long.
    """
    wanted = {name: terms_of(shop, name) for name in objectives}
    require_fields(shop, wanted)
    modes = Modes(shop)
    exact_tick = Fraction(1, refine * common_denominator(_times(shop, modes)))
    ticks = [tick for tick in COARSE_TICKS if tick > exact_tick]
    if exact_tick.denominator <= MOST_TICKS_PER_UNIT:
        ticks.insert(0, exact_tick)
    for tick in ticks:
        for digits in (None, RATE_DIGITS):
            try:
                return _compile(shop, modes, wanted, Rounding(tick, tick != exact_tick, digits), at_least)
            except OverflowError:
                continue
    raise InputError("the shop's times and rates are too large to compute with. Use larger units")


def compile_finely(shop: Shop, until: float) -> Network:
    """For times alone, on a grid whose rounding hardly shows in a float. No solver could search on it."""
    digits = math.floor(math.log10(MOST_UNITS / _FINE_MARGIN / max(until, 1)))
    rounding = Rounding(Fraction(10) ** -digits, coarse=True, digits=None, most_ticks=MOST_UNITS)
    return _compile(shop.replace(horizon=shop.horizon or math.ceil(until)), Modes(shop), {}, rounding, ZERO)


def _compile(
    shop: Shop,
    modes: Modes,
    wanted: dict[str, list[tuple[Fraction, Term]]],
    rounding: Rounding,
    at_least: Fraction,
) -> Network:
    terms = {term for listed in wanted.values() for _, term in listed}
    energies = [term for term in terms if isinstance(term, Energy)]
    jobs, machines, tick = modes.jobs, shop.machines, rounding.tick
    features, owner = features_of(shop, wanted), ints(modes.owner)
    sizes = ints(len(job.operations) for job in jobs)
    machine, setup = modes.spread(modes.machine), modes.spread(rounding.up(modes.setup))
    duration = setup + modes.spread(rounding.up(modes.time))
    buffer_of = buffer_numbers(shop)
    job_of, release = np.repeat(np.arange(len(jobs)), sizes), rounding.up(job.release for job in jobs)
    operations, is_first = np.arange(len(job_of)), np.diff(job_of, prepend=NONE) > 0
    travel, shortened = trip_times(shop, buffer_of, rounding)
    duration += shortened
    if rounding.coarse:
        fit_pins(modes, setup, duration, rounding)
    changeovers, changeover_unit = changeover_fields(shop, modes, Changeovers(priced=True) in terms, rounding)
    amounts = {term.name for term in terms if isinstance(term, ModeSum) and term.name}
    options: list[Option] = []
    if amounts or shop.resources or "loads" in features:
        options = options_of_modes(shop, modes.operations, modes.first_mode, machine, modes.option)
    loads = load_fields(shop, modes, options, rounding)
    own = {name: rounding.whole([each.amounts.get(name, ZERO) for each in options], True) for name in amounts}

    transport, hours = shop.transport or Transport(), tick / shop.units_per_hour
    # A restart counts as the power that would draw its energy in one tick.
    switching = {
        i: m.switch_off for i, m in enumerate(machines) if m.switch_off and m.idle_power and energies
    }
    restarts = {index: switch.energy / hours for index, switch in switching.items()}
    powers = [
        shop.auxiliary_power,
        transport.power,
        transport.power_when_empty if transport.vehicles else ZERO,
    ]
    powers += [m.idle_power for m in machines] + [m.power_in_setup for m in machines] + list(modes.power)
    powers += [restart % machines[index].idle_power for index, restart in restarts.items()]  # the same unit
    generation = as_profile(shop.generation or ZERO if "generation" in features else ZERO)
    powers += [shop.peak_so_far * ("peak_so_far" in features), *(value for _, value in generation.steps)]
    all_powers, power_unit = rounding.whole(powers, bool(energies) or PeakPower() in terms)
    (auxiliary_power, transport_power, empty_power), idle_power, setup_power, kind_power, _, own_power = (
        np.split(all_powers, np.cumsum([3, len(machines), len(machines), len(modes.power), len(restarts)]))
    )
    interval = max(rounding.nearest(shop.peak_interval or ZERO) * ("peak_interval" in features), 1)
    power, off_gap, restart_energy = modes.spread(kind_power), 0 * idle_power + NEVER, 0 * idle_power
    for index, switch in switching.items():
        gap = max(math.ceil(switch.time / tick), restarts[index] // machines[index].idle_power + 1)
        if gap <= MOST_TICKS:
            off_gap[index], restart_energy[index] = gap, round(restarts[index] / power_unit)
    is_early = Deviation("due") in terms
    earliness, earliness_unit = rounding.whole([job.weight_if_early for job in jobs], is_early)
    weighted = any(isinstance(term, TimeCost) and term.weighted for term in terms)
    weight, weight_unit = rounding.whole([job.weight for job in jobs], weighted)
    defect_rate, defect_unit = rounding.whole(modes.defect_rate, QualityLoss() in terms)
    costs, cost_unit = cost_fields(shop, modes, terms, duration, loads, rounding)
    profiles = {term.curve: as_profile(getattr(shop, term.curve)) for term in energies if term.curve}
    feed_in = as_profile(shop.feed_in or ZERO if OwnPower("tariff") in terms else ZERO)
    curves = {
        name: rounding.whole([value for _, value in (*each.steps, *feed_in.steps * (name == "tariff"))], True)
        for name, each in profiles.items()
    }
    resources = resource_fields(shop, options, len(machine), rounding)

    def unit_of(term: Term) -> Fraction:
        match term:
            case ModeSum("own"):
                return own[term.name][1]
            case ModeSum():
                return {"cost": cost_unit, "workload": tick, "reassignment": ONE}[term.amount]
            case Deviation():
                return tick * (earliness_unit if term.reference == "due" else ONE)
            case PeakPower():
                return power_unit / interval
            case Workloads():
                return (
                    tick
                    if term.join == "max"
                    else tick * tick / max(sum(not m.unlimited for m in machines), 1)
                )
            case QualityLoss():
                return cost_unit * defect_unit
            case TimeCost():
                return (ONE if term.shape == "step" else tick) * (weight_unit if term.weighted else ONE)
            case Changeovers():
                return changeover_unit if term.priced else tick
            case Energy() | OwnPower():
                return hours * power_unit * (curves[term.curve][1] if term.curve else ONE)
        assert_never(term)

    sums = {name: rounding.common([share * unit_of(term) for share, term in wanted[name]]) for name in wanted}
    compiled = Network(
        shop=shop,
        tick=tick,
        exact=rounding.exact,
        exact_times=not rounding.coarse,
        horizon=0,
        stated_horizon=None,
        horizon_may_cut=False,
        repeats_by=0,
        features=features,
        terms={
            name: tuple(zip(factors, (term for _, term in wanted[name]), strict=True))
            for name, (factors, _) in sums.items()
        },
        scale={name: scale for name, (_, scale) in sums.items()},
        jobs=jobs,
        owner=owner,
        route_names=modes.route_names,
        dropped=ints(modes.dropped),
        first_operation=np.concatenate([[0], sizes.cumsum()]),
        release=release,
        has_due=np.array([job.due is not None for job in jobs]),
        due=rounding.down(job.due or ZERO for job in jobs),
        weight=weight,
        earliness_weight=earliness,
        **costs,
        job_of=job_of,
        previous=np.where(is_first, NONE, operations - 1),
        following=np.where(np.roll(is_first, -1), NONE, operations + 1),
        **window_fields(shop, modes, release[job_of], sizes.cumsum() - 1, rounding),
        first_mode=modes.first_mode,
        **changeovers,
        **loads,
        **hand_over_fields(shop, modes, setup, rounding),
        pausable=np.array([operation.pausable for operation in modes.operations]),
        operation_of=np.repeat(operations, np.diff(modes.first_mode)),
        machine=machine,
        option=modes.option,
        speed_level=modes.spread(modes.level),
        setup=setup,
        duration=duration,
        power=power,
        energy=setup * setup_power[machine] + (duration - setup) * power,
        defect_rate=modes.spread(defect_rate),
        amounts={name: units for name, (units, _) in own.items()},
        **resources,
        idle_power=idle_power,
        setup_power=setup_power,
        buffer_of=buffer_of,
        trip=np.ascontiguousarray(travel[:-1, :-1]),
        whole_changeovers=np.array([not m.pausable_changeovers for m in machines]),
        calendars=(),
        unlimited=np.array([m.unlimited for m in machines]),
        off_gap=off_gap,
        restart_energy=restart_energy,
        from_station=travel[-1, :-1].copy(),
        to_station=travel[:-1, -1].copy(),
        now=math.ceil(shop.now / tick),
        has_station=transport.station is not None,
        vehicles=min(transport.vehicles or 0, len(job_of)),
        empty_power=int(empty_power),
        capacity=ints(buffer.capacity for buffer in shop.buffers),
        transport_power=int(transport_power),
        auxiliary_power=int(auxiliary_power),
        prices=Prices([0], [0]),
        carbon=Prices([0], [0]),
        feed_in=Prices([0], [0]),
        generation=Prices([0], [0]),
        peak_interval=interval,
        peak_so_far=int(own_power[0]) * interval,
    )
    if compiled.most(duration).sum(dtype=float) > rounding.most_ticks:
        raise OverflowError
    compiled = with_horizon(compiled, at_least)
    for name, profile in profiles.items():
        # A machine may restart at the horizon itself, for work of zero time.
        steps = unroll_prices(
            shop, profile, curves[name][0].tolist(), tick, compiled.horizon + bool(switching)
        )
        compiled = replace(compiled, prices=steps) if name == "tariff" else replace(compiled, carbon=steps)
    if "generation" in features:
        earned = curves["tariff"][0][-len(feed_in.steps) :].tolist() if "tariff" in curves else [0]
        compiled = replace(
            compiled,
            generation=unroll_prices(shop, generation, own_power[1:].tolist(), tick, compiled.horizon),
            feed_in=unroll_prices(shop, feed_in, earned, tick, compiled.horizon),
        )
    _refuse_overflow(compiled)
    return compiled


def _times(shop: Shop, modes: Modes) -> Iterator[Fraction]:
    yield from (*modes.setup, *modes.time, shop.horizon or ZERO, shop.now, shop.peak_interval or ZERO)
    if any(machine.speeds for machine in shop.machines):
        yield from (option.time for option in shop.options())
    for job in shop.jobs:
        yield from (job.release, job.due or ZERO, job.deadline or ZERO)
    for _, each in modes.limited:
        yield from (each.release, each.latest_start or ZERO, each.min_wait, each.max_wait or ZERO)
        yield each.planned.start if each.planned else ZERO
    tables = [shop.transport.times] if shop.transport else []
    for machine in shop.machines:
        tables.append(machine.changeovers)
        yield from (edge for span in (*machine.downtime, *machine.overtime) for edge in span)
        yield machine.switch_off.time if machine.switch_off else ZERO
        if machine.shifts:
            yield from (machine.shifts.period, *(edge for span in machine.shifts.open for edge in span))
    yield from (time for table in tables for row in table.values() for time in row.values())
    for profile in shop.profiles():
        yield from (profile.period or ZERO, *profile.edges)
    yield from (edge for resource in shop.resources for span in resource.overrides for edge in span[:2])
    yield from times_of_clock_changes(shop)


def _refuse_overflow(network: Network) -> None:
    """Keep every objective well inside int64 and, where it is linear, exact as a float."""
    for name, terms in network.terms.items():
        magnitude = sum(factor * max(network.magnitude(term), 1) for factor, term in terms)
        if network.horizon > MOST_TICKS or magnitude > (
            MOST_SQUARED_UNITS if network.is_squared(name) else MOST_UNITS
        ):
            raise OverflowError
