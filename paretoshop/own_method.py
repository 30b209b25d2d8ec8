"""A user's own function as a method."""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from pydantic import create_model

from paretoshop.bridge.warm_start import on_grid
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.run import AnyMethod, Method, Parameters, Run
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.schedule import Schedule

_GIVEN_BY_THE_RUN = ("objectives", "seed", "evaluations", "time_limit", "limits")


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

    def search(run: Run, settings: Parameters) -> None:
        asked = {key: value for key, value in _facts(run).items() if takes_all or key in named}
        bound = partial(
            function, **asked, **{key: getattr(settings, key) for key in settings.model_fields_set}
        )
        if takes_search:
            from paretoshop.heuristics.published.search import algorithm  # loads Numba

            algorithm(bound).search(run, Parameters())
        else:
            _collect(run, name, bound(run.network.shop))

    parameters = create_model("OwnParameters", __base__=Parameters, **fields) if fields else Parameters
    return Method(name, search, parameters)


def _facts(run: Run) -> dict[str, Any]:
    seconds = run.budget.remaining
    limits = {name: run.network.value(name, units) for name, units in run.limits.items()}
    values = list(run.objectives), run.seed, run.evaluations, None if math.isinf(seconds) else seconds, limits
    return dict(zip(_GIVEN_BY_THE_RUN, values, strict=True))


def _collect(run: Run, name: str, found: object) -> None:
    """Check and measure each schedule. A generator is stopped at the budget, and each yield is counted."""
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
        run.findings.count("evaluations", lazy)
        unused += ticks is None or run.offer(ticks) is None
        if lazy and (run.budget.spent or number == run.evaluations):
            break
    if unused:
        run.findings.notes.append(
            f"{unused} schedules of {name} break a limit, the horizon or the time grid, and were not used."
        )


def _schedule(run: Run, given: object) -> Schedule:
    if isinstance(given, Point):
        return given.schedule
    if isinstance(given, Schedule):
        return given
    if not isinstance(given, Iterable):
        raise InputError(f"expected a schedule or a list of its rows, not {given!r:.60}")
    return Schedule.from_rows(run.network.shop, given)
