"""A user's own function as a method."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from pydantic import create_model

from paretoshop.bridge.warm_start import on_grid
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.own_objectives import Constraint, constraints_among, value_of
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.run import COUNTED_IN, AnyMethod, Method, Parameters, Run
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.schedule import Schedule

_GIVEN_BY_THE_RUN = ("objectives", "seed", "evaluations", "time_limit", "limits", "constraints")


def own_method(function: Callable[..., Any]) -> AnyMethod:
    """`function(shop, ...)` returns or yields schedules, and `function(search, ...)` works on a `Search`."""
    name = getattr(getattr(function, "func", function), "__name__", "own").strip("<>")
    listed = list(inspect.signature(function).parameters.values())
    if not listed or listed[0].name not in ("shop", "search"):
        raise InputError(f'the first parameter of the method "{name}" must be called shop or search')
    takes_search = listed[0].name == "search"
    named = {p.name: p for p in listed[1:] if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    takes_all = listed[-1].kind == inspect.Parameter.VAR_KEYWORD
    fields: dict[str, Any] = {
        key: (Any, ... if p.default is p.empty else p.default)
        for key, p in named.items()
        if key not in _GIVEN_BY_THE_RUN
    }

    if offers_timing := takes_search and "timing" not in named:
        fields["timing"] = bool, False

    def search(run: Run, settings: Parameters) -> None:
        asked = {key: value for key, value in _facts(run).items() if takes_all or key in named}
        given = {key: getattr(settings, key) for key in settings.model_fields_set}
        timing = offers_timing and given.pop("timing", False)
        bound = partial(function, **asked, **given)
        with _counting(run, name):
            if takes_search:
                from paretoshop.heuristics.published.search import Timed, algorithm  # loads Numba

                algorithm(bound).search(run, Timed(timing=timing))
            else:
                _collect(run, name, bound(run.network.shop))

    parameters = create_model("OwnParameters", __base__=Parameters, **fields) if fields else Parameters
    return Method(name, search, parameters, takes_own_objectives=True)


@contextmanager
def _counting(run: Run, name: str) -> Iterator[None]:
    """Count what the method's own encodings evaluate, and remark on a budget that it overspends."""
    outer = COUNTED_IN.set(run.findings)
    try:
        yield
    finally:
        COUNTED_IN.reset(outer)
    if run.evaluations and (spent := run.findings.counts["evaluations"]) > run.evaluations:
        run.findings.notes.append(
            f"{name} overspent its budget: {spent:,} of {run.evaluations:,} evaluations."
        )


def _facts(run: Run) -> dict[str, Any]:
    seconds = run.budget.remaining
    limits = {name: value_of(run.network, name, units) for name, units in run.limits.items()}
    rules = constraints_among(run.measured)
    values = (
        list(run.objectives),
        run.seed,
        run.evaluations,
        None if math.isinf(seconds) else seconds,
        {name: limit for name, limit in limits.items() if name not in rules},
        [Constraint(rule.name, rule.function, rule.cpsat) for rule in rules],  # type: ignore[arg-type]
    )
    return dict(zip(_GIVEN_BY_THE_RUN, values, strict=True))


def _collect(run: Run, name: str, found: object) -> None:
    """Check and measure each schedule. A generator is stopped at the budget, and each yield is an evaluation
    unless an `Encoding` has counted it.
    """
    if isinstance(found, Result):
        run.findings.count("evaluations", found.stats.get("evaluations", 0))
        found = found.points
    elif isinstance(found, Schedule | Point):
        found = [found]
    if not isinstance(found, Iterable):
        raise InputError(f"{name} must return or yield schedules, not {found!r:.60}")
    reporter, unused, lazy = Reporter(run, {}), 0, isinstance(found, Iterator)
    for number, given in enumerate(found, 1):
        with located(f"{name}, schedule {number}"):
            ticks = on_grid(reporter, _schedule(run, given))
        run.findings.count("evaluations", lazy and run.findings.counts["evaluations"] < number)
        unused += ticks is None or run.offer(ticks) is None
        if lazy and (run.budget.spent or number == run.evaluations):
            break
    if unused:
        run.findings.notes.append(
            f"{unused} schedules of {name} break a limit or a constraint, the horizon or the time grid, "
            "and were not used."
        )


def _schedule(run: Run, given: object) -> Schedule:
    if isinstance(given, Point):
        return given.schedule
    if isinstance(given, Schedule):
        return given
    if not isinstance(given, Iterable):
        raise InputError(f"expected a schedule or a list of its rows, not {given!r:.60}")
    return Schedule.from_rows(run.network.shop, given)
