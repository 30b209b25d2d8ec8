"""A CP-SAT model in which every variable knows its value in a given schedule, so hints are complete."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from ortools.sat.python.cp_model import BoundedLinearExpression, CpModel, Domain, IntVar, LinearExpr, LiteralT
from ortools.sat.python.cp_model_helper import FlatIntExpr, Literal

from paretoshop.exact.epsilon.formulation import OutOfTimeError
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.evaluator import Evaluator, loads_of, machine_sequences, vehicle_tours
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.objectives import Term

Expression = LinearExpr | int
DEPOT = -1  # before the first operation of a machine or the first trip of a vehicle, and after the last
_STEPS_BETWEEN_CHECKS = 256  # about a millisecond


class Hint:
    """A schedule, and the values that it gives the variables made so far."""

    def __init__(self, network: Network, schedule: Solution) -> None:
        self._network, self.solution, self._evaluator = network, schedule, Evaluator(network, schedule)
        self.mode: list[int] = schedule.mode.tolist()
        self.machine: list[int] = network.machine[schedule.mode].tolist()
        self.start: list[int] = schedule.start.tolist()
        self.end: list[int] = schedule.end.tolist()
        self.leave: list[int] = schedule.leave.tolist()
        self.values: list[int] = []

    @cached_property
    def sequences(self) -> list[list[int]]:
        """Of each load, they hold the leader."""
        lines = machine_sequences(self._network, self.solution)
        return [[each for each in line.tolist() if self.leader[each] == each] for line in lines]

    @cached_property
    def leader(self) -> list[int]:
        """For each operation, the member of its load that has the lowest number."""
        _, first, load = np.unique(
            loads_of(self._network, self.solution), return_index=True, return_inverse=True
        )
        return list(first[load].tolist())

    @cached_property
    def position(self) -> dict[int, int]:
        return {operation: place for line in self.sequences for place, operation in enumerate(line)}

    @cached_property
    def arcs(self) -> set[tuple[int, int, int]]:
        """(machine, operation, the next one there), from and to the DEPOT."""
        return {
            (m, *pair) for m, line in enumerate(self.sequences) for pair in pairwise([DEPOT, *line, DEPOT])
        }

    @cached_property
    def tour_arcs(self) -> set[tuple[int, int]]:
        tours = vehicle_tours(self._network, self.solution)
        return {pair for tour in tours for pair in pairwise([DEPOT, *tour.tolist(), DEPOT])}

    @cached_property
    def trips(self) -> list[list[int]]:
        """As the evaluator gives them, and 0 off the routes taken."""
        trips = np.zeros((3, len(self.mode)), np.int64)
        trips[:, self.solution.mode != ABSENT] = self._evaluator.trips
        return list(trips.tolist())

    def value(self, term: Term) -> int:
        return self._evaluator.value(term)

    def holds(self, literal: Literal) -> bool:
        index = literal.index
        return bool(self.values[index] if index >= 0 else not self.values[~index])

    def of(self, expression: Expression) -> int:
        if isinstance(expression, int):
            return expression
        if isinstance(expression, IntVar):
            return self.values[expression.index]
        flat = FlatIntExpr(expression)
        return flat.offset + sum(
            c * self.values[v.index] for v, c in zip(flat.vars, flat.coeffs, strict=True)
        )


class Model:
    """Variables are made only here. Building raises `OutOfTimeError` once the budget is spent."""

    def __init__(self, budget: Budget) -> None:
        self.cp = CpModel()
        self._budget, self._steps = budget, 0
        self._readers: list[tuple[Callable[..., int], tuple[object, ...]]] = []
        self._ranges: list[tuple[int, int]] = []
        self._split: dict[tuple[int, ...], list[Expression]] = {}
        self.true = self.integer(1, 1, lambda _: 1)

    def integer(self, low: int, high: int, read: Callable[..., int], *arguments: object) -> IntVar:
        """A variable whose value in a hint is `read(hint, *arguments)`."""
        self._step()
        if low > high:
            self.cp.add_bool_or([])
            high = low
        self._readers.append((read, arguments))
        self._ranges.append((low, high))
        return self.cp.new_int_var(low, high, "")

    def flag(self, read: Callable[..., int], *arguments: object) -> IntVar:
        return self.integer(0, 1, read, *arguments)

    def precedes(self, earlier: Expression, later: Expression) -> IntVar:
        """A flag that holds just if the one is at most the other."""
        flag = self.flag(lambda hint: hint.of(earlier) <= hint.of(later))
        self.require(earlier <= later, flag)
        self.require(earlier > later, ~flag)
        return flag

    def require(self, rule: BoundedLinearExpression | bool, *conditions: LiteralT) -> None:
        self._step()
        if rule is True:  # CP-SAT would make a variable for either constant
            return
        constraint = self.cp.add_bool_or([]) if rule is False else self.cp.add(rule)
        if open_conditions := [condition for condition in conditions if condition is not self.true]:
            constraint.only_enforce_if(open_conditions)

    def confine(self, variable: IntVar, spans: Iterable[tuple[int, int]], condition: IntVar) -> None:
        self._step()
        domain = Domain.from_intervals([[low, high] for low, high in spans if low <= high])
        self.cp.add_linear_expression_in_domain(variable, domain).only_enforce_if(condition)

    def range_of(self, expression: Expression) -> tuple[int, int]:
        if isinstance(expression, int):
            return expression, expression
        if isinstance(expression, IntVar):
            return self._ranges[expression.index]
        flat = FlatIntExpr(expression)
        low = high = flat.offset
        for variable, factor in zip(flat.vars, flat.coeffs, strict=True):
            least, most = self._ranges[variable.index]
            low += factor * (least if factor > 0 else most)
            high += factor * (most if factor > 0 else least)
        return low, high

    def define(self, expression: Expression, low: int | None = None, high: int | None = None) -> IntVar:
        """A variable that equals the expression, which is thereby kept within any limits given."""
        least, most = self.range_of(expression)
        least, most = least if low is None else max(low, least), most if high is None else min(high, most)
        if isinstance(expression, IntVar) and (least, most) == self.range_of(expression):
            return expression
        variable = self.integer(least, most, lambda hint: hint.of(expression))
        self.require(variable == expression)
        return variable

    def maximum(self, expressions: Sequence[Expression], low: int = 0) -> IntVar:
        """`low` must be a true lower bound."""
        lows, highs = zip(*map(self.range_of, expressions), strict=True)
        variable = self.integer(max(low, *lows), max(highs), lambda hint: max(map(hint.of, expressions)))
        self.cp.add_max_equality(variable, expressions)
        return variable

    def square(self, expression: Expression) -> IntVar:
        size = self.maximum([expression, -expression])
        low, high = self.range_of(size)
        variable = self.integer(low * low, high * high, lambda hint: hint.of(size) ** 2)
        self.cp.add_multiplication_equality(variable, [size, size])
        return variable

    def divided(self, dividend: Expression, divisor: Expression) -> IntVar:
        """Rounded up. The dividend is 0 or more, and the divisor above 0."""
        over, under = self.define(dividend + divisor - 1), self.define(divisor)
        most = self.range_of(over)[1] // self.range_of(under)[0]
        variable = self.integer(0, most, lambda hint: hint.of(over) // hint.of(under))
        self.cp.add_division_equality(variable, over, under)
        return variable

    def select(self, cases: Sequence[tuple[Literal, Expression]]) -> Expression:
        """The expression of the one case whose condition holds."""
        if len(cases) == 1:
            return cases[0][1]
        lows, highs = zip(*(self.range_of(value) for _, value in cases), strict=True)
        variable = self.integer(
            min(lows),
            max(highs),
            lambda hint: next(hint.of(value) for when, value in cases if hint.holds(when)),
        )
        for condition, value in cases:
            self.require(variable == value, condition)
        return variable

    def when(self, condition: IntVar, expression: Expression) -> Expression:
        """The expression if the condition holds, and else 0."""
        if condition is self.true:
            return expression
        low, high = self.range_of(expression)
        return (
            weighted([(low, condition)])
            if low == high
            else self.select([(condition, expression), (~condition, 0)])
        )

    def integral(self, steps: "Steps", upto: Expression) -> Expression:
        """The sum of a step function from 0 to a point."""
        low, high = self.range_of(upto)
        pieces = range(steps.piece(low), steps.piece(max(high - 1, low)) + 1)
        if len(pieces) == 1:
            return steps.line(pieces[0], upto)
        point = self.define(upto)
        edges = [low, *(steps.starts[piece] for piece in pieces[1:]), high + 1]
        sums = [steps.sum_to(edge) for edge in (*edges[:-1], high)]
        area = self.integer(min(sums), max(sums), lambda hint: steps.sum_to(hint.of(point)))
        flags = []
        for piece, (begins, ends) in zip(pieces, pairwise(edges), strict=True):
            inside = self.flag(lambda hint, span: hint.of(point) in span, range(begins, ends))
            self.confine(point, [(begins, ends - 1)], inside)
            self.require(area == steps.line(piece, point), inside)
            flags.append(inside)
        self.cp.add_exactly_one(flags)
        return area

    def time_by_height(self, steps: "Steps", upto: Expression) -> dict[int, Expression]:
        """For each height of a step function, how much of the time from 0 to a point it holds."""
        low, high = self.range_of(upto)
        first, last = steps.piece(low), steps.piece(max(high - 1, low))
        edges = [low, *steps.starts[first + 1 : last + 1], high]
        times: dict[int, Expression] = dict(steps.time_by_height(low))
        parts = [upto - low] if first == last else self._pieces(self.define(upto), edges)
        for height, part in zip(steps.heights[first : last + 1], parts, strict=True):
            times[height] = times.get(height, 0) + part
        return times

    def _pieces(self, point: IntVar, edges: list[int]) -> list[Expression]:
        """How much of each span between the edges lies before the point. The spans fill in order."""
        if (key := (point.index, *edges)) not in self._split:
            parts = [
                self.integer(0, b - a, lambda hint, a, b: min(max(hint.of(point), a), b) - a, a, b)
                for a, b in pairwise(edges)
            ]
            for place, edge in enumerate(edges[1:-1]):
                passed = self.flag(lambda hint, time: hint.of(point) >= time, edge)
                self.require(point >= edge, passed)
                self.require(point < edge, ~passed)
                self.require(parts[place] >= (edge - edges[place]) * passed)
                self.require(parts[place + 1] <= (edges[place + 2] - edge) * passed)
            self.require(point == edges[0] + total(parts))
            self._split[key] = list(parts)
        return self._split[key]

    @cached_property
    def magnitude(self) -> int:
        """The largest value that a variable of the finished model can take, in either sign."""
        return max(max(-low, high) for low, high in self._ranges)

    def values(self, hint: Hint) -> list[int]:
        hint.values = []
        for read, arguments in self._readers:
            hint.values.append(int(read(hint, *arguments)))
        return hint.values

    def _step(self) -> None:
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_CHECKS == 0 and self._budget.spent:
            raise OutOfTimeError


class Steps:
    """A step function: `heights[i]` holds from `starts[i]` on. The first start is 0."""

    def __init__(self, starts: Sequence[int], heights: Sequence[int]) -> None:
        self.starts, self.heights, self._sums = starts, heights, [0]
        for (begins, ends), height in zip(pairwise(starts), heights, strict=False):
            self._sums.append(self._sums[-1] + (ends - begins) * height)

    def piece(self, point: int) -> int:
        return max(bisect_right(self.starts, point) - 1, 0)

    def sum_to(self, point: int) -> int:
        piece = self.piece(point)
        return self._sums[piece] + self.heights[piece] * (point - self.starts[piece])

    def time_by_height(self, point: int) -> Counter[int]:
        times, edges = Counter[int](), [*self.starts[: self.piece(point) + 1], point]
        for (begins, ends), height in zip(pairwise(edges), self.heights, strict=False):
            times[height] += ends - begins
        return times

    def line(self, piece: int, point: Expression) -> Expression:
        """The sum from 0 to a point that lies in this piece."""
        height = self.heights[piece]
        offset = self._sums[piece] - height * self.starts[piece]
        return height * point + offset if height else offset


def weighted(terms: Iterable[tuple[int, Expression]]) -> Expression:
    pairs = [(int(factor), term) for factor, term in terms if factor]
    if len(pairs) == 1 and pairs[0][0] == 1:
        return pairs[0][1]  # so that a variable stays one
    return (
        LinearExpr.weighted_sum([term for _, term in pairs], [factor for factor, _ in pairs]) if pairs else 0
    )


def total(terms: Iterable[Expression]) -> Expression:
    return weighted((1, term) for term in terms)
