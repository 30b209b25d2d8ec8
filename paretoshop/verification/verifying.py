"""`verify`: a shop and a claimed front go in, and a verdict on each point comes out."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from paretoshop.front_sources import FrontSource
from paretoshop.fronts.archive import Archive
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.conclusion import Progress, Reporter
from paretoshop.fronts.own_objectives import (
    Constraint,
    are_modelled,
    resolved,
    violations_of,
    without_constraints,
)
from paretoshop.fronts.run import Run
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.errors import require_function
from paretoshop.instances.fields import Amount
from paretoshop.instances.frames import taking_frames
from paretoshop.instances.numbers import shown
from paretoshop.instances.records import Record
from paretoshop.instances.shop import Shop
from paretoshop.solving import ARCHIVED_ROWS, DEFAULT_TIME_LIMIT, Seed, available_cores
from paretoshop.supervisor import holding_ctrl_c, supervise
from paretoshop.verification.attainability import ceilings
from paretoshop.verification.claim_check import coverage_of
from paretoshop.verification.claims import ClaimedFront, read_claims
from paretoshop.verification.horizon import compile_for
from paretoshop.verification.outcome import Verification
from paretoshop.verification.verifier import Verifier

MOST_ARCHIVED = 20_000


class _Settings(Record):
    tolerance: dict[str, Amount] = Field(default_factory=dict)
    time_limit: Annotated[float, Field(gt=0, allow_inf_nan=True)] = DEFAULT_TIME_LIMIT
    seed: Seed = 0
    workers: Annotated[int, Field(gt=0, le=1024)] = Field(default_factory=available_cores)


@taking_frames
def verify(
    shop: ShopSource,
    front: FrontSource,
    *,
    objectives: str | Iterable[str] | None = None,
    constraints: Iterable[Constraint] | None = None,
    tolerance: Mapping[str, float | str] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Verification:
    """Judge each point of a result, a table or an array. docs/verify.md explains the verdicts.

    Ctrl-C ends the search early, and the points that are still open are then undecided.

    Args:
        shop: A shop, its file, or the name of a bundled case.
        front: A result, a table or an array of points × objectives, or a file that holds one.
        objectives: The columns of an array, and any `Objective`s. The default is the shop's own.
        constraints: Rules of your own, as in `solve`.
        tolerance: For each objective, how far a claimed value may be from the true one.
        time_limit: Seconds, for all points together.
        seed, workers, progress: As in `solve`.
    """
    require_function("progress", progress)
    shop = shop_from(shop)
    settings = _Settings(tolerance=tolerance, time_limit=time_limit, seed=seed, workers=workers)
    budget = Budget(settings.time_limit)
    claimed = read_claims(shop, front, objectives, settings.tolerance, violations_of(constraints))
    run = _new_run(shop, claimed, settings, budget)
    reporter = Reporter(run, claimed.limits)
    verifier = Verifier(reporter, claimed.claims)

    def beat() -> None:
        verifier.beat()
        if progress:
            progress(verifier.progress())

    with holding_ctrl_c() as ctrl_c:
        interrupted = supervise(verifier.search, budget, beat, run.keep_front)
        reporter.confirm_own_models()
        verifier.review()
        verdicts = tuple(check.verdict() for check in verifier.checks)
        coverage = coverage_of(reporter, verifier.checks, verdicts)
    return Verification(
        shop=shop,
        objectives=tuple(map(str, run.objectives)),
        verdicts=verdicts,
        **coverage._asdict(),
        horizon=None if run.network.stated_horizon is None else float(run.network.stated_horizon),
        notes=(*claimed.notes, *_caveats(run, claimed), *run.findings.notes),
        interrupted=interrupted or ctrl_c.pressed,
    )


def _new_run(shop: Shop, claimed: ClaimedFront, settings: _Settings, budget: Budget) -> Run:
    _, limited = resolved(shop, claimed.objectives, claimed.limits)
    grid = compile_for(shop, [*claimed.objectives, *limited], claimed)
    # A stored limit is a rounded float, and must still admit a schedule that sits on it.
    limits = {name: Fraction(limit) + abs(Fraction(limit)) / 2**52 for name, limit in claimed.limits.items()}
    capacity = max(min(MOST_ARCHIVED, ARCHIVED_ROWS // shop.operation_count), 2 * len(claimed.claims))
    return Run(
        network=grid,
        objectives=claimed.objectives,
        archive=Archive(len(claimed.objectives), capacity),
        budget=budget,
        limits=ceilings(grid, limits),
        seed=settings.seed,
        workers=settings.workers,
    )


def _caveats(run: Run, claimed: ClaimedFront) -> list[str]:
    grid, notes = run.network, []
    if given := without_constraints(claimed.limits, run.measured):
        limits = ", ".join(f"{name} at most {shown(limit)}" for name, limit in given.items())
        notes.append(f"Optimal and dominated are judged within the result's limits: {limits}.")
    if rules := [name for name in claimed.limits if name not in given]:
        notes.append(f"Optimal and dominated are judged under your constraints: {', '.join(rules)}.")
    if not are_modelled(run.measured):
        notes.append("Not all functions of yours have a cpsat function, so there was no exact search.")
    if grid.horizon_may_cut:
        cause = "The shop has no horizon. " * (grid.shop.horizon is None)
        notes.append(
            f"{cause}Optimal holds among the schedules that end by {shown(grid.horizon * grid.tick)}."
        )
    if "sublot" in grid.features and grid.exact:
        notes.append(
            f"With sublots, optimal holds among the schedules with starts at multiples of {grid.tick}."
        )
    if not grid.exact:
        notes.append(
            "The shop's numbers are too fine for an exact grid, so only dominated can be established."
        )
    return notes
