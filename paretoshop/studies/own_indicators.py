"""Quality indicators that are functions of the user's."""

import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Self

from paretoshop.fronts.indicators import COVERAGE, INDICATORS
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.schedule import Floats

_COLUMNS_OF_RUNS = (
    "shop",
    "method",
    "seed",
    "status",
    "evaluations",
    "seconds",
    "file",
    "over_budget",
    "runs",
)


class StoredIndicator(str):
    """What a study's folder keeps of an `Indicator`."""

    lower_is_better: bool

    def __new__(cls, name: str, lower_is_better: bool = True) -> Self:
        indicator = super().__new__(cls, name)
        indicator.lower_is_better = lower_is_better
        return indicator


class Indicator(StoredIndicator):
    """A quality indicator of your own. It stands in a plan's `indicators`.

    Args:
        name: Its name in tables.
        function: Takes a run's front, as points × objectives, and returns a number, or None for no score.
            If it has a parameter `reference`, that gets the shop's reference set.
        lower_is_better: Decides the ranks, and what is marked as the best.
    """

    function: Callable[..., float | None]

    def __new__(cls, name: str, function: Callable[..., float | None], lower_is_better: bool = True) -> Self:
        if not isinstance(name, str) or not name:
            raise InputError(f"an indicator needs a name, not {quoted(name)}")
        if name in (*INDICATORS, COVERAGE, *_COLUMNS_OF_RUNS):
            raise InputError(f'a study has a column "{name}" already. Give your indicator another name')
        if not callable(function):
            raise InputError(f'the indicator "{name}" needs a function, not {quoted(function)}')
        if not isinstance(lower_is_better, bool):
            raise InputError(f'the indicator "{name}": lower_is_better must be true or false')
        indicator = super().__new__(cls, name, lower_is_better)
        indicator.function = function
        return indicator

    def __call__(self, values: Floats, reference: Floats) -> float | None:
        if not len(values):
            return None
        asks = "reference" in inspect.signature(self.function).parameters
        try:
            score = self.function(values.copy(), **({"reference": reference.copy()} if asks else {}))
        except Exception as error:
            raise InputError(
                f'the indicator "{self}" failed: {type(error).__name__}: {error}. The runs are stored'
            ) from error
        if score is not None and not (isinstance(score, Real) and math.isfinite(score)):
            raise InputError(
                f'the indicator "{self}" must return a finite number or None, not {quoted(score)}'
            )
        return None if score is None else float(score)

    def __reduce__(self) -> tuple[Any, ...]:
        return Indicator, (str(self), self.function, self.lower_is_better)


def indicator_from(given: Callable[..., float | None]) -> Indicator:
    if isinstance(given, Indicator):
        return given
    return Indicator(getattr(getattr(given, "func", given), "__name__", "own").strip("<>"), given)
