"""From a shop to whole numbers: the exact grid where it fits, and a coarser one where it does not."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, assert_never

import numpy as np

from paretoshop.instances.consistency import pools
from paretoshop.instances.errors import InputError
from paretoshop.instances.jobs import USES, Job, Operation, Option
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
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop

# Result files hold floats and are read with a slack of 1e-6, so ticks must be further apart.
MOST_TICKS_PER_UNIT = 500_000
MOST_TICKS = 2**40
MOST_UNITS = 2**53
MOST_SQUARED_UNITS = 2**61
MOST_CHANGEOVERS = 50_000_000
MOST_NEEDS = 10**9  # units of a resource, or of room in a load, for one mode
_MOST_SHARED_NEEDS = 10**5  # the same for skills and loads, of which kernels add up many in 32 bits
_MOST_EXACT_SHARES, _ROUNDED_SHARES = 16, 10**4  # units of size in a load; and parts of a unit of its cost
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
    """Every (operation, option, speed). Large shops have few distinct kinds, which are worked out once."""

    def __init__(self, shop: Shop) -> None:
        self.owner, self.route_names, self.jobs, self.dropped = zip(*_open_routes(shop), strict=True)
        self.operations = [operation for job in self.jobs for operation in job.operations]
        index_of = {machine.name: index for index, machine in enumerate(shop.machines)}
        has_loads, positions = any(machine.load_capacity for machine in shop.machines), dict[int, int]()
        self.kinds: list[tuple[int, int, Fraction, Fraction, Fraction, Fraction]] = []
        known: dict[tuple[int, ...], range] = {}
        chosen: list[int] = []
        first_mode = [0]
        # Few operations have limits of their own, and a large shop is spared more passes over the others.
        self.limited: list[tuple[int, Operation]] = []
        has_limits = not _TIMED_FIELDS.isdisjoint(shop.operation_fields)
        for number, operation in enumerate(self.operations):
            pin, repeats = None, shop.repeats_machines and operation.repeats_a_machine
            if has_limits and not _TIMED_FIELDS.isdisjoint(operation.model_fields_set):
                self.limited.append((number, operation))
                pin = operation.planned if operation.pinned else None
            for position, option in enumerate(operation.options):
                if pin and option.machine != pin.machine:
                    continue
                machine = index_of[option.machine]
                if has_loads and not shop.machines[machine].takes(operation, option):
                    continue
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
                if repeats:
                    positions.update(dict.fromkeys(range(len(chosen), len(chosen) + len(kinds)), position))
                chosen.extend(kinds)
            first_mode.append(len(chosen))
        self.kind_of, self.first_mode = _ints(chosen), _ints(first_mode)
        self.option = np.full(len(chosen), NONE)
        self.option[list(positions)] = list(positions.values())
        self.machine, self.level, self.setup, self.time, self.power, self.defect_rate = zip(
            *self.kinds, strict=True
        )

    def spread(self, per_kind: Iterable[int] | Ints) -> Ints:
        return _ints(per_kind)[self.kind_of]


def _open_routes(shop: Shop) -> Iterator[tuple[int, str | None, Job, int]]:
    """Each with its job's index, its name, and the planned operations on the others. A pin leaves one."""
    for owner, job in enumerate(shop.jobs):
        if not job.routes:
            yield owner, None, job, 0
            continue
        planned = {route.name: sum(bool(each.planned) for each in route.operations) for route in job.routes}
        pinned = [route for route in job.routes if any(each.pinned for each in route.operations)]
        for route in pinned or job.routes:
            yield owner, route.name, job.on_route(route), sum(planned.values()) - planned[route.name]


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

    def unit_for(self, amounts: Iterable[Fraction], most: int) -> Fraction:
        """For amounts that are rounded up, if they would be more than `most` of their common unit."""
        distinct = set(amounts) - {ZERO} or {ONE}
        denominator = _common_denominator(distinct)
        unit = Fraction(math.gcd(*(int(amount * denominator) for amount in distinct)), denominator)
        if max(distinct) > most * unit:
            unit, self.exact = Fraction(10) ** math.ceil(math.log10(max(distinct) / most)), False
        return unit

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
    jobs, machines, tick = modes.jobs, shop.machines, rounding.tick
    features, owner = features_of(shop, wanted), _ints(modes.owner)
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
    changeovers, changeover_unit = _changeovers(shop, modes, Changeovers(priced=True) in terms, rounding)
    amounts = {term.name for term in terms if isinstance(term, ModeSum) and term.name}
    options: list[Option] = []
    if amounts or shop.resources or "loads" in features:
        options = options_of_modes(shop, modes.operations, modes.first_mode, machine, modes.option)
    loads = _loads(shop, modes, options, rounding)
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
    costs, cost_unit = _costs(shop, modes, terms, duration, loads, rounding)
    profiles = {term.curve: as_profile(getattr(shop, term.curve)) for term in energies if term.curve}
    feed_in = as_profile(shop.feed_in or ZERO if OwnPower("tariff") in terms else ZERO)
    curves = {
        name: rounding.whole([value for _, value in (*each.steps, *feed_in.steps * (name == "tariff"))], True)
        for name, each in profiles.items()
    }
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
        dropped=_ints(modes.dropped),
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
        **_windows(shop, modes, release[job_of], sizes.cumsum() - 1, rounding),
        first_mode=modes.first_mode,
        **changeovers,
        **loads,
        **_hand_overs(shop, modes, setup, rounding),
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
        capacity=_ints(buffer.capacity for buffer in shop.buffers),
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


def _common_denominator(numbers: Iterable[Fraction]) -> int:
    """The least one, or `_FINEST` where thousands of unrelated fractions would make it endless."""
    common = 1
    for denominator in {number.denominator for number in numbers}:
        if (common := math.lcm(common, denominator)) > _FINEST:
            return _FINEST
    return common


def _times(shop: Shop, modes: _Modes) -> Iterator[Fraction]:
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


def _windows(shop: Shop, modes: _Modes, release: Ints, last: Ints, rounding: _Rounding) -> dict[str, Any]:
    """The network's fields for when operations may run, what they wait for, and where they were planned."""
    tick, index_of = rounding.tick, {machine.name: index for index, machine in enumerate(shop.machines)}
    earliest = np.maximum(release, math.ceil(shop.now / tick))
    latest_start, latest_end, max_wait = np.full((3, len(release)), NEVER)
    min_wait, planned_start = np.zeros((2, len(release)), dtype=np.int64)
    is_planned, planned_machine = np.zeros(len(release), dtype=bool), np.full(len(release), NONE)
    lasts_of, links = defaultdict[str, list[int]](list), []
    for job, number in zip(modes.jobs, last.tolist(), strict=True):
        lasts_of[job.name].append(number)
        if job.deadline is not None:
            latest_end[number] = job.deadline // tick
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
        links += [(end, number) for part in dict.fromkeys(each.after) for end in lasts_of[part]]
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
    listed: dict[str, list[tuple[int, int, Fraction]]] = {name: [] for name in shop.needed_names}
    for mode, option in enumerate(options):
        for kind, field in enumerate(USES):
            for name, amount in getattr(option, field).items():
                listed[name].append((kind, mode, amount))
    # Names that share people have one unit.
    units, has_loads = dict[str, Fraction](), any(machine.load_capacity for machine in shop.machines)
    for pool in pools(shop):
        amounts = (amount for name in pool for *_, amount in listed[name])
        units |= dict.fromkeys(pool, rounding.unit_for(amounts, _MOST_SHARED_NEEDS))
    uses = np.zeros((len(USES), len(listed), mode_count), dtype=np.int64)
    for index, (name, entries) in enumerate(listed.items()):
        distinct = {amount for *_, amount in entries}
        if name not in units:
            units[name] = rounding.unit_for(distinct, _MOST_SHARED_NEEDS if has_loads else MOST_NEEDS)
        counts = {amount: math.ceil(amount / units[name]) for amount in distinct}
        for kind, mode, amount in entries:
            uses[kind, index, mode] = counts[amount]
    named = {"named_uses": uses, "name_units": tuple(units[name] for name in listed)}
    return dict(zip(USES, uses, strict=True)) | named | {"supply": (), "demands": ()}


def _loads(shop: Shop, modes: _Modes, options: list[Option], rounding: _Rounding) -> dict[str, Any]:
    """The network's fields for them. Sizes that are too fine are rounded up, but each fits by itself."""
    recipe, size = np.zeros((2, len(modes.operations)), np.int64)
    capacity, max_time = np.zeros(len(shop.machines), np.int64), np.full(len(modes.option), NEVER)
    if any(machine.load_capacity for machine in shop.machines):
        unit = rounding.unit_for((each.size for each in modes.operations), MOST_NEEDS)
        numbers = {
            family: n for n, family in enumerate(dict.fromkeys(each.family for each in modes.operations))
        }
        recipe[:] = [numbers[each.family] for each in modes.operations]
        size[:] = [math.ceil(each.size / unit) for each in modes.operations]
        capacity[:] = [min((m.load_capacity or 0) // unit, int(size.sum())) for m in shop.machines]
        capacity[[bool(machine.load_capacity) for machine in shop.machines] & (capacity == 0)] = 1
        for mode, option in enumerate(options):
            if option.max_time is not None:
                max_time[mode] = max(option.max_time // rounding.tick, math.ceil(option.time / rounding.tick))
    return {"recipe": recipe, "size": size, "load_capacity": capacity, "max_time": max_time}


def _hand_overs(shop: Shop, modes: _Modes, setup: Ints, rounding: _Rounding) -> dict[str, Any]:
    """The network's fields for sublots and draining. A sublot's work is rounded up to whole ticks."""
    in_sublots, drains = np.zeros((2, len(modes.operations)), bool)
    first, last = np.zeros((2, len(setup)), np.int64)
    if "drains" in shop.operation_fields:
        drains[:] = [each.drains for each in modes.operations]
    for number, each in enumerate(modes.operations if "sublot" in shop.operation_fields else ()):
        if each.sublot:
            begins, middle, past = modes.first_mode[number - 1 : number + 2]
            ticks = rounding.up(each.sublot * modes.time[kind] for kind in modes.kind_of[begins:past])
            in_sublots[number], first[begins:middle] = True, setup[begins:middle] + ticks[: middle - begins]
            # On a coarse grid, the true work may end up to two ticks early.
            last[middle:past] = ticks[middle - begins :] + 2 * rounding.coarse
    return {"in_sublots": in_sublots, "drains": drains, "first_sublot": first, "last_sublot": last}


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


def _changeovers(
    shop: Shop, modes: _Modes, is_priced: bool, rounding: _Rounding
) -> tuple[dict[str, Any], Fraction]:
    """The network's fields for them, with each family as a number, and the unit of their costs."""
    is_needed = is_priced or any(machine.changeovers for machine in shop.machines)
    families = [operation.family for operation in modes.operations] if is_needed else []
    used = set(families)
    times, costs = (
        [
            (index, earlier, later, entry)
            for index, machine in enumerate(shop.machines if is_wanted else ())
            for earlier, row in getattr(machine, field).items()
            for later, entry in row.items()
            if entry and (earlier in used or earlier == machine.family) and later in used
        ]
        for field, is_wanted in (("changeovers", True), ("changeover_costs", is_priced))
    )
    names = dict.fromkeys(name for _, earlier, later, _ in times + costs for name in (earlier, later))
    number_of: dict[str | None, int] = {name: number for number, name in enumerate(names, 1)}
    if len(shop.machines) * len(names) ** 2 > MOST_CHANGEOVERS:
        raise InputError(
            f"machines × families² exceeds the limit of {MOST_CHANGEOVERS:,}. Merge similar families"
        )

    def table(entries: list[tuple[int, str, str, Fraction]], units: Ints, size: int) -> Ints:
        filled = np.zeros((len(shop.machines), size, size), dtype=np.int64)
        for (index, earlier, later, _), amount in zip(entries, units, strict=True):
            filled[index, number_of[earlier], number_of[later]] = amount
        return filled

    units, unit = rounding.whole([entry[3] for entry in costs], is_priced)
    return {
        "family": _ints([number_of.get(name, 0) for name in families] or [0] * len(modes.operations)),
        "first_family": _ints(number_of.get(machine.family, 0) for machine in shop.machines),
        "changeover": table(times, rounding.up(entry[3] for entry in times), len(names) + 1),
        "changeover_cost": table(costs, units, len(names) * is_priced + 1),
    }, unit


def _costs(
    shop: Shop, modes: _Modes, terms: set[Term], duration: Ints, loads: dict[str, Any], rounding: _Rounding
) -> tuple[dict[str, Any], Fraction]:
    """The network's fields for the costs of materials, modes and loads, and their common unit."""
    needed = bool(terms & {ModeSum("cost"), QualityLoss()})
    rates = [machine.cost_rate / shop.units_per_hour for machine in shop.machines]
    amounts = [job.material_cost for job in modes.jobs]
    amounts += [
        rate * rounding.tick * bool(m.load_capacity) for rate, m in zip(rates, shop.machines, strict=True)
    ]
    amounts += [(setup + time) * rates[m] if needed else ZERO for m, _, setup, time, _, _ in modes.kinds]
    units, unit = rounding.whole(amounts, needed)
    material, rate, by_kind = np.split(units, np.cumsum([len(modes.jobs), len(rates)]))
    machine, parts = modes.spread(modes.machine), 1
    cost = np.where(loads["load_capacity"][machine], rate[machine] * duration, modes.spread(by_kind))
    if QualityLoss() in terms and rate.any():  # members share a load's cost by size
        most = int(loads["load_capacity"][rate > 0].max())
        rounding.exact &= most <= _MOST_EXACT_SHARES
        parts = math.lcm(*range(1, most + 1)) if most <= _MOST_EXACT_SHARES else _ROUNDED_SHARES
        if float(max(material.max(), cost.max())) * parts > MOST_UNITS:
            raise OverflowError
    return {"material_cost": material * parts, "cost": cost * parts, "cost_rate": rate * parts}, unit / parts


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
