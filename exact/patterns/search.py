"""A front of the makespan against one sum: for each makespan, a bound and a dive."""

import numpy as np

from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.epsilon.boxes import GROWTH
from paretoshop.exact.epsilon.points import offer_news
from paretoshop.exact.patterns.diving import Dive
from paretoshop.exact.patterns.master import Master
from paretoshop.exact.patterns.model import TimeIndexed
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.schedule import Ints

_TOLERANCE = 1e-6  # of the dearest arc, in a program that gives a bound
_MOST_RESUMPTIONS = 20  # of such a program
_CAREFUL = (2, 4, 8)  # machines, in the first dives at one makespan. Then CP-SAT and dives take turns
_FLOW_SECONDS = 0.3
_DISCOUNT = 4.0  # of a makespan's promise, with each try
_MOST_TRIES = 16


class PatternSearch:
    """Adds to the run's archive and raises its bounds, until they meet."""

    def __init__(self, run: Run, model: TimeIndexed) -> None:
        self._run, self._model, self._master = run, model, Master(model)
        self._bound_set, self._axis = LowerBoundSet(run), run.objectives.index(model.objective)
        self._rng, self._is_front = np.random.default_rng(run.seed % 2**32), len(run.objectives) == 2
        self._makespans = np.arange(
            model.least_makespan if self._is_front else model.horizon, model.horizon + 1
        )
        self._lower = np.full(len(self._makespans), model.constant)  # within each makespan; NO_LIMIT if none
        self._tries = np.zeros_like(self._makespans)
        self.is_exhausted = False

    def advance(self, budget: Budget, start_within: float) -> int:
        """Returns how many tries brought a new point or closed a makespan."""
        successes, turn = 0, budget.part(start_within)
        with compilation_excused(self._run):
            while not self.is_exhausted:
                if (place := self._most_promising()) is None:
                    self.is_exhausted = True
                    break
                successes += self._try(place, budget) or bool(self._lower[place] >= self._upper()[place])
                if turn.spent:
                    break
        if self._is_front:
            self._bound_set.raise_staircase(self._makespans, self._lower, self._axis)
        else:
            self._bound_set.exclude(self._lower - (self._lower < NO_LIMIT))
        return successes

    def _upper(self) -> Ints:
        """Within each makespan, the best value known, or else the least that its limit forbids."""
        values = self._run.archive.front.values
        upper = np.full(len(self._makespans) + 1, min(self._run.ceiling[self._axis] + 1, NO_LIMIT))
        places = self._makespans.searchsorted(
            values[:, 1 - self._axis] if self._is_front else 0 * values[:, 0]
        )
        np.minimum.at(upper, places, values[:, self._axis])
        return np.minimum.accumulate(upper)[:-1]

    def _most_promising(self) -> int | None:
        """The makespan at which a schedule that met its bound would add most hypervolume."""
        lower, upper = self._lower, self._upper()
        is_open = (lower < upper) & (self._tries < _MOST_TRIES)
        if not is_open.any():
            return None
        worst = max(lower[is_open].max(), upper[upper < NO_LIMIT].max(initial=-NO_LIMIT))
        upper = np.minimum(upper, worst + (worst - lower.min()) // 10 + 1)
        places = np.arange(len(upper))
        past, sums = np.maximum((-upper).searchsorted(-lower), places), np.r_[0, upper.cumsum(dtype=float)]
        promise = sums[past] - sums[places] - (past - places) * lower.astype(float)
        return int(np.where(is_open, promise / _DISCOUNT**self._tries, -np.inf).argmax())

    def _try(self, place: int, budget: Budget) -> bool:
        """Returns whether it found a new point."""
        model, master, makespan, tries = (
            self._model,
            self._master,
            int(self._makespans[place]),
            self._tries[place],
        )
        dive = Dive(model, master, makespan, _CAREFUL[min(tries, len(_CAREFUL) - 1)])
        for _ in range(_MOST_RESUMPTIONS):
            shares = dive.solve(_TOLERANCE)
            if master.is_optimal or budget.spent:
                break
        prices, distance = master.prices, master.distances(master.prices)
        scaled = prices @ model.demand + model.pools.counts @ distance[:, self._makespans]
        self._lower = np.maximum(self._lower, model.constant - (-scaled // model.scale))
        self._run.findings.count("relaxations")
        self._tries[place] += 1
        if self._lower[place] >= (upper := int(self._upper()[place])):
            return False
        if (extra := tries - len(_CAREFUL)) < 0 or extra % 2:
            schedule = dive.finish(shares, self._rng, budget)
            return schedule is not None and offer_news(self._run, schedule) is not None

        from paretoshop.exact.patterns.flow import solve_flow

        allowed = budget.part(_FLOW_SECONDS * GROWTH ** (extra // 2))
        result = solve_flow(model, makespan, upper - 1, prices, distance, allowed)
        self._run.findings.count("solves")
        self._lower[: place + 1] = np.maximum(self._lower[: place + 1], min(result.bound, upper))
        return any(offer_news(self._run, schedule) is not None for schedule in result.schedules)
