"""An encoding inside a run: it counts evaluations, keeps to the budget and feeds the archive."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from paretoshop.fronts.dominance import spread
from paretoshop.fronts.jit import compilation_excused
from paretoshop.fronts.run import NO_LIMIT, AnyMethod, Method, Parameters, Run
from paretoshop.heuristics.engine.archive import new_archive
from paretoshop.heuristics.published.encoding import Encoding, Kind
from paretoshop.heuristics.published.evaluation import new_tally
from paretoshop.heuristics.published.genome import Genomes
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.schedule import Flags

# Work is cut into slices by count and never by the clock, so that a run repeats exactly.
OPERATIONS_PER_SLICE = 400_000
EFFORT_OF_BUFFERS = 4
MOST_EVALUATIONS_PER_SLICE = 4000
MOST_EVALUATIONS_PER_STEP = 32
FEWEST_SLICES = 25  # so that a short run has a convergence curve too

# The kinds of parameter that the algorithms share.
Probability = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[int, Field(ge=2, le=5000)]
Few = Annotated[int, Field(ge=1, le=1000)]
Count = Annotated[int, Field(ge=1, le=10**12)]
_Search = TypeVar("_Search", bound="Search")


class Timed(Parameters):
    timing: bool = False


def published(name: str, search: Callable[[Run, Any], None], parameters: type[Parameters]) -> AnyMethod:
    return Method(name, search, parameters, takes_own_objectives=True)


class Search(Encoding):
    """What an algorithm works with. Every schedule that it evaluates is a candidate for the result.

    `solve` makes it, for its `run` and the encoding's `kind` and `timing`. Genomes that the budget no
    longer covers get the value 1e60.
    """

    def __init__(self, run: Run, kind: Kind = "auto", timing: bool = False) -> None:
        shop = run.network
        self._prepare(shop, run.objectives, run.measured, kind, run.seed, timing)
        self._run, self._seeds, self._began = run, run.archive.front, run.budget.stopwatch.elapsed
        self._allowed, self._reported = run.evaluations or NO_LIMIT, 0
        effort = shop.operation_count * (EFFORT_OF_BUFFERS if shop.has_buffers else 1)
        longest = min(OPERATIONS_PER_SLICE // effort, MOST_EVALUATIONS_PER_SLICE)
        self._slice = max(min(longest, self._allowed // FEWEST_SLICES), 1)
        room = 2 * self._slice + MOST_EVALUATIONS_PER_STEP  # for all evaluations between two reports
        archive = new_archive(
            run.archive.capacity, room, len(run.objectives), shop.operation_count, shop.vehicles > 0
        )
        tally = new_tally(self._allowed)
        self._evaluator = self._evaluator._replace(ceiling=run.ceiling, tally=tally, archive=archive)
        self._evaluator = self._evaluator._replace(
            arrivals=np.zeros((room, 1 + len(run.objectives)), np.int64)
        )
        self._tally = tally[0]
        self._report()

    @property
    def evaluations(self) -> int:
        return int(self._tally["done"])

    @property
    def running(self) -> bool:
        """Whether time and evaluations are left."""
        return self.evaluations < self._allowed and not self._run.budget.spent

    @property
    def progress(self) -> float:
        """The share of the evaluations that is spent or, where they are not limited, of the time."""
        if self._run.evaluations:
            return self.evaluations / self._allowed
        elapsed = self._run.budget.stopwatch.elapsed - self._began
        return elapsed / max(elapsed + self._run.budget.remaining, math.ulp(1))

    def population(self, size: int) -> Genomes:
        """The warm starts, mutants of them up to half of the population, and random genomes for the rest."""
        genomes, seeds = self.random(size), self._seeds
        if seeds.schedules and size:
            half = (size + 1) // 2
            chosen = [seeds.schedules[row] for row in spread(seeds.values, half)]
            encoded = self._encoded(chosen)
            if loss := self._loss(chosen, encoded):
                notify(loss)
            # Without timing, schedules that differ only in their delays have the same genome.
            distinct = encoded[~repeated(encoded)]
            genomes[:half] = distinct[np.arange(half) % len(distinct)]
            for _ in range(2):
                genomes[len(distinct) : half] = self.mutate(genomes[len(distinct) : half])
        return genomes

    def _slices(self, steps: int, evaluations_per_step: int = 1) -> Iterator[tuple[int, int]]:
        """Ranges of steps that are short enough for one call of a kernel. They end with the budget."""
        stride = max(self._slice // evaluations_per_step, 1)
        for first in range(0, steps, stride):
            # However short the time, the first slice runs: some schedule is better than none.
            if self.evaluations and not self.running:
                return
            yield first, min(first + stride, steps)
            self._raise_own_error()
            if self.evaluations - self._reported >= self._slice:
                self._report()

    def _report(self) -> None:
        """Hand the local archive to the run's, and learn what that holds."""
        run, archive = self._run, self._evaluator.archive
        run.findings.note_arrivals(self._evaluator.arrivals[: self._tally["arrivals"]], self._reported)
        self._tally["arrivals"] = 0
        run.findings.count("evaluations", self.evaluations - self._reported)
        self._reported = self.evaluations
        run.archive.add(*archive.members())
        archive.reset(run.archive.front.values)


class KernelSearch(Search):
    """The search of our own algorithms, whose genomes need no checking and whose kernels evaluate."""

    def __init__(self, run: Run, kind: Kind = "auto", timing: bool = False) -> None:
        super().__init__(run, kind, timing)
        self.evaluator, self.kernel_rng, self.slices = self._evaluator, self._kernel_rng, self._slices

    def _checked(self, genomes: ArrayLike) -> Genomes:
        return np.ascontiguousarray(genomes, dtype=np.int32)


def searching(run: Run, kind: Kind, population: int, timing: bool) -> AbstractContextManager[KernelSearch]:
    """The frame of a published algorithm."""
    run.findings.count("population", population)
    return _reporting(KernelSearch(run, kind, timing))


def algorithm(
    function: Callable[[Search], object],
    *,
    name: str | None = None,
    kind: Kind = "auto",
    timing: bool = False,
) -> Method[Timed]:
    """A method for `solve`, out of a function.

    Args:
        function: Takes a `Search`, and goes on while that is `running`.
        name: The method's name in results. The default is the function's.
        kind, timing: As for an `Encoding`. The method's parameter `timing` overrides the latter.
    """
    label: str = name or str(getattr(function, "__name__", "own algorithm"))
    search = partial(_run_own, function, kind)
    return Method(
        label, partial(search, timing=timing) if timing else search, Timed, takes_own_objectives=True
    )


def repeated(genomes: Genomes) -> Flags:
    """For each genome, whether an earlier row holds it too."""
    whole_rows = np.ascontiguousarray(genomes).view(f"V{genomes.shape[1] * genomes.itemsize}").ravel()
    again = np.ones(len(genomes), dtype=bool)
    again[np.unique(whole_rows, return_index=True)[1]] = False
    return again


def _run_own(
    function: Callable[[Search], object], kind: Kind, run: Run, settings: Timed, **given: bool
) -> None:
    timing = settings.timing if settings.gives("timing") else given.get("timing", False)
    with _reporting(Search(run, kind, timing)) as search:
        function(search)


@contextmanager
def _reporting(search: _Search) -> Iterator[_Search]:
    try:
        with compilation_excused(search._run):
            yield search
    finally:
        search._report()
