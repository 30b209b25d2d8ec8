"""Energy and its price. A machine's times are its working time, which skips closed time."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.changeovers import changeover_times
from paretoshop.exact.cpsat.model import DEPOT, Expression, Hint, Steps, total, weighted
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.instances.network.calendars import Calendar, Prices
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER
from paretoshop.instances.objectives import Energy

ARRIVALS = Support(
    "the cut on late arrivals",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_MOST_ARRIVALS = 40  # modes on a machine, for a constraint on each


class Window(NamedTuple):
    """When a machine is switched on, from any first changeover, and for how much of that time it idles."""

    first: Expression
    last: Expression
    idle: IntVar


class Draw(NamedTuple):
    """A power that is drawn for so many of the ticks at which a curve has this height."""

    height: int
    power: int
    ticks: Expression


class Gap(NamedTuple):
    """Whether a machine is off before an operation, for how long, and when it goes back to work."""

    task: OperationVars
    off: IntVar
    length: IntVar
    ends: Expression


class EnergyModel:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.model, self.network = variables, variables.model, variables.network
        curves = self.network.prices, self.network.carbon, self.network.feed_in
        self._may_earn = min(curve.price.min() for curve in curves) < 0

    def expression(self, term: Energy) -> Expression:
        """Under a curve: all energy at the lowest price, and what each span costs beyond that."""
        energy, curve = self._energy(not term.idle_only), self.network.curve(term)
        cheapest = int(curve.price.min())
        if len(curve.price) == 1:
            return weighted([(cheapest, energy)])
        split = Split(self, curve)
        draws = chain(split.running(not term.idle_only), split.savings(), split.restarts())
        return cheapest * energy + weighted(
            ((price - cheapest) * power, ticks) for price, power, ticks in draws
        )

    def _energy(self, counts_work: bool) -> Expression:
        variables, network = self.variables, self.network
        drawn: list[tuple[int, Expression]] = []
        drawn += [(network.idle_power[machine], window.idle) for machine, window in self.windows.items()]
        drawn += [(network.idle_power[machine], idle) for machine, idle in variables.pool_idle.items()]
        drawn += [(network.restart_energy[m], gap.off) for m, gaps in self.gaps.items() for gap in gaps]
        if not counts_work:
            return weighted(drawn)
        changing = [total(times.values()) for times in self.changeovers]
        for _, length, empty in variables.legs.values():
            drawn += [(network.transport_power, length), (network.empty_power, empty)]
        in_processing = np.zeros_like(network.setup_power)
        in_processing[network.machine] = network.power  # which is the same in all loads of a machine
        return (
            variables.sum_chosen(network.energy * ~variables.loads.in_load)
            + variables.loads.sum_by_time(network.setup_power, in_processing)
            + weighted([*drawn, *zip(network.setup_power, changing, strict=True)])
            + (network.auxiliary_power and network.auxiliary_power * (variables.makespan - network.now))
        )

    @cached_property
    def changeovers(self) -> list[dict[int, Expression]]:
        return [changeover_times(self.variables, machine) for machine in range(self.network.machine_count)]

    @cached_property
    def windows(self) -> dict[int, Window]:
        variables, kind, windows = self.variables, self.network.shop.idle_window, {}
        for machine, power in enumerate(self.network.idle_power.tolist()):
            if (
                power
                and machine not in variables.pooled
                and (variables.candidates[machine] or kind == "makespan")
            ):
                now = self.network.calendars[machine].working_time(self.network.now)
                first = self._edge(machine, is_first=True) if kind == "first_to_last" else now
                last = (
                    variables.working_time(machine, variables.makespan)
                    if kind == "makespan"
                    else self._edge(machine, False)
                )
                busy: Expression = variables.workloads[machine] + total(self.changeovers[machine].values())
                busy += total(gap.length for gap in self.gaps.get(machine, ()))
                windows[machine] = Window(first, last, self.model.define(last - first - busy, low=0))
                if (
                    kind == "until_last"
                    and variables.fragment.whole
                    and not self.network.calendars[
                        machine
                    ].always_open  # those get flags for their first work
                    and ARRIVALS.covers(self.network.features)
                ):
                    self._add_late_arrivals(machine, last)
        return windows

    @cached_property
    def gaps(self) -> dict[int, list[Gap]]:
        """For each machine that can be switched off."""
        switching = [m for m in self.variables.successions if self.network.off_gap[m] < NEVER]
        return {machine: list(self._gaps(machine)) for machine in switching}

    def _gaps(self, machine: int) -> Iterator[Gap]:
        """Switching off is no decision: a machine is off in just those gaps that are long enough."""
        variables, model, shortest = self.variables, self.model, int(self.network.off_gap[machine])
        arrivals: dict[int, list[tuple[IntVar, Expression]]] = {}
        for (before, after), follows in variables.successions[machine].items():
            if DEPOT not in (before, after):
                freed = variables.working_time(machine, variables.tasks[before].freed)
                arrivals.setdefault(after, []).append((follows, freed))
        for operation, cases in arrivals.items():
            task = variables.tasks[operation]
            ends = variables.working_time(machine, task.start) - self.changeovers[machine].get(operation, 0)
            is_first = model.define(1 - total(follows for follows, _ in cases), low=0)  # or elsewhere
            gap = model.select([(is_first, 0), *((follows, ends - freed) for follows, freed in cases)])
            if (longest := model.range_of(gap)[1]) >= shortest:
                off = model.flag(lambda hint, time: hint.of(time) >= shortest, gap)
                length = model.integer(0, longest, lambda hint, a, b: hint.of(a) * hint.of(b), off, gap)
                model.require(gap < shortest, ~off)
                model.require(length == 0, ~off)
                model.require(length == gap, off)
                model.require(length >= shortest * off)
                yield Gap(task, off, length, ends)

    def _edge(self, machine: int, is_first: bool) -> IntVar:
        """A machine's first changeover or start, or its last end. Both are now if it is not used."""
        variables, model, tasks = self.variables, self.model, self.variables.candidates[machine]
        calendar, place = self.network.calendars[machine], 0 if is_first else -1

        now = calendar.working_time(self.network.now)
        times = [variables.working_time(machine, task.start if is_first else task.end) for task in tasks]
        if is_first and self.network.first_family[machine]:
            changeovers = self.changeovers[machine]
            times = [
                time - changeovers.get(task.operation, 0) for task, time in zip(tasks, times, strict=True)
            ]
        time_of = {task.operation: time for task, time in zip(tasks, times, strict=True)}

        def read(hint: Hint) -> int:
            return hint.of(time_of[line[place]]) if (line := hint.sequences[machine]) else now

        edge = variables.edges[machine, is_first] = model.integer(now, calendar.worked[-1], read)
        for task, time in zip(tasks, times, strict=True):
            model.require(edge <= time if is_first else edge >= time, task.on[machine])
        if self._may_earn:  # otherwise a window that is too wide only costs more
            unused = model.flag(lambda hint: not hint.sequences[machine])
            model.cp.add_bool_and([~task.on[machine] for task in tasks]).only_enforce_if(unused)
            model.require(edge == now, unused)
            reasons = [unused]
            for task, time in zip(tasks, times, strict=True):
                sets = model.flag(lambda hint, o: o in hint.sequences[machine][place:][:1], task.operation)
                model.cp.add_implication(sets, task.on[machine])
                model.require(edge == time, sets)
                reasons.append(sets)
            model.cp.add_exactly_one(reasons)
        return edge

    def _add_late_arrivals(self, machine: int, last: Expression) -> None:
        """Redundant: a machine stays on for a mode's head and all work that cannot start before it."""
        variables, head, modes = self.variables, self.variables.bounds.head, self.variables.modes_on(machine)
        if len(modes) > _MOST_ARRIVALS:
            return
        for mode in modes:
            if wait := self.network.calendars[machine].working_time(int(head[mode])):
                later = variables.sum_over(
                    [m for m in modes if head[m] >= head[mode]], variables.bounds.occupancy
                )
                self.model.require(last >= wait * variables.uses[mode] + later)


class Split:
    """What a schedule draws, split by the heights of a curve, such as prices."""

    def __init__(self, energy: EnergyModel, curve: Prices) -> None:
        self.variables, self.model, self.network = energy.variables, energy.model, energy.network
        self._energy, self._curve = energy, curve
        self._steps = cache(self._curve_steps)

    def running(self, counts_work: bool = True) -> Iterator[Draw]:
        """As if no machine were ever switched off."""
        variables, network = self.variables, self.network
        for task in variables.tasks:
            yield from self._task(task, counts_work)
        for machine, (first, last, _) in self._energy.windows.items():
            power = int(network.idle_power[machine])
            yield from self._span(network.calendars[machine], first, last, [(power, last - first)])
        if counts_work:
            for pickup, length, empty in variables.legs.values():
                yield from self._span(None, pickup, pickup + length, [(network.transport_power, length)])
                yield from self._span(None, pickup - empty, pickup, [(network.empty_power, empty)])
        if counts_work and network.auxiliary_power:
            draw = network.auxiliary_power, variables.makespan - network.now
            yield from self._span(None, network.now, variables.makespan, [draw])

    def savings(self) -> Iterator[Draw]:
        """The idle power of the machines that are off, as negative draws."""
        for machine, gaps in self._energy.gaps.items():
            calendar, power = self.network.calendars[machine], int(self.network.idle_power[machine])
            for _, _, length, ends in gaps:
                yield from self._span(calendar, ends - length, ends, [(-power, length)])

    def restarts(self) -> Iterator[Draw]:
        """Each as one tick of its energy."""
        for machine, gaps in self._energy.gaps.items():
            for gap in gaps:
                yield from self._restart(machine, gap)

    def _restart(self, machine: int, gap: Gap) -> Iterator[Draw]:
        model, network, (task, off, _, ends) = self.model, self.network, gap
        calendar, restart = network.calendars[machine], int(network.restart_energy[machine])
        in_open_time: Expression = off
        if not network.duration[task.modes_on[machine]].all():
            # Work of zero time may start as its machine closes, and the next open tick has another price.
            changeover = self._energy.changeovers[machine].get(task.operation, 0)
            at_start = model.flag(lambda hint: hint.of(off) and not hint.of(changeover))
            in_open_time = model.define(off - at_start, low=0)
            model.require(changeover == 0, at_start)
            model.require(changeover >= 1, in_open_time)
            yield from self._span(None, task.start, task.start + at_start, [(restart, at_start)])
        yield from self._span(calendar, ends, ends + in_open_time, [(restart, in_open_time)])

    def _task(self, task: OperationVars, counts_work: bool) -> Iterator[Draw]:
        """What changeover, setup and processing draw beyond the idle power of the same time."""
        network, setup = self.network, task.setup
        changeovers = {
            machine: self._energy.changeovers[machine].get(task.operation, 0) for machine in task.on
        }
        for calendar in dict.fromkeys(network.calendars[machine] for machine in task.on):
            machines = [machine for machine in task.on if network.calendars[machine] is calendar]
            here = task.any_of([mode for machine in machines for mode in task.modes_on[machine]]), task.counts
            preparing, processing = [], []
            begun = self.variables.working_time(machines[0], task.start)
            for machine in machines:
                idle, modes = int(network.idle_power[machine]), task.modes_on[machine]
                if machine in task.load_times:
                    in_setup, times = task.load_times[machine][0], {modes[0]: task.load_times[machine][1]}
                else:
                    in_setup = self.variables.sum_over(modes, network.setup)
                    times = {m: int(network.duration[m] - network.setup[m]) * task.uses[m] for m in modes}
                power = counts_work * int(network.setup_power[machine]) - idle
                preparing.append((power, changeovers[machine] + in_setup))
                processing += [
                    (counts_work * int(network.power[m]) - idle, ticks) for m, ticks in times.items()
                ]
            yield from self._span(
                calendar, begun - total(changeovers.values()), begun + setup, preparing, *here
            )
            yield from self._span(calendar, begun + setup, begun + task.work, processing, *here)

    def _span(
        self,
        calendar: Calendar | None,
        begins: Expression,
        ends: Expression,
        draws: Sequence[tuple[int, Expression]],
        *conditions: IntVar,
    ) -> list[Draw]:
        """Of a calendar's open time.

        Each draw is a power and its ticks. Under the conditions one of them fills the span, and all
        others are 0. The variables are times and never money: CP-SAT can get caught in moving the bounds
        of a variable by one unit at a time, and an amount of money has trillions of units.
        """
        model, ticks_at = self.model, dict[int, Expression]()
        for power, ticks in draws:
            ticks_at[power] = ticks_at.get(power, 0) + ticks
        if not any(power and model.range_of(ticks)[1] for power, ticks in ticks_at.items()):
            return []
        steps = self._steps(calendar)
        before, after = (model.time_by_height(steps, time) for time in (begins, ends))
        spans = {height: after.get(height, 0) - before.get(height, 0) for height in before | after}
        longest = {height: most for height, span in spans.items() if (most := model.range_of(span)[1]) > 0}
        if len(longest) <= 1:
            return [Draw(height, *draw) for height in longest for draw in ticks_at.items()]
        shares = {
            (power, height): model.integer(
                0, min(model.range_of(ticks)[1], most), _share, ticks, spans[height]
            )
            for power, ticks in ticks_at.items()
            for height, most in longest.items()
        }
        for power, ticks in ticks_at.items():
            model.require(total(shares[power, height] for height in longest) == ticks)
        for height in longest:
            model.require(total(shares[power, height] for power in ticks_at) == spans[height], *conditions)
        return [Draw(height, power, share) for (power, height), share in shares.items()]

    def _curve_steps(self, calendar: Calendar | None) -> Steps:
        prices = self._curve.in_open_time(calendar) if calendar else self._curve
        return Steps(prices.starts.tolist(), prices.price.tolist())


def _share(hint: Hint, ticks: Expression, span: Expression) -> int:
    return hint.of(span) if hint.of(ticks) else 0
