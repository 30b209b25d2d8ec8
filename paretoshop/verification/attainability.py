"""Whether a schedule with any start times at all can reach a claim that none on the grid does.

Rounding all times of a schedule down to a grid keeps it feasible, and adds at most a known amount to
each objective. So if no grid schedule reaches the claim plus that amount, nothing reaches the claim.
A finer grid makes the amount smaller. With sublots, the grid must also hold their shares of the work.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from paretoshop.exact.cpsat.formulation import CpSat, is_supported
from paretoshop.exact.epsilon.formulation import Subproblem, SubproblemResult
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.own_objectives import Objective, limit_of, own_among
from paretoshop.fronts.result import Point
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.checker import Checker
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.infeasibility import proved_infeasibility
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.objectives import (
    Deviation,
    Energy,
    OwnPower,
    PeakPower,
    Term,
    delay_can_pay,
    is_regular,
)
from paretoshop.verification.claims import Claim, Reading
from paretoshop.verification.horizon import built_in, latest_end, without_calendars

ROUNDING = Support(
    "the argument for any start times",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
REFINEMENTS = (1, 20, 400, 8000)  # of the grid; each leaves a twentieth of the doubt


class Attainability:
    """The search for one claim. Limits and constraints play no part: `impossible` is about all schedules."""

    def __init__(self, run: Run, claim: Claim) -> None:
        self._run, self._claim = run, claim
        grid, self._reading = run.network, built_in(claim.most_lenient)
        self._shop, self._refinements = grid.shop, list(REFINEMENTS)
        end = latest_end(grid.shop, self._reading) if grid.horizon_may_cut else 0
        self.within_horizon = end is not None and end <= grid.horizon * grid.tick
        if not self.within_horizon:
            self._shop, self._reading = without_calendars(grid.shop, self._reading)
        elif grid.stated_horizon is not None:
            self._shop = grid.shop.replace(horizon=grid.stated_horizon)
        # An end just after an opening falls back to the previous closing, and the job then waits too long.
        # Or, if it is all setup, it ends before its last sublot has come.
        is_all_setup = (
            grid.in_sublots[grid.operation_of] & (grid.duration == grid.setup) & (grid.setup > 0)
        ).any()
        jumps = self.within_horizon and grid.has_closed_time and ("max_wait" in grid.features or is_all_setup)
        if not (is_covered := ROUNDING.covers(grid.features) and is_supported(grid) and not jumps):
            self._refinements.clear()
        # Whether a start between ticks can do better than any on the grid.
        self.grid_matters = grid.has_own_functions or any(delay_can_pay(grid.shop, n) for n in run.measured)
        self.grid_matters |= "sublot" in grid.features
        self.witness = claim.own if claim.own and claim.reached_by(claim.own) else None
        settled = is_covered and self.within_horizon and not self.grid_matters and not run.limits
        self.impossible = self.witness is None and (settled or proved_infeasibility(grid) is not None)

    @cached_property
    def _parts(self) -> int:
        return sublot_parts(compile_shop(self._shop, self._reading))

    @property
    def finished(self) -> bool:
        return self.impossible or self.witness is not None or not self._refinements or not self._reading

    def advance(self, budget: Budget) -> None:
        while not self.finished and not budget.spent:
            grid = compile_shop(self._shop, self._reading, refine=self._refinements[0] * self._parts)
            if not (grid.exact and is_supported(grid)):
                self._refinements.clear()
                return
            solver = CpSat(grid, list(self._reading))
            limits = ceilings(grid, self._reading)
            eased = {name: min(limit + rounding_loss(grid, name), NO_LIMIT) for name, limit in limits.items()}
            result = self._solve(solver, eased, budget)
            self.impossible = result.bound == NO_LIMIT
            if result.schedules and self.witness is None and eased != limits and self._refinements[0] > 1:
                self._solve(solver, limits, budget.part(budget.remaining / 2))
            if result.schedules:
                self._refinements = self._refinements[1:] if eased != limits else []
            elif not budget.spent:
                self._refinements.clear()

    def _solve(self, solver: CpSat, limits: dict[str, int], budget: Budget) -> SubproblemResult:
        minimise = max(limits, key=lambda name: delay_can_pay(self._shop, name))
        result = solver.solve(
            Subproblem(minimise, limits, threads=self._run.workers, seed=self._run.seed), budget
        )
        if result.schedules:
            shop = self._run.network.shop
            schedule = replace(Converter(solver.network).to_schedule(result.schedules[-1]), shop=shop)
            judgement = Checker(shop).judge(schedule)
            own = {name.name: name(schedule) for name in own_among(self._run.measured) if judgement.feasible}
            point = Point(judgement.values | own, False, schedule)
            if judgement.feasible and self._claim.reached_by(point):
                self.witness = point
        return result


def sublot_parts(grid: Network) -> int:
    """Into how many parts a tick must be cut for the work of every sublot to be whole."""
    parts = 1
    for number, operation in enumerate(grid.operations()):
        if operation.sublot:
            modes = slice(*grid.first_mode[[number - 1, number + 1]])
            times = (grid.duration - grid.setup)[modes].tolist()
            parts = math.lcm(parts, *((operation.sublot * time).denominator for time in times))
    return parts


def ceilings(grid: Network, reading: Reading) -> dict[str, int]:
    """The largest integers whose values are within the reading."""
    units = {
        name: limit_of(grid, name, value) if isinstance(name, Objective) else grid.units(name, value)
        for name, value in reading.items()
    }
    return {name: max(min(most, NO_LIMIT), -NO_LIMIT) for name, most in units.items()}


def rounding_loss(grid: Network, objective: str) -> int:
    """The most that an objective grows when every time of a schedule is rounded down to the grid."""
    return sum(factor * _term_loss(grid, term) for factor, term in grid.terms[objective])


def _term_loss(grid: Network, term: Term) -> int:
    if is_regular(grid.shop, term):
        return 0
    # An end just after an opening falls back to the previous closing, and takes a trip or the makespan along.
    jumps = grid.has_closed_time
    if isinstance(term, Deviation):
        deviations = grid.deviations(term)
        return int(deviations.early.sum()) * (grid.horizon if jumps and not deviations.of_start else 1)
    if isinstance(term, OwnPower):
        return int(abs(grid.curve(term).price).max() + abs(grid.feed_in.price).max()) * _moved_energy(grid)
    if isinstance(term, PeakPower) and "peak_interval" in grid.features:
        return _moved_energy(grid)
    if isinstance(term, PeakPower):
        # Otherwise each tick draws what was drawn at its last instant.
        return grid.transport_power * len(grid.followed) * (jumps and grid.has_transport)
    assert isinstance(term, Energy), "no loss is known for this term"
    idle, switching = int(grid.idle_power.sum()), (grid.off_gap < NEVER)[grid.machine]
    if not term.curve:
        # Each machine is switched on less than a tick sooner, and each gap grows by less than a tick.
        return idle + int(grid.most(grid.idle_power[grid.machine] * switching).sum())
    prices = grid.curve(term).price
    spread, extreme, reward = int(np.ptp(prices)), int(abs(prices).max()), max(-int(prices.min()), 0)
    # A span of fixed length that moves by under a tick trades at most one tick's price for another's.
    shifted = int(grid.most(grid.power + (grid.setup_power + grid.idle_power)[grid.machine]).sum())
    trip = grid.longest_trip if jumps else min(grid.longest_trip, 1)
    trips = grid.operation_count if grid.has_station else len(grid.followed)
    moving = (grid.transport_power + grid.empty_power) * trip * trips
    gaps = 2 * extreme * _at_stake_in_gaps(grid)
    forgone = reward * grid.horizon * (grid.auxiliary_power + idle) if jumps else 0
    return spread * (shifted + moving) + extreme * (2 * idle + grid.auxiliary_power) + forgone + gaps


def _at_stake_in_gaps(grid: Network) -> int:
    """A gap at the threshold may turn from idle to off or back, and a restart may move to another price."""
    switching = grid.off_gap < NEVER
    at_stake = grid.idle_power * (np.where(switching, grid.off_gap, 0) + 2) + grid.restart_energy
    return int(grid.most((at_stake * switching)[grid.machine]).sum())


def _moved_energy(grid: Network) -> int:
    """The most by which the draw changes, summed over time: each end of each span moves by under a tick.

    Where machines close, a trip or the makespan may move by far more.
    """
    jumps, standing = grid.has_closed_time, grid.auxiliary_power + int(grid.idle_power.sum())
    work = int(grid.most(grid.power + (grid.setup_power + grid.idle_power)[grid.machine]).sum())
    trip = grid.longest_trip if jumps else min(grid.longest_trip, 1)
    moving = (grid.transport_power + grid.empty_power) * trip * grid.operation_count
    return 2 * (work + moving + standing + _at_stake_in_gaps(grid)) + jumps * standing * grid.horizon
