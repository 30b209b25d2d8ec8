"""The makespan of a no-wait flow shop: a travelling salesman problem on the lags between jobs."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import kernel
from paretoshop.heuristics.engine.rng import Rng, below, tolerated_rise, uniform
from paretoshop.heuristics.search.flow_line import flow_line
from paretoshop.heuristics.search.operator import Cooling, Operator
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER, Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Term
from paretoshop.instances.schedule import Ints


class _Parameters(NamedTuple):
    cooling: Cooling = Cooling(0.25, 0.02)  # in mean durations
    most_jobs: int = 3000  # the table of lags grows with the square
    nearest: int = 12  # the successors of each job that moves bring in
    balancing_rounds: int = 30


_PARAMETERS = _Parameters()


class NoWaitSearch(Operator):
    """Annealing on exchanges of two neighbouring runs of jobs, which turn no part of the order round."""

    SUPPORT = Support(
        "the order of the jobs in a no-wait flow shop",
        valid="horizon tariff buffers speeds permutation max_wait",
        invalid="transport shifts downtime changeovers release now station vehicles unlimited overtime "
        "first_family switch_off deadline after own_release latest_start min_wait pinned needs setup_needs "
        "holds weighted_earliness start_deviation reassignments peak_power carbon amounts sums "
        "repeated_options skills routes loads whole_changeovers sublot drains changeover_costs generation "
        "peak_interval peak_so_far",
    )
    steps_per_operation, steps_per_rebuild = 20_000, 100_000

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        line = flow_line(self.network)
        assert line is not None
        self.sees_all, self._modes = False, np.hstack(line.modes)
        # The last job is a dummy of no work, which closes the tour.
        times = np.pad(line.times, ((0, 0), (0, 1)))
        ends = times.cumsum(axis=0)
        self._offsets, self._lags = (ends - times).T, np.zeros((len(ends.T),) * 2, np.int64)
        for end, start in zip(ends, ends - times, strict=True):
            np.maximum(self._lags, end[:, None] - start, out=self._lags)
        self._nearest = _likely_successors(self._lags, max(times.mean(), 1))

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        line = flow_line(network)
        if terms != {MAKESPAN} or line is None or network.job_count > _PARAMETERS.most_jobs:
            return False
        never_waits = not network.max_wait[network.following[network.followed]].any()
        return (
            never_waits
            and "max_wait" in network.features
            and line.sizes.max() == 1
            and bool(line.times.all())
        )

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        tour = np.append(len(self._modes), np.argsort(start.start[self.network.first_operation[:-1]]))
        self._tours, self._strength = np.array([tour, np.argsort(tour), tour, tour]), strength
        self._lengths = np.full(2, self._lags[tour, np.roll(tour, -1)].sum())

    def advance(self, steps: int, progress: float) -> None:
        temperature = self.network.duration.mean() * _PARAMETERS.cooling.at(self._strength, progress)
        anneal(
            self._lags, self._nearest, self._tours, self._lengths, self.space.kernel_rng, steps, temperature
        )

    def state(self) -> list[np.ndarray]:
        return [self._tours, self._lengths]

    def forget_best(self) -> float:
        self._tours[2], self._lengths[1] = self._tours[0], NEVER
        return float(self._lengths[0])

    def best(self) -> Solution | None:
        tour, begins = self._tours[2], np.zeros(len(self._lags), np.int64)
        begins[tour[1:]] = self._lags[tour[:-1], tour[1:]].cumsum()
        start, mode = (begins[:, None] + self._offsets)[:-1].ravel(), self._modes.ravel()
        end = start + self.network.duration[mode]
        return Solution(mode, start, end, end, np.arange(len(mode)))


def _likely_successors(lags: Ints, spread: float) -> Ints:
    """Ranked by their chances in a soft assignment, since a short job has a short lag to any other."""
    costs = np.where(np.eye(len(lags), dtype=bool), np.inf, lags)
    costs[:-1] -= costs[:-1].min(axis=1, keepdims=True)
    costs -= costs[:-1].min(axis=0).clip(max=lags.max())
    chances, scale = np.exp(-costs.clip(-100 * spread, 100 * spread) / spread), np.ones(len(lags))
    for _ in range(_PARAMETERS.balancing_rounds):
        scale = 1 / (1 / (chances @ scale) @ chances)
    return np.argsort(-chances * scale, axis=1)[:, : _PARAMETERS.nearest].copy()


@kernel
def anneal(
    lags: Ints, nearest: Ints, tours: Ints, lengths: Ints, rng: Rng, steps: int, temperature: float
) -> None:
    """The rows of `tours` are the current one, each job's place in it, the best one, and working memory."""
    tour, places, count = tours[0], tours[1], len(lags)
    for _ in range(steps):
        # Cut behind three places, so that two of the three new lags are short.
        one = below(rng, count)
        two = (places[nearest[tour[one], int(uniform(rng) ** 2 * nearest.shape[1])]] - 1) % count
        three = (places[nearest[tour[two], int(uniform(rng) ** 2 * nearest.shape[1])]] - 1) % count
        if not 0 < (two - one) % count < (three - one) % count:
            continue
        a, b, c = tour[one], tour[two], tour[three]
        after_a, after_b, after_c = (
            tour[(one + 1) % count],
            tour[(two + 1) % count],
            tour[(three + 1) % count],
        )
        rise = (
            lags[a, after_b]
            + lags[b, after_c]
            + lags[c, after_a]
            - lags[a, after_a]
            - lags[b, after_b]
            - lags[c, after_c]
        )
        if rise > 0 and rise > tolerated_rise(temperature, rng):
            continue
        low, high = min(one, two, three), max(one, two, three)
        middle = one + two + three - low - high
        for place in range(low + 1, high + 1):
            tours[3, place] = tour[
                place + middle - low if place <= low + high - middle else place + middle - high
            ]
        for place in range(low + 1, high + 1):
            tour[place], places[tours[3, place]] = tours[3, place], place
        lengths[0] += rise
        if lengths[0] < lengths[1]:
            lengths[1] = lengths[0]
            for place in range(count):
                tours[2, place] = tour[place]
