"""CP-SAT on a part of a schedule from the archive, while the rest keeps its modes and its order.

All jobs keep their routes.
"""

from dataclasses import replace

import numpy as np

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.formulation import ShopModel, is_supported
from paretoshop.exact.cpsat.linearization import LinearizationChooser
from paretoshop.exact.cpsat.meter import period_count
from paretoshop.exact.cpsat.operation import Fragment
from paretoshop.exact.epsilon.formulation import OutOfTimeError, Subproblem
from paretoshop.exact.epsilon.points import offer_news
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Run
from paretoshop.instances.network.evaluator import machine_sequences, vehicle_tours
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NONE, Network, Solution
from paretoshop.instances.network.routes import routing_of
from paretoshop.instances.objectives import Deviation, Energy, PeakPower
from paretoshop.instances.schedule import Ints

FRAGMENTS = Support(
    "the neighbourhoods",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds skills routes whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options",
    invalid="loads",
)
_MOST_PERIODS = 200_000  # of the meter × operations: beyond it, one fragment takes seconds to build
_FIRST_SIZE = 10.0  # free operations
_GROWTH, _SHRINKAGE = 1.1, 0.8  # after a proof and after a timeout, so that most fragments are solved
_SECONDS, _OPERATIONS_PER_SECOND = 0.08, 2000  # a fragment's time limit grows with the shop
_LEARNING_RATE, _LEAST_MERIT = 0.2, 0.1  # of a kind of fragment, which is so never ruled out
_MOVING = 3  # operations that may shift for each one that is free, where the time of day matters
_CHANCE_OF_AN_END = 0.2  # of the front, with no caps on the other objectives
_CHANCE_OF_SLACK = 0.5  # in the caps, which fills holes in the front


def has_neighbourhoods(network: Network) -> bool:
    is_quick = period_count(network) * network.operation_count <= _MOST_PERIODS
    return is_quick and is_supported(network) and FRAGMENTS.covers(network.features)


class Neighbourhoods:
    """Each thread needs its own, with its own `stream` of random numbers."""

    def __init__(self, run: Run, stream: int = 0) -> None:
        self._run, self._network = run, run.network
        self._bounds = LowerBounds(run.network)
        self._random = np.random.default_rng([run.seed, stream])
        self._chooser = LinearizationChooser(run.network)
        self._seconds = _SECONDS + run.network.operation_count / _OPERATIONS_PER_SECOND
        self._sizes = dict.fromkeys(["window", "jobs", "machines"], _FIRST_SIZE)
        if any(isinstance(term, Energy | Deviation | PeakPower) for term in run.network.terms_in_use):
            self._sizes["timing"] = _FIRST_SIZE
        self._merits = dict.fromkeys(self._sizes, 1.0)

    def step(self, budget: Budget) -> int:
        """Re-optimise one part of one schedule. Returns how many new points that gave the archive."""
        run = self._run
        if not (run.archive.front.schedules and has_neighbourhoods(run.network)):
            return 0
        subproblem, merits = self._subproblem(), np.array(list(self._merits.values())) + _LEAST_MERIT
        assert subproblem.hint is not None
        kind = list(self._merits)[self._random.choice(len(merits), p=merits / merits.sum())]
        routing, hint = (
            routing_of(run.network, subproblem.hint) if run.network.has_routes else None,
            subproblem.hint,
        )
        if routing:
            self._network, self._bounds = routing.network, LowerBounds(routing.network)
            hint = routing.narrowed(hint)
        try:
            model = ShopModel(
                self._bounds, run.measured, self._fragment(kind, hint, subproblem.limits), budget
            )
        except OutOfTimeError:
            return 0
        result = model.solve(replace(subproblem, hint=hint), budget.part(self._seconds), self._chooser)
        found = [routing.widened(each) if routing else each for each in reversed(result.schedules)]
        gained = sum(offer_news(run, schedule) is not None for schedule in found)
        if not budget.spent:
            size = self._sizes[kind] * (_GROWTH if result.proved else 1.0 if gained else _SHRINKAGE)
            self._sizes[kind] = min(max(size, 2), self._network.operation_count)
            self._merits[kind] += _LEARNING_RATE * (bool(gained) - self._merits[kind])
        run.findings.count("neighbourhoods")
        return gained

    def _subproblem(self) -> Subproblem:
        """Lower one objective. The others keep their values, or get some slack, or none of it matters."""
        run, random = self._run, self._random
        values, schedules = run.archive.front
        axis, row = int(random.integers(values.shape[1])), int(random.integers(len(values)))
        name, caps = run.objectives[axis], values[row].copy()
        if random.random() < _CHANCE_OF_SLACK:
            caps += np.ceil((np.ptp(values, axis=0) + 1) * random.random(len(caps)) ** 2 / 4).astype(np.int64)
        limits = dict(zip(run.objectives, np.minimum(caps, run.ceiling[: len(caps)]).tolist(), strict=True))
        if random.random() < max(_CHANCE_OF_AN_END, 1 / len(values) - 0.5):
            row, limits = int(values[:, axis].argmin()), {}
        return Subproblem(
            minimise=name,
            limits=run.limits | limits | {name: int(values[row, axis])},
            hint=schedules[row],
            then=tuple(other for other in run.objectives if other != name),
            seed=int(random.integers(2**31)),
        )

    def _fragment(self, kind: str, schedule: Solution, limits: dict[str, int]) -> Fragment:
        """Only the free operations may change their mode or order. None moves further than its reach."""
        network, size = self._network, round(self._sizes[kind])
        nearest = np.argsort(self._distance(kind, schedule, size), kind="stable")
        free = np.zeros(network.operation_count, dtype=bool)
        free[nearest[:size]] = kind != "timing"
        if network.shop.permutation:  # a job moves on all machines or on none
            free = np.isin(network.job_of, network.job_of[free])
        reach = np.full(network.operation_count, network.horizon)
        is_priced = network.prices.price.any() or len(network.carbon.price) > 1 or period_count(network)
        if network.has_closed_time or is_priced:
            # Each shift and price within an operation's reach costs variables, so most stay where they are.
            reach[nearest[_MOVING * size :]] = 0
            near = nearest[size if kind == "jobs" else 0 : _MOVING * size]
            reach[near] = schedule.end.max() * min(_MOVING * size / network.operation_count, 1) + 1
            if _MOVING * size >= network.operation_count:
                reach[:] = network.horizon
        allowed = free[network.operation_of]
        allowed[schedule.mode] = True
        stays = ~free & ~network.unlimited[network.machine[schedule.mode]]
        keeps_trip = ~free & ~(free[network.previous] & (network.previous != NONE))
        return Fragment(
            allowed,
            np.maximum(self._bounds.earliest_start, schedule.start - reach),
            np.minimum(self._bounds.latest_ends(limits), schedule.leave + reach),
            [sequence[stays[sequence]].tolist() for sequence in machine_sequences(network, schedule)],
            whole=False,
            tours=[tour[keeps_trip[tour]].tolist() for tour in vehicle_tours(network, schedule)],
        )

    def _distance(self, kind: str, schedule: Solution, size: int) -> Ints:
        """The operations with the least are set free."""
        network, random = self._network, self._random
        in_time: Ints = abs(schedule.start - random.choice(schedule.start))
        if kind == "jobs":
            return random.permutation(network.job_count)[network.job_of]
        if kind == "machines":
            place = random.permutation(network.machine_count)[network.machine[schedule.mode]]
            last = max(np.sort(place)[min(3 * size, len(place)) // 2], 1)
            return np.where(place <= last, in_time, in_time + network.horizon)
        return in_time
