"""From a shop to whole numbers: the exact grid where it fits, and a coarser one where it does not."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, assert_never

import numpy as np

from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import Operation, Option
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.network.calendars import Prices, times_of_clock_changes, unroll_prices
from paretoshop.instances.network.features import features_of
from paretoshop.instances.network.horizon import with_horizon
from paretoshop.instances.network.network import (
    NEVER,
    NO_BUFFER,
    NONE,
    RATE_DIGITS,
    Network,
    options_of_modes,
)
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.objectives import (
    Changeovers,
    Deviation,
    Energy,
    ModeSum,
    PeakPower,
    QualityLoss,
    Term,
    TimeCost,
    Workloads,
    require_fields,
    terms_of,
)
from paretoshop.instances.plant import Transport, as_profile
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import USES, Shop

# Result files hold floats and are read with a slack of 1e-6, so ticks must be further apart.
MOST_TICKS_PER_UNIT = 500_000
MOST_TICKS = 2**40
MOST_UNITS = 2**53
MOST_SQUARED_UNITS = 2**61
MOST_CHANGEOVERS = 50_000_000
MOST_NEEDS = 10**9  # units of a resource for one mode
_TIMED_FIELDS = {"release", "latest_start", "min_wait", "max_wait", "planned", "after"}  # of an operation
_LEAST_FACTOR = 1000  # of a term in a sum, if it is rounded: its weight is then off by 0.05% at most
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
    modes = _Modes(shop)
    exact_tick = Fraction(1, refine * _common_denominator(_times(shop, modes)))
    ticks = [tick for tick in COARSE_TICKS if tick > exact_tick]
    if exact_tick.denominator <= MOST_TICKS_PER_UNIT:
        ticks.insert(0, exact_tick)
    for tick in ticks:
        for digits in (None, RATE_DIGITS):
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
        # Few operations have limits of their own, and a large shop is spared more passes over the others.
        self.limited: list[tuple[int, Operation]] = []
        has_limits = not _TIMED_FIELDS.isdisjoint(shop.operation_fields)
        for number, operation in enumerate(shop.operations()):
            pin = None
            if has_limits and not _TIMED_FIELDS.isdisjoint(operation.model_fields_set):
                self.limited.append((number, operation))
                pin = operation.planned if operation.pinned else None
            for option in operation.options:
                if pin and option.machine != pin.machine:
                    continue
                machine = index_of[option.machine]
                # Equal numbers are nearly always one object, and hashing a fraction is slow.
                key = (machine, id(option.time), id(option.setup), id(option.power), id(option.defect_rate))
                if key not in known:
                    powers = shop.machines[machine].powers_by_speed(option)
                    known[key] = range(len(self.kinds), len(self.kinds) + len(powers))
                    for level, (speed, power) in enumerate(powers):
                        time = option.time if speed is ONE else option.time / speed
                        self.kinds.append((machine, level, option.setup, time, power, option.defect_rate))
                kinds = known[key]
                if pin and pin.speed and (speeds := shop.machines[machine].speeds):
                    kinds = kinds[[setting.speed for setting in speeds].index(pin.speed) :][:1]
                chosen.extend(kinds)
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
        self.coarse, self.exact = coarse, not coarse

    def up(self, times: Iterable[Fraction]) -> Ints:
        over, under = self.tick.denominator, self.tick.numerator
        return _ints(-(-time.numerator * over // (time.denominator * under)) for time in times)

    def down(self, times: Iterable[Fraction]) -> Ints:
        return -self.up(-time for time in times)

    def nearest(self, time: Fraction) -> int:
        return round(time / self.tick)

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
        if len(units) == 1:
            return [1], units[0]
        # A fine unit belongs to a large integer, so each factor is rounded by itself and none to 0.
        finest, *others = sorted(units)
        unit = finest / math.lcm(*((each / finest).denominator for each in others))
        if self.digits is not None and unit < (
            rough := finest / math.ceil(_LEAST_FACTOR * finest / others[0])
        ):
            unit, self.exact = rough, False
        return [round(each / unit) for each in units], unit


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
    travel, shortened = _trips(shop, buffer_of, rounding)
    duration += shortened
    if rounding.coarse:
        _fit_pins(modes, setup, duration, rounding)
    family, first_family, changeover = _changeovers(shop, rounding)
    amounts = {term.name for term in terms if isinstance(term, ModeSum) and term.name}
    options = options_of_modes(shop, modes.first_mode, machine) if amounts or shop.resources else []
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
    all_powers, power_unit = rounding.whole(powers, bool(energies) or PeakPower() in terms)
    (auxiliary_power, transport_power, empty_power), idle_power, setup_power, kind_power, _ = np.split(
        all_powers, np.cumsum([3, len(machines), len(machines), len(modes.power)])
    )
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
    material_cost, cost, cost_unit = _costs(
        shop, modes, bool(terms & {ModeSum("cost"), QualityLoss()}), rounding
    )
    profiles = {term.curve: as_profile(getattr(shop, term.curve)) for term in energies if term.curve}
    curves = {name: rounding.whole([v for _, v in each.steps], True) for name, each in profiles.items()}
    resources = _resources(shop, options, len(machine), rounding)

    def unit_of(term: Term) -> Fraction:
        match term:
            case ModeSum("own"):
                return own[term.name][1]
            case ModeSum():
                return {"cost": cost_unit, "workload": tick, "reassignment": ONE}[term.amount]
            case Deviation():
                return tick * (earliness_unit if term.reference == "due" else ONE)
            case PeakPower():
                return power_unit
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
                return tick
            case Energy():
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
        earliness_weight=earliness,
        material_cost=material_cost,
        job_of=job_of,
        previous=np.where(is_first, NONE, operations - 1),
        following=np.where(np.roll(is_first, -1), NONE, operations + 1),
        **_windows(shop, modes, release[job_of], sizes.cumsum() - 1, rounding),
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
        amounts={name: units for name, (units, _) in own.items()},
        **resources,
        idle_power=idle_power,
        setup_power=setup_power,
        buffer_of=buffer_of,
        trip=np.ascontiguousarray(travel[:-1, :-1]),
        changeover=changeover,
        calendars=(),
        unlimited=np.array([m.unlimited for m in machines]),
        first_family=first_family,
        off_gap=off_gap,
        restart_energy=restart_energy,
        from_station=travel[-1, :-1].copy(),
        to_station=travel[:-1, -1].copy(),
        now=math.ceil(shop.now / tick),
        has_station=transport.station is not None,
        vehicles=min(transport.vehicles or 0, len(job_of)),
        empty_power=int(empty_power),
        capacity=_ints(buffer.capacity for buffer in shop.buffers),
        transport_power=int(transport_power),
        auxiliary_power=int(auxiliary_power),
        prices=Prices([0], [0]),
        carbon=Prices([0], [0]),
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
    yield from (*modes.setup, *modes.time, shop.horizon or ZERO, shop.now)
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
    for given in (shop.tariff, shop.carbon, *(resource.capacity for resource in shop.resources)):
        if given is not None:
            yield from (as_profile(given).period or ZERO, *(start for start, _ in as_profile(given).steps))
    yield from (edge for resource in shop.resources for span in resource.overrides for edge in span[:2])
    yield from times_of_clock_changes(shop)


def _windows(shop: Shop, modes: _Modes, release: Ints, last: Ints, rounding: _Rounding) -> dict[str, Any]:
    """The network's fields for when operations may run, what they wait for, and where they were planned."""
    tick, index_of = rounding.tick, {machine.name: index for index, machine in enumerate(shop.machines)}
    earliest = np.maximum(release, math.ceil(shop.now / tick))
    latest_start, latest_end, max_wait = np.full((3, len(release)), NEVER)
    min_wait, planned_start = np.zeros((2, len(release)), dtype=np.int64)
    is_planned, planned_machine = np.zeros(len(release), dtype=bool), np.full(len(release), NONE)
    last_of, links = dict(zip((job.name for job in shop.jobs), last.tolist(), strict=True)), []
    for job in shop.jobs:
        if job.deadline is not None:
            latest_end[last_of[job.name]] = job.deadline // tick
    for number, each in modes.limited:
        earliest[number] = max(earliest[number], math.ceil(each.release / tick))
        min_wait[number] = math.ceil(each.min_wait / tick)
        if each.latest_start is not None:
            latest_start[number] = each.latest_start // tick
        if each.max_wait is not None:  # up, so that it still admits a trip of the same length
            max_wait[number] = math.ceil(each.max_wait / tick)
        if each.planned:
            is_planned[number], planned_machine[number] = True, index_of.get(each.planned.machine, NONE)
            pin = planned_start[number] = rounding.nearest(each.planned.start)
            if each.pinned:  # a coarse grid may have rounded its other limits past it
                latest_start[number] = min(latest_start[number] + rounding.coarse, pin)
                earliest[number] = max(earliest[number] - rounding.coarse, pin)
        links += [(last_of[part], number) for part in dict.fromkeys(each.after)]
    counts = np.diff(modes.first_mode)
    elsewhere = modes.spread(modes.machine) != planned_machine.repeat(counts)
    return {
        "earliest_start": earliest,
        "latest_start": latest_start,
        "latest_end": latest_end,
        "min_wait": min_wait,
        "max_wait": max_wait,
        "is_planned": is_planned,
        "planned_start": planned_start,
        "reassigned": elsewhere & is_planned.repeat(counts),
        "part_links": np.array(links, dtype=np.int64).reshape(-1, 2),
    }


def _fit_pins(modes: _Modes, setup: Ints, duration: Ints, rounding: _Rounding) -> None:
    """Round both ends of pinned work to the nearest tick, so that pins that touch do not come to overlap."""
    for number, each in modes.limited:
        if each.pinned and each.planned:
            for mode in range(*modes.first_mode[number : number + 2]):
                kind, start = modes.kind_of[mode], each.planned.start
                work = modes.setup[kind] + modes.time[kind]
                duration[mode] = max(rounding.nearest(start + work) - rounding.nearest(start), work > 0)
                setup[mode] = min(setup[mode], duration[mode])


def _resources(shop: Shop, options: list[Option], mode_count: int, rounding: _Rounding) -> dict[str, Any]:
    """The network's fields for them. Needs that are too fine are rounded up."""
    listed: dict[str, list[tuple[int, int, Fraction]]] = {resource.name: [] for resource in shop.resources}
    for mode, option in enumerate(options):
        for kind, field in enumerate(USES):
            for name, amount in getattr(option, field).items():
                listed[name].append((kind, mode, amount))
    uses, units = np.zeros((len(USES), len(listed), mode_count), dtype=np.int64), []
    for resource, entries in enumerate(listed.values()):
        amounts = {amount for _, _, amount in entries if amount} or {ONE}
        denominator = _common_denominator(amounts)
        unit = Fraction(math.gcd(*(int(amount * denominator) for amount in amounts)), denominator)
        if max(amounts) > MOST_NEEDS * unit:
            unit, rounding.exact = Fraction(10) ** math.ceil(math.log10(max(amounts) / MOST_NEEDS)), False
        counts = {amount: math.ceil(amount / unit) for amount in amounts}
        for kind, mode, amount in entries:
            uses[kind, resource, mode] = counts.get(amount, 0)
        units.append(unit)
    return dict(zip(USES, uses, strict=True)) | {"resource_units": tuple(units), "supply": ()}


def _buffer_of(shop: Shop) -> Ints:
    numbers = {name: number for number, buffer in enumerate(shop.buffers) for name in buffer.machines}
    return _ints(numbers.get(machine.name, NO_BUFFER) for machine in shop.machines)


def _trips(shop: Shop, buffer_of: Ints, rounding: _Rounding) -> tuple[Ints, bool]:
    """Trip times, with the station last, and whether any was shortened.

    A job must reach a buffer exactly when the plan says. So a coarse grid shortens the trips to
    buffers, and adds a tick to every operation: the job then leaves early enough for the true trip.
    """
    index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
    index_of[(shop.transport and shop.transport.station) or ""] = len(index_of)
    trip, shortened = np.zeros((len(index_of), len(index_of)), dtype=np.int64), False
    buffered = np.append(buffer_of != NO_BUFFER, False)
    for origin, times in (shop.transport.times if shop.transport else {}).items():
        destinations = _ints(index_of[name] for name in times)
        longer, shorter = rounding.up(times.values()), rounding.down(times.values())
        rounded = np.where(buffered[destinations] & (index_of[origin] < len(buffer_of)), shorter, longer)
        trip[index_of[origin], destinations] = rounded
        shortened |= bool((rounded < longer).any())
    return trip, shortened


def _changeovers(shop: Shop, rounding: _Rounding) -> tuple[Ints, Ints, Ints]:
    """Each operation's and each machine's family as a number, and the changeover times between those."""
    is_needed = any(machine.changeovers for machine in shop.machines)
    families = [operation.family for operation in shop.operations()] if is_needed else []
    used = set(families)
    entries = [
        (index, earlier, later, time)
        for index, machine in enumerate(shop.machines)
        for earlier, row in machine.changeovers.items()
        for later, time in row.items()
        if time and (earlier in used or earlier == machine.family) and later in used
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
    return (
        _ints([number_of.get(name, 0) for name in families] or [0] * shop.operation_count),
        _ints(number_of.get(machine.family, 0) for machine in shop.machines),
        table,
    )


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
        magnitude = sum(factor * max(network.magnitude(term), 1) for factor, term in terms)
        if network.horizon > MOST_TICKS or magnitude > (
            MOST_SQUARED_UNITS if network.is_squared(name) else MOST_UNITS
        ):
            raise OverflowError


def _ints(numbers: Iterable[int] | Ints) -> Ints:
    return np.array(numbers if isinstance(numbers, np.ndarray) else list(numbers), dtype=np.int64)
