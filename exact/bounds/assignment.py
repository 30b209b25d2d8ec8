"""The shop without its sequencing, as an LP: modes may be mixed, and workloads bound the makespan."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from paretoshop.exact.bounds.lower_bounds import BOUNDS, LowerBounds
from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import ABSENT, Network
from paretoshop.instances.objectives import (
    MAKESPAN,
    Term,
    TimeCost,
    Workloads,
)
from paretoshop.instances.schedule import Floats, Ints

ASSIGNMENT = Support(
    "the assignment relaxation",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles overtime first_family switch_off deadline after own_release latest_start min_wait "
    "max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments peak_power "
    "carbon amounts sums unlimited repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)
_SUBSET_LEVELS = 4  # thresholds of heads, and of tails; more make the program slower and no tighter
_MOST_MODES_IN_SUBSETS = 5000
_MOST_BALANCED = 200  # machines, each of which adds some 70 rows
_NO_MODES = np.zeros(0, dtype=np.int64)
_TANGENT_RATIO = 1.15  # between neighbouring tangents, which then miss about 0.3% of the balance


def can_relax(network: Network, objectives: Sequence[str]) -> bool:
    """The user's functions have no terms. Limits on them are left out, which keeps the bounds true."""
    has_terms = all(network.terms[name] for name in objectives)
    return has_terms and BOUNDS.covers(network.features) and ASSIGNMENT.covers(network.features)


def _can_balance(network: Network) -> bool:
    """That takes each machine's very workload, and not just a bound on it."""
    return network.machine_count <= _MOST_BALANCED and not (network.has_loads or network.unlimited.any())


def _choices(network: Network) -> tuple[sparse.csr_array, Ints]:
    """A job's first operations share 1, and each passes its share on."""
    operations, count = np.arange(network.operation_count), len(network.machine)
    own = sparse.csr_array((np.ones(count), np.arange(count), network.first_mode))
    if not network.has_routes:
        return own, np.ones_like(operations)
    first = network.first_operation[:-1]
    later = np.delete(operations, first)
    by_job = sparse.csr_array(
        (np.ones(len(first)), first, network.first_routes), shape=(len(network.shop.jobs), len(operations))
    )
    rows = sparse.vstack([by_job @ own, own[later] - own[later - 1]], format="csr")
    return rows, np.r_[np.ones(by_job.shape[0], np.int64), 0 * later]


class Assignment:
    """Rows `matrix @ columns ≥ right`. The first columns are the modes' shares of their operations,
    for which `choices @ shares = chosen` holds too.

    The column of a squared objective holds the square root of its integer. Its rows have fractions,
    so they are left out of a `whole` program.
    """

    def __init__(
        self, bounds: LowerBounds, objectives: Sequence[str], limits: dict[str, int], *, whole: bool = False
    ) -> None:
        self._bounds, self._network = bounds, bounds.network
        network = self._network
        self._low, self._high = [0.0] * len(network.machine), [1.0] * len(network.machine)
        self._rows: list[tuple[Ints, Floats]] = []
        self._right: list[float] = []
        by_machine = zip(network.modes_by_machine(), network.unlimited, strict=True)
        self._machines = [modes for modes, is_unlimited in by_machine if len(modes) and not is_unlimited]
        self.choices, self.chosen = _choices(network)
        self.column: dict[str, int] = {}
        self._term_column: dict[Term, int] = {}
        for name in filter(network.terms.get, objectives):
            self._add_objective(name, limits.get(name))
        self._makespan = self._column_of(MAKESPAN)
        self._high[self._makespan] = min(self._high[self._makespan], network.horizon)
        self._add_machines()
        self._add_jobs()
        for term, column in self._term_column.items():
            if isinstance(term, TimeCost) and term != MAKESPAN:
                self._add_time_cost(term, column)
            if term == Workloads("squares") and not whole and _can_balance(network):
                self._add_balance(column)
            for per_mode, constant, per_makespan in bounds.underestimates(term):
                modes = np.flatnonzero(per_mode)
                self._add_row({column: 1, self._makespan: -per_makespan}, constant, modes, per_mode[modes])
        self.low, self.high, self.right = np.array(self._low), np.array(self._high), np.array(self._right)
        self._reach = self.high.copy()  # finite, also for an objective with no limit
        for name, column in self.column.items():
            most = 2 * sum(factor * network.magnitude(term) for factor, term in network.terms[name])
            self._reach[column] = min(
                self.high[column], math.sqrt(most) if network.is_squared(name) else most
            )
        nothing = np.zeros(0, np.int64), np.zeros(0)  # unlimited machines may leave no row at all
        columns, factors = (np.concatenate(part) for part in zip(nothing, *self._rows, strict=True))
        starts = np.cumsum([0, *(len(row) for row, _ in self._rows)])
        self.matrix = sparse.csr_array((factors, columns, starts), shape=(len(self.right), len(self.low)))

    def least(self, costs: Floats, prices: Floats) -> float:
        """A lower bound on `costs @ columns`, true for any non-negative prices of the rows.

        So it does not rest on the accuracy of the solver that gave them (Neumaier and Shcherbina 2004). Each
        sum is taken at the worst that its rounding allows, which grows with its terms even if they cancel.
        """
        modes, error = len(self._network.machine), (sum(self.matrix.shape) + 8) * np.finfo(float).eps
        reduced = costs - self.matrix.T @ prices
        doubt = error * (abs(costs) + abs(self.matrix).T @ prices)
        sides = self.low[modes:], self._reach[modes:]
        rest = [(reduced + sign * doubt)[modes:] * side for sign in (-1, 1) for side in sides]
        terms = [
            prices * self.right,
            self._bounds.cheapest((reduced - doubt - error * abs(reduced))[:modes]),
            np.min(rest, axis=0),
        ]
        return float(sum(term.sum() - error * abs(term).sum() for term in terms))

    def modes(self, shares: Floats | Ints) -> Ints:
        """Each operation's mode with the largest share, on each job's route with the largest."""
        network = self._network
        modes = network.best_modes(-shares)
        of_routes = np.add.reduceat(shares, network.first_mode[:-1])[network.last_operation]
        routes = np.lexsort((-of_routes, network.owner))[network.first_routes[:-1]]
        return np.where(np.isin(network.job_of, routes), modes, ABSENT)

    def _new_column(self, low: float, high: float) -> int:
        self._low.append(low)
        self._high.append(high)
        return len(self._low) - 1

    def _add_row(
        self, terms: Mapping[int, float], constant: float, modes: Ints = _NO_MODES, per_mode: Ints = _NO_MODES
    ) -> None:
        """Σ terms ≥ the constant + the entries of those of these modes that are used."""
        self._rows.append((np.r_[modes, list(terms)], np.r_[-per_mode, list(terms.values())].astype(float)))
        self._right.append(constant)

    def _add_objective(self, name: str, limit: int | None) -> None:
        if limit is not None and self._network.is_squared(name):
            limit = math.isqrt(max(limit, 0)) + 1
        column = self.column[name] = self._new_column(
            self._bounds.of(name), np.inf if limit is None else limit
        )
        match self._network.terms[name]:
            case [(1, term)] if term not in self._term_column:
                self._term_column[term] = column
            case terms:
                self._add_row({column: 1} | {self._column_of(term): -factor for factor, term in terms}, 0)

    def _column_of(self, term: Term) -> int:
        if term not in self._term_column:
            most = 2 * self._network.magnitude(term)  # twice, as it is a rounded float
            self._term_column[term] = self._new_column(self._bounds.of_term(term), most)
        return self._term_column[term]

    def _add_machines(self) -> None:
        duration, makespan, least = self._bounds.occupancy, self._makespan, self._bounds.makespan
        for modes in self._machines:
            if heaviest := self._term_column.get(Workloads("max")):
                self._add_row({heaviest: 1}, 0, modes, duration[modes])
            margin, steps = self._bounds.idle_cut(modes, least)
            terms = {makespan: 1}
            for length, early in steps:
                unused = self._new_column(0, 1)
                self._add_row({unused: 1}, 1, early, -np.ones_like(early))
                terms[unused] = -length
            self._add_row(terms, margin, modes, duration[modes])
            if len(duration) <= _MOST_MODES_IN_SUBSETS:
                for subset, margin in self._bounds.subset_cuts(modes, least, _SUBSET_LEVELS):
                    self._add_row({makespan: 1}, margin, subset, duration[subset])

    def _add_jobs(self) -> None:
        """Only a job that can outlast the least makespan needs a row."""
        network = self._network
        lengths = np.add.reduceat(network.most(self._bounds.length), network.first_operation[:-1])
        for job in np.unique(network.owner[network.release + lengths > self._bounds.makespan]).tolist():
            self._add_job_end(self._makespan, job, 0)

    def _add_job_end(self, column: int, job: int, reference: int) -> None:
        """The column is at least the time past the reference that a job's own modes and trips take."""
        network, routes = self._network, self._network.first_routes[job : job + 2]
        modes = np.arange(*network.first_mode[network.first_operation[routes]])
        self._add_row(
            {column: 1}, int(network.release[routes[0]]) - reference, modes, self._bounds.length[modes]
        )

    def _add_time_cost(self, term: TimeCost, column: int) -> None:
        network, rates = self._network, {}
        jobs, costs = self._bounds.by_job(network.time_costs(term))
        for job, reference, rate in np.column_stack([jobs, costs.reference, costs.rate]).tolist():
            if rate:
                least = max(int(self._bounds.job_end[job]) - reference, 0)
                excess = self._new_column(least, max(network.horizon - reference, least))
                self._add_job_end(excess, job, reference)
                rates[excess] = -rate
        for part in [rates] if term.join == "sum" else [{excess: rates[excess]} for excess in rates]:
            self._add_row({column: 1} | part, 0)

    def _add_balance(self, root: int) -> None:
        """The root R is at least Σ x² / R, where x is √m × a load's distance from the mean.

        Each term is at least 2gx − g²R for any g. Tangents to the terms do the work of far more
        tangents to their sum.
        """
        network = self._network
        count, most = network.machine_count, float(network.most(network.duration).sum())
        stretch = math.sqrt(count)
        slopes = _TANGENT_RATIO ** -np.arange(math.log(10 * stretch, _TANGENT_RATIO))
        mean = self._new_column(0, most)
        self._add_equation({mean: count}, np.arange(len(network.machine)))
        parts = []
        for modes in network.modes_by_machine():
            load, part = self._new_column(0, most), self._new_column(0, stretch * most)
            self._add_equation({load: 1}, modes)
            parts.append(part)
            for slope in np.r_[slopes, -slopes].tolist():
                terms = {part: 1, root: slope**2, load: -2 * slope * stretch, mean: 2 * slope * stretch}
                self._add_row(terms, 0)
        # The slack outweighs the rounding of these coefficients.
        self._add_row({root: 1} | dict.fromkeys(parts, -1), -1e-9 * stretch * most)

    def _add_equation(self, terms: dict[int, int], modes: Ints) -> None:
        """Σ terms = the durations of those of these modes that are used."""
        for sign in (1, -1):
            signed = {column: sign * factor for column, factor in terms.items()}
            self._add_row(signed, 0, modes, sign * self._network.duration[modes])
