"""A PuLP problem that knows how large its numbers are, built with the calls that PuLP 3 and 4 share."""

from collections.abc import Iterable
from typing import Any

import pulp

from paretoshop.exact.epsilon.formulation import OutOfTimeError
from paretoshop.fronts.budget import Budget
from paretoshop.instances.errors import InputError

Linear = Any  # a PuLP variable or expression
MOST_ROWS = 600_000
DIGIT = 1000


def require_room(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"the MILP of this shop needs more than the limit of {MOST_ROWS:,} constraints. "
            'Use the method "auto" or "cpsat"'
        )


def total(terms: Iterable[Linear | int]) -> Linear:
    return pulp.lpSum(terms)


def terms_of(expression: Linear) -> list[tuple[Linear, int]]:
    return [(variable, round(factor)) for variable, factor in total([expression]).items() if factor]


def value_of(expression: Linear) -> float:
    """The value in the last solution. A variable that no row mentions stands at its lower bound."""
    return float(total([expression]).constant) + sum(
        factor * float(variable.lowBound if variable.varValue is None else variable.varValue)
        for variable, factor in terms_of(expression)
    )


class Program:
    """Every coefficient and bound is a whole number. `magnitude` is the largest of them."""

    def __init__(self, budget: Budget, name: str = "shop") -> None:
        self.problem = pulp.LpProblem(name, pulp.LpMinimize)
        self.magnitude = 1
        self._budget = budget
        self._rows = 0

    def binary(self, name: str, hint: bool | None = None) -> Linear:
        return self.number(name, 0, 1, None if hint is None else int(hint), whole=True)

    def number(
        self, name: str, low: int, high: int, hint: int | None = None, *, whole: bool = False
    ) -> Linear:
        if self._budget.spent:
            raise OutOfTimeError
        variable = self.problem.add_variable(name, low, high, pulp.LpInteger if whole else pulp.LpContinuous)
        self.magnitude = max(self.magnitude, abs(low), abs(high))
        if hint is not None and low <= hint <= high:
            variable.setInitialValue(hint)
        return variable

    def require(self, row: Any) -> None:
        if self._budget.spent:
            raise OutOfTimeError
        if not any(factor for _, factor in row.items()) and row.constant * row.sense >= 0 and row.sense:
            return  # an inequality between constants, which holds
        self._rows += 1
        require_room(self._rows)
        self.magnitude = max([self.magnitude, *(round(abs(factor)) for _, factor in row.items())])
        self.problem += row

    def rule_out(self, name: str) -> None:
        """Make the problem infeasible, in a way that every solver and file format takes."""
        self.require(self.binary(f"cannot_meet_{name}") >= 2)

    def limit(self, name: str, expression: Linear, most: int, largest: int) -> None:
        """Require `expression <= most`.

        A row with numbers beyond `largest` is split as in long addition, into rows with coefficients
        below `DIGIT` and whole carries between them. Whole-numbered solutions stay the same, and a solver
        can tell 3,590,000,004 from 3,590,000,003.
        """
        terms, most = terms_of(expression), most - round(total([expression]).constant)
        low, high = extent(terms)
        if high <= most:
            return
        if low > most:
            self.rule_out(name)
            return
        place, by_digits = 0, most > 100 * largest or any(abs(factor) > largest for _, factor in terms)
        while by_digits and max(abs(factor) for _, factor in terms) > DIGIT:
            units = [(variable, factor % DIGIT) for variable, factor in terms]
            most, last_digit = divmod(most, DIGIT)
            low, high = (-((last_digit - end) // DIGIT) for end in extent(units))
            carry = self.number(f"carry_{name}_{place}", low, high, whole=True)
            self.require(weighted([*units, (carry, -DIGIT)]) <= last_digit)
            terms = [*((variable, factor // DIGIT) for variable, factor in terms), (carry, 1)]
            place += 1
        self.require(weighted(terms) <= most)


def weighted(terms: Iterable[tuple[Linear, float]]) -> Linear:
    return total(factor * variable for variable, factor in terms if factor)


def extent(terms: list[tuple[Linear, int]]) -> tuple[int, int]:
    """The least and the most that the variables' bounds allow a sum to be."""
    ends = [(factor * round(v.lowBound), factor * round(v.upBound)) for v, factor in terms]
    return sum(map(min, ends)), sum(map(max, ends))
