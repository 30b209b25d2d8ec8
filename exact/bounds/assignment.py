"""The shop without its sequencing, as a linear program: modes may be mixed, and loads bound the makespan."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.fronts.run import NO_LIMIT
from paretoshop.instances.schedule import Floats, Ints

_CROWD_LEVELS = 4
_MOST_MODES_IN_CROWDS = 5000
_MOST_BALANCED = 200  # machines
_TANGENT_RATIO = 1.15  # between neighbouring tangents, which then miss about 0.3% of the balance


class Assignment:
    """Rows `matrix @ columns ≥ right`. The first columns are the modes' shares of their operations.

    The column of `workload_balance` holds the square root of its integer. Its rows have fractions,
    so they are left out of a `whole` program.
    """

    def __init__(
        self, floors: LowerBounds, objectives: Sequence[str], limits: dict[str, int], *, whole: bool = False
    ) -> None:
        self._floors, self._estimates, self._network = floors, floors.estimates, floors.network
        network = self._network
        self._low, self._high = [0.0] * len(network.machine), [1.0] * len(network.machine)
        self._rows: list[tuple[Ints, Floats]] = []
        self._right: list[float] = []
        self._machines = [modes for modes in network.modes_by_machine() if len(modes)]
        ceilings = limits | {"makespan": min(limits.get("makespan", NO_LIMIT), network.horizon)}
        if "workload_balance" in ceilings:
            ceilings["workload_balance"] = math.isqrt(max(ceilings["workload_balance"], 0)) + 1
        self.column = {
            name: self._new_column(floors.of(name), ceilings.get(name, np.inf))
            for name in dict.fromkeys([*objectives, "makespan"])
        }
        self._add_machines()
        self._add_jobs()
        self._add_sums()
        if "workload_balance" in self.column and not whole and network.machine_count <= _MOST_BALANCED:
            self._add_balance()
        self.low, self.high, self.right = np.array(self._low), np.array(self._high), np.array(self._right)
        columns, factors = (np.concatenate(part) for part in zip(*self._rows, strict=True))
        starts = np.cumsum([0, *(len(row) for row, _ in self._rows)])
        self.matrix = sparse.csr_array((factors, columns, starts), shape=(len(self.right), len(self.low)))

    def least(self, costs: Floats, prices: Floats) -> float:
        """A lower bound on `costs @ columns`, true for any non-negative prices of the rows.

        So it does not rest on the accuracy of the solver that gave them (Neumaier and Shcherbina 2004).
        """
        reduced, modes = costs - self.matrix.T @ prices, len(self._network.machine)
        rest = np.where(reduced[modes:] >= 0, self.low[modes:], self.high[modes:]) * reduced[modes:]
        terms = [
            prices * self.right,
            np.minimum.reduceat(reduced[:modes], self._network.first_mode[:-1]),
            rest,
        ]
        magnitude = sum(abs(term).sum() for term in terms) + abs(costs) @ abs(self.low)
        return float(sum(term.sum() for term in terms) - 1e-10 * magnitude)

    def _new_column(self, low: float, high: float) -> int:
        self._low.append(low)
        self._high.append(high)
        return len(self._low) - 1

    def _add_row(self, terms: Mapping[int, float], modes: Ints, per_mode: Ints, constant: float) -> None:
        """Σ terms ≥ the constant + the entries of those of these modes that are used."""
        self._rows.append((np.r_[modes, list(terms)], np.r_[-per_mode, list(terms.values())].astype(float)))
        self._right.append(constant)

    def _add_machines(self) -> None:
        duration, makespan, least = self._network.duration, self.column["makespan"], self._floors.makespan
        for modes in self._machines:
            if "max_workload" in self.column:
                self._add_row({self.column["max_workload"]: 1}, modes, duration[modes], 0)
            margin, rungs = self._estimates.ladders(modes, least)
            terms = {makespan: 1}
            for length, early in rungs:
                unused = self._new_column(0, 1)
                self._add_row({unused: 1}, early, -np.ones_like(early), 1)
                terms[unused] = -length
            self._add_row(terms, modes, duration[modes], margin)
            if len(duration) <= _MOST_MODES_IN_CROWDS:
                for crowd, margin in self._estimates.crowds(modes, least, _CROWD_LEVELS):
                    self._add_row({makespan: 1}, crowd, duration[crowd], margin)

    def _add_jobs(self) -> None:
        """A job takes at least the time of its own modes and trips."""
        network, column = self._network, self.column
        length, edges = (
            network.duration + self._estimates.trip_to,
            network.first_mode[network.first_operation],
        )
        longest = network.release + np.add.reduceat(network.most(length), network.first_operation[:-1])
        ends, delays = {}, {}
        for job, release in enumerate(network.release.tolist()):
            modes, earliest = np.arange(edges[job], edges[job + 1]), int(self._floors.completion[job])
            if longest[job] > self._floors.makespan:
                self._add_row({column["makespan"]: 1}, modes, length[modes], release)
            if "flow_time" in column:
                end = self._new_column(earliest, max(network.horizon, earliest))
                self._add_row({end: 1}, modes, length[modes], release)
                ends[end] = -1
            if "weighted_tardiness" in column and network.has_due[job]:
                due = int(network.due[job])
                delay = self._new_column(
                    max(earliest - due, 0), max(network.horizon - due, earliest - due, 0)
                )
                self._add_row({delay: 1}, modes, length[modes], release - due)
                delays[delay] = -int(network.weight[job])
        for name, terms, constant in (
            ("flow_time", ends, -network.release.sum()),
            ("weighted_tardiness", delays, 0),
        ):
            if name in column:
                self._add_row({column[name]: 1} | terms, edges[:0], edges[:0], int(constant))

    def _add_sums(self) -> None:
        for name, column in self.column.items():
            for per_mode, constant, per_makespan in self._estimates.linear(name):
                modes = np.flatnonzero(per_mode)
                terms = {column: 1, self.column["makespan"]: -per_makespan}
                self._add_row(terms, modes, per_mode[modes], constant)

    def _add_balance(self) -> None:
        """The root R is at least Σ x² / R, where x is √m × a load's distance from the mean.

        Each term is at least 2gx − g²R for any g. Tangents to the terms do the work of far more
        tangents to their sum.
        """
        network, root = self._network, self.column["workload_balance"]
        count, most = network.machine_count, float(network.most(network.duration).sum())
        stretch, nothing = math.sqrt(count), network.duration[:0]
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
                self._add_row(terms, nothing, nothing, 0)
        # The slack outweighs the rounding of these coefficients.
        self._add_row({root: 1} | dict.fromkeys(parts, -1), nothing, nothing, -1e-9 * stretch * most)

    def _add_equation(self, terms: dict[int, int], modes: Ints) -> None:
        """Σ terms = the durations of those of these modes that are used."""
        for sign in (1, -1):
            signed = {column: sign * factor for column, factor in terms.items()}
            self._add_row(signed, modes, sign * self._network.duration[modes], 0)
