"""From a shop to whole numbers: the exact grid where it fits, and a coarser one where it does not."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import assert_never

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.network.calendars import Prices, unroll_prices
from paretoshop.instances.network.features import FIRST_FEATURES, Support, features_of
from paretoshop.instances.network.horizon import with_horizon
from paretoshop.instances.network.network import NO_BUFFER, NONE, Network
from paretoshop.instances.objectives import (
    Changeovers,
    Energy,
    ModeSum,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
    require_fields,
    terms_of,
)
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import ONE, ZERO, Shop

# Result files hold floats and are read with a slack of 1e-6, so ticks must be further apart.
MOST_TICKS_PER_UNIT = 500_000
MOST_TICKS = 2**40
MOST_UNITS = 2**53
MOST_SQUARED_UNITS = 2**61
MOST_CHANGEOVERS = 50_000_000
_FINEST = 10**250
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
    Support("this release", FIRST_FEATURES).require(features_of(shop, wanted), "")
    modes = _Modes(shop)
    exact_tick = Fraction(1, refine * _common_denominator(_times(shop, modes)))
    ticks = [tick for tick in COARSE_TICKS if tick > exact_tick]
    if exact_tick.denominator <= MOST_TICKS_PER_UNIT:
        ticks.insert(0, exact_tick)
    for tick in ticks:
        for digits in (None, 5):
            try:
                return _compile(shop, modes, wanted, _Rounding(tick, tick != exact_tick, digits), at_least)
            except OverflowError:
                continue
    raise InputError("the shop's times and rates are too large to compute with. Use larger units")


def compile_finely(shop: Shop, until: float) -> Network:
    """For times alone, on a grid whose rounding hardly shows in a float. No solver could search on it."""
    digits = math.floor(math.log10(MOST_UNITS / _FINE_MARGIN / max(until, 1)))
    rounding = _Rounding(Fraction(10) ** -digits, coarse=True, digits=None, most_ticks=MOST_UNITS)
    return _compile(shop.replace(horizon=shop.horizon or math.ceil(until)), _Modes(shop), {}, rounding, ZERO)


class _Modes:
    """Every (operation, machine, speed). Large shops have few distinct kinds, which are worked out once."""

    def __init__(self, shop: Shop) -> None:
        index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
        self.kinds: list[tuple[int, int, Fraction, Fraction, Fraction, Fraction]] = []
        known: dict[tuple[int, ...], range] = {}
        chosen: list[int] = []
        first_mode = [0]
        for operation in shop.operations():
            for option in operation.options:
                machine = index_of[option.machine]
                # Equal numbers are nearly always one object, and hashing a fraction is slow.
                key = (machine, id(option.time), id(option.setup), id(option.power), id(option.defect_rate))
                if key not in known:
                    powers = shop.machines[machine].powers_by_speed(option)
                    known[key] = range(len(self.kinds), len(self.kinds) + len(powers))
                    for level, (speed, power) in enumerate(powers):
                        time = option.time if speed is ONE else option.time / speed
                        self.kinds.append((machine, level, option.setup, time, power, option.defect_rate))
                chosen.extend(known[key])
            first_mode.append(len(chosen))
        self.kind_of, self.first_mode = _ints(chosen), _ints(first_mode)
        self.machine, self.level, self.setup, self.time, self.power, self.defect_rate = zip(
            *self.kinds, strict=True
        )

    def spread(self, per_kind: Iterable[int] | Ints) -> Ints:
        return _ints(per_kind)[self.kind_of]


class _Rounding:
    """Turns times into ticks and rates into whole units, and remembers whether anything was lost."""

    def __init__(
        self, tick: Fraction, coarse: bool, digits: int | None, most_ticks: int = MOST_TICKS
    ) -> None:
        self.tick, self.digits, self.most_ticks = tick, digits, most_ticks
        self.exact = not coarse

    def up(self, times: Iterable[Fraction]) -> Ints:
        over, under = self.tick.denominator, self.tick.numerator
        return _ints(-(-time.numerator * over // (time.denominator * under)) for time in times)

    def down(self, times: Iterable[Fraction]) -> Ints:
        return -self.up(-time for time in times)

    def whole(self, rates: Sequence[Fraction], needed: bool) -> tuple[Ints, Fraction]:
        """Rates as multiples of their largest common unit, and that unit."""
        if not needed or not any(rates):
            return np.zeros(len(rates), dtype=np.int64), ONE
        denominator = _common_denominator(rates)
        self.exact &= denominator != _FINEST
        counts = [rate.numerator * denominator // rate.denominator for rate in rates]
        common, largest = math.gcd(*counts), max(map(abs, counts))
        if self.digits is not None and largest // common > 10**self.digits:
            common, self.exact = largest // 10**self.digits, False
        return _ints((count + common // 2) // common for count in counts), Fraction(common, denominator)

    def common(self, units: list[Fraction]) -> tuple[list[int], Fraction]:
        """The same for the units of an objective's terms. A single one is kept as it is, however fine."""
        if len(units) == 1 and units[0]:
            return [1], units[0]
        factors, unit = self.whole(units, needed=True)
        return factors.tolist(), unit


def _compile(
    shop: Shop,
    modes: _Modes,
    wanted: dict[str, list[tuple[Fraction, Term]]],
    rounding: _Rounding,
    at_least: Fraction,
) -> Network:
    terms = {term for listed in wanted.values() for _, term in listed}
    energies = [term for term in terms if isinstance(term, Energy)]
    jobs, machines, tick = shop.jobs, shop.machines, rounding.tick
    sizes = _ints(len(job.operations) for job in jobs)
    machine, setup = modes.spread(modes.machine), modes.spread(rounding.up(modes.setup))
    duration = setup + modes.spread(rounding.up(modes.time))
    buffer_of = _buffer_of(shop)
    job_of, release = np.repeat(np.arange(len(jobs)), sizes), rounding.up(job.release for job in jobs)
    operations, is_first = np.arange(len(job_of)), np.diff(job_of, prepend=NONE) > 0
    trip, shortened = _trips(shop, buffer_of, rounding)
    duration += shortened
    family, changeover = _changeovers(shop, rounding)

    powers = [shop.auxiliary_power, shop.transport.power if shop.transport else ZERO]
    powers += [m.idle_power for m in machines] + [m.power_in_setup for m in machines] + list(modes.power)
    all_powers, power_unit = rounding.whole(powers, bool(energies))
    (auxiliary_power, transport_power), idle_power, setup_power, kind_power = np.split(
        all_powers, np.cumsum([2, len(machines), len(machines)])
    )
    power, hours = modes.spread(kind_power), tick / shop.units_per_hour
    weighted = any(isinstance(term, TimeCost) and term.weighted for term in terms)
    weight, weight_unit = rounding.whole([job.weight for job in jobs], weighted)
    defect_rate, defect_unit = rounding.whole(modes.defect_rate, QualityLoss() in terms)
    material_cost, cost, cost_unit = _costs(
        shop, modes, bool(terms & {ModeSum("cost"), QualityLoss()}), rounding
    )
    listed_prices = [price for _, price in shop.tariff.prices] if shop.tariff else []
    prices, price_unit = rounding.whole(listed_prices, priced := any(term.curve for term in energies))

    def unit_of(term: Term) -> Fraction:
        match term:
            case ModeSum():
                return cost_unit if term.amount == "cost" else tick
            case Workloads():
                return tick if term.join == "max" else tick * tick / len(machines)
            case QualityLoss():
                return cost_unit * defect_unit
            case TimeCost():
                return (ONE if term.shape == "step" else tick) * (weight_unit if term.weighted else ONE)
            case Changeovers():
                return tick
            case Energy():
                return hours * power_unit * (price_unit if term.curve else ONE)
        assert_never(term)

    sums = {name: rounding.common([share * unit_of(term) for share, term in wanted[name]]) for name in wanted}
    compiled = Network(
        shop=shop,
        tick=tick,
        exact=rounding.exact,
        horizon=0,
        stated_horizon=None,
        horizon_may_cut=False,
        features=features_of(shop, wanted),
        terms={
            name: tuple(zip(factors, (term for _, term in wanted[name]), strict=True))
            for name, (factors, _) in sums.items()
        },
        scale={name: scale for name, (_, scale) in sums.items()},
        first_operation=np.concatenate([[0], sizes.cumsum()]),
        release=release,
        has_due=np.array([job.due is not None for job in jobs]),
        due=rounding.down(job.due or ZERO for job in jobs),
        weight=weight,
        material_cost=material_cost,
        job_of=job_of,
        previous=np.where(is_first, NONE, operations - 1),
        following=np.where(np.roll(is_first, -1), NONE, operations + 1),
        earliest_start=release[job_of],
        first_mode=modes.first_mode,
        family=family,
        pausable=np.array([operation.pausable for operation in shop.operations()]),
        operation_of=np.repeat(np.arange(len(family)), np.diff(modes.first_mode)),
        machine=machine,
        speed_level=modes.spread(modes.level),
        setup=setup,
        duration=duration,
        power=power,
        energy=setup * setup_power[machine] + (duration - setup) * power,
        cost=cost,
        defect_rate=modes.spread(defect_rate),
        idle_power=idle_power,
        setup_power=setup_power,
        buffer_of=buffer_of,
        trip=trip,
        changeover=changeover,
        calendars=(),
        capacity=_ints(buffer.capacity for buffer in shop.buffers),
        transport_power=int(transport_power),
        auxiliary_power=int(auxiliary_power),
        prices=Prices([0], [0]),
    )
    if compiled.most(duration).sum(dtype=float) > rounding.most_ticks:
        raise OverflowError
    compiled = with_horizon(compiled, at_least)
    if shop.tariff and priced:
        compiled = replace(
            compiled, prices=unroll_prices(shop.tariff, prices.tolist(), tick, compiled.horizon)
        )
    _refuse_overflow(compiled)
    return compiled


def _common_denominator(numbers: Iterable[Fraction]) -> int:
    """The least one, or `_FINEST` where thousands of unrelated fractions would make it endless."""
    common = 1
    for denominator in {number.denominator for number in numbers}:
        if (common := math.lcm(common, denominator)) > _FINEST:
            return _FINEST
    return common


def _times(shop: Shop, modes: _Modes) -> Iterator[Fraction]:
    yield from (*modes.setup, *modes.time, shop.horizon or ZERO)
    if any(machine.speeds for machine in shop.machines):
        yield from (option.time for option in shop.options())
    for job in shop.jobs:
        yield from (job.release, job.due or ZERO)
    tables = [shop.transport.times] if shop.transport else []
    for machine in shop.machines:
        tables.append(machine.changeovers)
        yield from (edge for span in machine.downtime for edge in span)
        if machine.shifts:
            yield from (machine.shifts.period, *(edge for span in machine.shifts.open for edge in span))
    yield from (time for table in tables for row in table.values() for time in row.values())
    if shop.tariff:
        yield from (shop.tariff.period or ZERO, *(start for start, _ in shop.tariff.prices))


def _buffer_of(shop: Shop) -> Ints:
    numbers = {name: number for number, buffer in enumerate(shop.buffers) for name in buffer.machines}
    return _ints(numbers.get(machine.name, NO_BUFFER) for machine in shop.machines)


def _trips(shop: Shop, buffer_of: Ints, rounding: _Rounding) -> tuple[Ints, bool]:
    """Trip times, and whether any was shortened.

    A job must reach a buffer exactly when the plan says. So a coarse grid shortens the trips to
    buffers, and adds a tick to every operation: the job then leaves early enough for the true trip.
    """
    index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
    trip, shortened = np.zeros((len(index_of), len(index_of)), dtype=np.int64), False
    for origin, times in (shop.transport.times if shop.transport else {}).items():
        destinations = _ints(index_of[name] for name in times)
        longer, shorter = rounding.up(times.values()), rounding.down(times.values())
        rounded = np.where(buffer_of[destinations] == NO_BUFFER, longer, shorter)
        trip[index_of[origin], destinations] = rounded
        shortened |= bool((rounded < longer).any())
    return trip, shortened


def _changeovers(shop: Shop, rounding: _Rounding) -> tuple[Ints, Ints]:
    """Each operation's family as a number, and the changeover times between those numbers."""
    used = {operation.family for operation in shop.operations()}
    entries = [
        (index, earlier, later, time)
        for index, machine in enumerate(shop.machines)
        for earlier, row in machine.changeovers.items()
        for later, time in row.items()
        if time and earlier in used and later in used
    ]
    names = dict.fromkeys(name for _, earlier, later, _ in entries for name in (earlier, later))
    number_of: dict[str | None, int] = {name: number for number, name in enumerate(names, 1)}
    if len(shop.machines) * len(names) ** 2 > MOST_CHANGEOVERS:
        raise InputError(
            f"machines × families² exceeds the limit of {MOST_CHANGEOVERS:,}. Merge similar families"
        )
    table = np.zeros((len(shop.machines), len(names) + 1, len(names) + 1), dtype=np.int64)
    for (index, earlier, later, _), ticks in zip(
        entries, rounding.up(entry[3] for entry in entries), strict=True
    ):
        table[index, number_of[earlier], number_of[later]] = ticks
    return _ints(number_of.get(operation.family, 0) for operation in shop.operations()), table


def _costs(shop: Shop, modes: _Modes, needed: bool, rounding: _Rounding) -> tuple[Ints, Ints, Fraction]:
    """The jobs' material costs, the modes' costs, and their common unit."""
    rates = [machine.cost_rate / shop.units_per_hour for machine in shop.machines]
    amounts = [job.material_cost for job in shop.jobs]
    amounts += [(setup + time) * rates[m] if needed else ZERO for m, _, setup, time, _, _ in modes.kinds]
    units, unit = rounding.whole(amounts, needed)
    return units[: len(shop.jobs)], modes.spread(units[len(shop.jobs) :]), unit


def _refuse_overflow(network: Network) -> None:
    """Keep every objective well inside int64 and, where it is linear, exact as a float."""
    for name, terms in network.terms.items():
        magnitude = sum(factor * network.magnitude(term) for factor, term in terms)
        if network.horizon > MOST_TICKS or magnitude > (
            MOST_SQUARED_UNITS if network.is_squared(name) else MOST_UNITS
        ):
            raise OverflowError


def _ints(numbers: Iterable[int] | Ints) -> Ints:
    return np.array(numbers if isinstance(numbers, np.ndarray) else list(numbers), dtype=np.int64)
