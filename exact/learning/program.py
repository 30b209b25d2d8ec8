"""A CP-SAT model as linear inequalities and nogoods. Nothing here knows about shops."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations

import numpy as np
from ortools.sat.python.cp_model_helper import ConstraintProto

from paretoshop.exact.cpsat.model import Model
from paretoshop.exact.learning.scope import UnreadableError
from paretoshop.exact.learning.state import VIEW_BITS, VIEW_MASK, Inequalities
from paretoshop.instances.schedule import Ints

Terms = list[tuple[int, int]]  # each a variable of the model and its factor
_TRUE = 0  # as a literal, since the first view is the constant 0
_LARGEST_VALUE, _LARGEST_SUM = 2**40, 2**58  # so that no literal and no slack overflows


class Program:
    """Each of the model's variables is a view plus an offset. Those that an equation ties share one.

    Attributes:
        bound: Of each view, before any search.
    """

    def __init__(self, model: Model) -> None:
        proto = model.cp.proto
        constraints = list(proto.constraints)
        if model.magnitude > _LARGEST_VALUE:
            raise UnreadableError
        self.bound, self.nogoods = [0, 0], list[list[int]]()
        self._views, self._offsets = [-1] * len(proto.variables), [0] * len(proto.variables)
        self._share_views([tuple(each.domain) for each in proto.variables], constraints)
        self._rows: list[tuple[dict[int, int], int]] = []
        self._differences, self._sums = (
            defaultdict[int, list[object]](list),
            defaultdict[int, list[object]](list),
        )
        for constraint in constraints:
            self._read(constraint)
        views = range(len(self.bound))
        self.inequalities = Inequalities(
            *_joined([list(row.items()) for row, _ in self._rows], 2),
            np.array([limit for _, limit in self._rows], np.int64),
            *_joined([self._differences[view] for view in views], 5),
            *_joined([self._sums[view] for view in views]),
        )

    def at_least(self, variable: int, value: int) -> int:
        return self._literal(self._views[variable], value - self._offsets[variable])

    def at_most(self, variable: int, value: int) -> int:
        return _negation(self.at_least(variable, value + 1))

    def values(self, bound: Ints) -> Ints:
        """Of the model's variables, at their lower bounds."""
        return np.asarray(bound[self._views] + self._offsets)

    def bounds_at(self, values: Sequence[int]) -> Ints:
        """The views' bounds where the model's variables have these values."""
        bound, views = np.array(self.bound), np.array(self._views)
        bound[views] = np.subtract(values, self._offsets)
        bound[views ^ 1] = -bound[views]
        return bound

    def _share_views(self, domains: list[tuple[int, ...]], constraints: list[ConstraintProto]) -> None:
        views, offsets, ties = self._views, self._offsets, defaultdict(list)
        for terms, total in _equations(constraints):
            if [abs(factor) for _, factor in terms] == [1, 1]:
                for (one, own), (other, sign) in (terms, terms[::-1]):
                    ties[one].append((other, -own * sign, total * sign))
        for first, (low, high) in enumerate(domains):
            if views[first] < 0:
                views[first], tied = self._new_view(low, high), [first]
                for one in tied:
                    for other, sign, shift in ties[one]:
                        if views[other] < 0:
                            views[other], offsets[other] = (
                                views[one] ^ (sign < 0),
                                sign * offsets[one] + shift,
                            )
                            tied.append(other)
            else:
                self._forbid([self.at_most(first, low - 1)])
                self._forbid([self.at_least(first, high + 1)])

    def _read(self, constraint: ConstraintProto) -> None:
        when = self._flags(constraint.enforcement_literal)
        if constraint.has_linear() and len(constraint.linear.domain) == 2:
            terms = list(zip(constraint.linear.vars, constraint.linear.coeffs, strict=True))
            low, high = constraint.linear.domain
            self._require(terms, high, when)
            self._require(_negative(terms), -low, when)
        elif constraint.has_bool_or():
            self._require_any(self._flags(constraint.bool_or.literals), when)
        elif constraint.has_bool_and():
            for flag in self._flags(constraint.bool_and.literals):
                self._require_any([flag], when)
        elif constraint.has_at_most_one():
            self._forbid_two(self._flags(constraint.at_most_one.literals), when)
        elif constraint.has_exactly_one():
            self._forbid_two(flags := self._flags(constraint.exactly_one.literals), when)
            self._require_any(flags, when)
        elif constraint.has_lin_max():
            target, reached = constraint.lin_max.target, []
            for each in constraint.lin_max.exprs:
                terms = [*zip(each.vars, each.coeffs, strict=True)]
                terms += _negative(zip(target.vars, target.coeffs, strict=True))
                self._require(terms, target.offset - each.offset, when)
                reached.append(self._new_flag())
                self._require(_negative(terms), each.offset - target.offset, reached[-1:])
            self._require_any(reached, when)
        else:
            raise UnreadableError

    def _require(self, terms: Terms, limit: int, when: list[int]) -> None:
        """Σ factor × variable ≤ limit. Its flag becomes a term too, with the factor that lifts the limit."""
        factors = defaultdict[int, int](int)
        for variable, factor in terms:
            view = self._views[variable]
            factors[view & ~1] += -factor if view & 1 else factor
            limit -= factor * self._offsets[variable]
        row = {view ^ (factor < 0): abs(factor) for view, factor in factors.items() if factor}
        excess = sum(-factor * self.bound[view ^ 1] for view, factor in row.items()) - limit
        if excess <= 0:
            return
        if len(row) < 2:
            self._forbid(when + [self._literal(view, limit // factor + 1) for view, factor in row.items()])
            return
        sizes = (
            factor * max(abs(self.bound[view]), abs(self.bound[view ^ 1])) for view, factor in row.items()
        )
        if sum(sizes) + abs(limit) > _LARGEST_SUM:
            raise UnreadableError
        flag, number = self._flag_for(when, row), len(self._rows)
        flags = {flag & VIEW_MASK: excess} if when else {}
        if list(row.values()) == [1, 1]:
            for one, other in (tuple(row), reversed(row)):
                for view in (one, *flags):
                    self._differences[view].append((one, other, flag, limit, number))
        else:
            for view in row | flags:
                self._sums[view].append(number)
        self._rows.append((row | flags, limit + excess * (flag >> VIEW_BITS)))

    def _flag_for(self, when: list[int], row: dict[int, int]) -> int:
        """One literal that these imply: on a variable of its own, and at that variable's highest value."""
        if not when:
            return _TRUE
        view = when[0] & VIEW_MASK
        if (
            len(when) == 1
            and when[0] >> VIEW_BITS == -self.bound[view ^ 1]
            and not {view, view ^ 1} & row.keys()
        ):
            return when[0]
        flag = self._new_flag()
        self._require_any([flag], when)
        return flag

    def _require_any(self, flags: list[int], when: list[int]) -> None:
        self._forbid([*when, *map(_negation, flags)])

    def _forbid_two(self, flags: list[int], when: list[int]) -> None:
        for pair in combinations(flags, 2):
            self._forbid([*when, *pair])

    def _forbid(self, literals: list[int]) -> None:
        self.nogoods.append(literals)

    def _flags(self, indices: Iterable[int]) -> list[int]:
        return [self.at_least(index, 1) if index >= 0 else self.at_most(~index, 0) for index in indices]

    def _literal(self, view: int, value: int) -> int:
        return min(max(value, self.bound[view]), 1 - self.bound[view ^ 1]) << VIEW_BITS | view

    def _new_view(self, low: int, high: int) -> int:
        if len(self.bound) > VIEW_MASK:
            raise UnreadableError
        self.bound += [low, -high]
        return len(self.bound) - 2

    def _new_flag(self) -> int:
        return self._literal(self._new_view(0, 1), 1)


def _equations(constraints: list[ConstraintProto]) -> Iterator[tuple[Terms, int]]:
    for each in (each for each in constraints if not len(each.enforcement_literal)):
        if each.has_linear() and len(set(each.linear.domain)) == 1:
            yield list(zip(each.linear.vars, each.linear.coeffs, strict=True)), each.linear.domain[0]
        elif each.has_exactly_one() and all(index >= 0 for index in each.exactly_one.literals):
            yield [(index, 1) for index in each.exactly_one.literals], 1


def _negation(literal: int) -> int:
    return (1 - (literal >> VIEW_BITS)) << VIEW_BITS | (literal & VIEW_MASK) ^ 1


def _negative(terms: Iterable[tuple[int, int]]) -> Terms:
    return [(variable, -factor) for variable, factor in terms]


def _joined(lists: Sequence[Sequence[object]], *width: int) -> tuple[Ints, Ints]:
    """Where each list begins, and all their rows."""
    rows = np.array(list(chain.from_iterable(lists)), np.int64).reshape(-1, *width)
    return np.cumsum([0, *map(len, lists)]), rows
