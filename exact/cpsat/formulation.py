"""CP-SAT as a formulation for the box search."""

import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.bounds.lower_bounds import BOUNDS, LowerBounds
from paretoshop.exact.cpsat.changeovers import needs_circuit
from paretoshop.exact.cpsat.constraints import add_rules
from paretoshop.exact.cpsat.linearization import Linearization, LinearizationChooser
from paretoshop.exact.cpsat.meter import period_count
from paretoshop.exact.cpsat.model import DEPOT, Hint, Model
from paretoshop.exact.cpsat.objectives import add_objectives
from paretoshop.exact.cpsat.operation import Fragment
from paretoshop.exact.cpsat.own_functions import OwnFunctions
from paretoshop.exact.cpsat.pools import Pool, find_pools
from paretoshop.exact.cpsat.profiles import Profiles
from paretoshop.exact.cpsat.redundant import add_redundant
from paretoshop.exact.cpsat.solver import solve_subproblem
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.epsilon.formulation import OutOfTimeError, Subproblem, SubproblemResult
from paretoshop.exact.symmetry import MachineSymmetry
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.own_objectives import own_among
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import ABSENT, NONE, Network, Solution
from paretoshop.instances.schedule import Ints

RULES = Support(
    "CP-SAT",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_POLL_SECONDS = 0.05
_MOST_VARIABLES = 300_000  # about a gigabyte
_VARIABLES_PER_MODE, _VARIABLES_PER_WINDOW, _VARIABLES_PER_PERIOD, _VARIABLES_PER_PAIR = 5, 4, 10, 2
_MOST_PERIODS = 20_000  # of own power and of the meter


class ShopModel:
    """The model of a fragment. It is built once, for any number of subproblems from any threads."""

    def __init__(
        self, bounds: LowerBounds, objectives: tuple[str, ...], fragment: Fragment, budget: Budget
    ) -> None:
        self.network, self.model = bounds.network, Model(budget)
        variables = self.variables = Variables(self.model, bounds, fragment)
        add_rules(variables)
        self._pools = [Pool(variables, machines) for machines in fragment.pools]
        profiles = Profiles(variables)
        profiles.add_resources()
        own = own_among(objectives)
        self.objectives = add_objectives(variables, profiles, tuple(n for n in objectives if n not in own))
        self._symmetry = MachineSymmetry(self.network, longest_first=True) if fragment.whole else None
        add_redundant(variables, self._symmetry)
        self._own = OwnFunctions(variables, own)  # last, since hints give the variables made before
        self.objectives |= self._own.values
        self._times = np.array([[t.start.index, t.end.index, t.leave.index] for t in variables.tasks]).T
        self._modes, self._flags = np.array([(mode, flag.index) for mode, flag in variables.uses.items()]).T

    def solve(
        self, subproblem: Subproblem, budget: Budget, chooser: LinearizationChooser
    ) -> SubproblemResult:
        level, began = chooser.best(subproblem), time.perf_counter()
        if level == Linearization.PLAIN_LINEAR:  # ties are rare there, and breaking them takes huge weights
            subproblem = replace(subproblem, then=())
        hint = () if subproblem.hint is None else self.hint_values(subproblem.hint)
        solutions, bound, proved = solve_subproblem(
            self.model.cp,
            self.objectives,
            subproblem,
            budget,
            level,
            max(self.model.magnitude, self._own.magnitude),
            hint,
            chooser.highest,
            chooser.cuts,
            chooser.by_sequence,
        )
        bound = max(bound, self._own.least.get(subproblem.minimise, bound))
        result = SubproblemResult(tuple(map(self.schedule, solutions)), bound, proved)
        for solution, schedule in zip(solutions, result.schedules, strict=True):
            self._own.confirm(solution, schedule)
        if subproblem.threads == 1:  # more threads run both levels
            chooser.record(subproblem, level, result, time.perf_counter() - began)
        return result

    def hint_values(self, schedule: Solution) -> list[int]:
        """The value of every variable, but for those of the user's functions."""
        hint = Hint(self.network, self._symmetry.in_order(schedule) if self._symmetry else schedule)
        if self._symmetry and (pools := self.variables.fragment.pools):
            first = np.arange(self.network.machine_count)
            for machines in pools:
                first[machines] = machines[0]
            hint.mode = self._symmetry.moved(hint.solution.mode, first[hint.machine]).tolist()
        return self.model.values(hint)

    def schedule(self, solution: Ints) -> Solution:
        start, end, leave = solution[self._times]
        rank = np.arange(len(start))
        for arcs in self.variables.successions.values():
            following = {a: b for (a, b), flag in arcs.items() if solution[flag.index]}
            operation, place = following[DEPOT], 0
            while operation != DEPOT:
                rank[operation] = place
                operation, place = following[operation], place + 1
        if places := self.variables.places:
            rank = solution[[place.index for place in places]][self.network.job_of]
        used, modes = self._modes[solution[self._flags] == 1], np.full(len(start), ABSENT)
        modes[self.network.operation_of[used]] = used
        if self._symmetry and self._pools:
            machines = self.network.machine[modes]
            for pool in self._pools:
                dealt = pool.deal(solution)
                machines[list(dealt)] = list(dealt.values())
            modes = self._symmetry.moved(modes, machines)
        found = Solution(modes, *(each * (modes != ABSENT) for each in (start, end, leave, rank)))
        return self._with_trips(found, solution) if self.network.vehicles else found

    def _with_trips(self, found: Solution, solution: Ints) -> Solution:
        vehicle, pickup, rank = np.full_like(found.mode, NONE), 0 * found.mode, 0 * found.mode
        arcs = [arc for arc, flag in self.variables.tours.items() if solution[flag.index]]
        following = dict(arcs)
        for number, operation in enumerate(after for before, after in arcs if before == DEPOT):
            place = 0
            while operation != DEPOT:
                time = cast(IntVar, self.variables.legs[operation].pickup)
                vehicle[operation], pickup[operation], rank[operation] = number, solution[time.index], place
                operation, place = following[operation], place + 1
        return found._replace(vehicle=vehicle, pickup=pickup, trip_rank=rank)


class CpSat:
    """The whole shop, for subproblems about these objectives."""

    def __init__(self, network: Network, objectives: Sequence[str]) -> None:
        self.network, self.objectives = network, tuple(objectives)
        self._bounds = LowerBounds(network)
        self._models: dict[int, ShopModel] = {}  # by horizon
        self._chooser = LinearizationChooser(network)
        self._building = threading.Lock()

    def __reduce__(self) -> tuple[type["CpSat"], tuple[Network, tuple[str, ...]]]:
        return CpSat, (self.network, self.objectives)

    def solve(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        try:
            return self.model(budget, subproblem.limits).solve(subproblem, budget, self._chooser)
        except OutOfTimeError:
            return SubproblemResult()

    def model(self, budget: Budget, limits: dict[str, int] | None = None) -> ShopModel:
        """A model of all schedules within the limits, which one thread builds while the others wait."""
        horizon = self.network.horizon
        if limits and (_window_count(self.network) or period_count(self.network)):
            # Each shift and price costs variables. Halving lets subproblems with like limits share a model.
            needed = max(int(self._bounds.latest_ends(limits).max()), self._bounds.makespan, 1)
            horizon >>= max((horizon // needed).bit_length() - 1, 0)
        while not self._building.acquire(timeout=_POLL_SECONDS):
            if budget.spent:
                raise OutOfTimeError
        try:
            if horizon not in self._models:
                pools = find_pools(self.network, MachineSymmetry(self.network))
                fragment = Fragment.everything(self._bounds, horizon - self._bounds.tail, pools)
                self._models[horizon] = ShopModel(self._bounds, self.objectives, fragment, budget)
            return self._models[horizon]
        finally:
            self._building.release()


def is_supported(network: Network) -> bool:
    is_stated = RULES.covers(network.features) and BOUNDS.covers(network.features)
    return is_stated and period_count(network) <= _MOST_PERIODS


def require_support(network: Network) -> None:
    for support in (RULES, BOUNDS):
        support.require(network.features, 'Use the method "auto"')
    if (count := period_count(network)) > _MOST_PERIODS:
        raise InputError(
            f"CP-SAT adds up the draw in each tick with generation and in each peak_interval. This shop has "
            f"{count:,} of them, and the limit is {_MOST_PERIODS:,}. "
            'Give it an earlier horizon, or use the method "auto"'
        )


def fits(network: Network) -> bool:
    """Whether there is a model of the whole shop, small enough to hold in memory and to get anywhere."""
    candidates = np.bincount(network.machine, minlength=network.machine_count)
    size = int((candidates**2)[needs_circuit(network)].sum())
    size += _VARIABLES_PER_PAIR * int((candidates**2)[network.load_capacity > 0].sum())
    size += _VARIABLES_PER_PERIOD * network.operation_count * period_count(network)
    size += network.operation_count**2 * bool(network.vehicles)
    size += network.job_count * network.operation_count * network.shop.permutation
    size += _VARIABLES_PER_MODE * len(network.machine)
    size += _VARIABLES_PER_WINDOW * network.operation_count * _window_count(network)
    return size <= _MOST_VARIABLES and is_supported(network)


def _window_count(network: Network) -> int:
    steps = len(network.prices.starts) + len(network.carbon.starts)
    return max(len(calendar.opens) for calendar in network.calendars) + steps - 3
