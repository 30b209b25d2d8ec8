"""Any shop as a pymoo problem, with operators that keep its genomes valid."""

import copy
import inspect
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from paretoshop.bridge.warm_start import WarmStart, schedules_of
from paretoshop.fronts.run import Method
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.heuristics.published.encoding import Encoding, Kind
from paretoshop.heuristics.published.genome import Genomes
from paretoshop.heuristics.published.search import Search, Timed, algorithm as own_algorithm, repeated
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Flags, Schedule

try:
    from pymoo.algorithms.base.genetic import GeneticAlgorithm
    from pymoo.algorithms.moo.moead import MOEAD
    from pymoo.algorithms.moo.rvea import RVEA
    from pymoo.core.crossover import Crossover
    from pymoo.core.duplicate import DefaultDuplicateElimination, DuplicateElimination
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.core.sampling import Sampling
    from pymoo.core.termination import NoTermination
except ImportError as error:
    raise ImportError('paretoshop.pymoo needs pymoo. Install the extra: "paretoshop[pymoo]"') from error


__all__ = ["ShopCrossover", "ShopMutation", "ShopProblem", "ShopSampling", "as_method"]


class ShopProblem(Problem):  # type: ignore[misc]
    """The variables are a genome of `encoding`, and a whole population is evaluated in one compiled call.

    `shop`, `objectives`, `kind`, `timing` and `limits` are as for `Encoding`. A problem whose schedules may
    be infeasible has one constraint: by what share they overrun the horizon and the limits.
    """

    def __init__(
        self,
        shop: ShopSource,
        objectives: str | Iterable[str] | None = None,
        *,
        kind: Kind = "auto",
        timing: bool = False,
        limits: Mapping[str, float | str] | None = None,
    ) -> None:
        self._pose(Encoding(shop_from(shop), objectives, kind=kind, timing=timing, limits=limits))

    def _pose(self, encoding: Encoding) -> None:
        self.shop, self.encoding, self.objectives = encoding.shop, encoding, encoding.objectives
        super().__init__(
            n_var=encoding.width,
            n_obj=len(self.objectives),
            n_ieq_constr=int(encoding._may_be_infeasible),
            xl=0,
            xu=encoding.upper,
            vtype=int,
        )

    def has_constraints(self) -> bool:
        """pymoo's MOEA/D refuses constraints, and needs none: the values of infeasible genomes lose anyway.

        It asks before any of our operators has seen it, so only the caller's frame can tell us who it is.
        """
        caller = getattr(inspect.currentframe(), "f_back", None)
        return bool(self.n_ieq_constr) and not (caller and isinstance(caller.f_locals.get("self"), MOEAD))

    def operators(self, warm_start: WarmStart | None = None) -> dict[str, Any]:
        """The keyword arguments that fit a pymoo genetic algorithm to this problem."""
        return _Operators(
            sampling=ShopSampling(warm_start), crossover=ShopCrossover(), mutation=ShopMutation()
        )

    def schedules(self, genomes: Any) -> list[Schedule]:
        """The checked schedules of a pymoo result's `X`."""
        return [] if genomes is None else self.encoding.schedules(_whole(np.atleast_2d(genomes)))

    def _evaluate(self, genomes: Any, out: dict[str, Any], *_: object, **__: object) -> None:
        out["F"] = self.encoding.evaluate(_whole(genomes))
        if self.n_ieq_constr:
            out["G"] = self.encoding.excess(out["F"])[:, None]


class ShopSampling(Sampling):  # type: ignore[misc]
    """The schedules of a `warm_start`, such as an exact result, and random genomes for the rest.

    Seeds take half of the population at most. They keep their delays if the problem has `timing`.
    """

    def __init__(self, warm_start: WarmStart | None = None) -> None:
        super().__init__()
        self.seeds = [] if warm_start is None else schedules_of(warm_start)

    def _do(self, problem: ShopProblem, count: int, *_: object, **state: Any) -> Genomes:
        encoding = _reseeded(problem, state)
        mating = getattr(state.get("algorithm"), "mating", None)
        if mating and type(mating.eliminate_duplicates) is DefaultDuplicateElimination:
            mating.eliminate_duplicates = _EqualGenomes()
        genomes = encoding.population(count) if isinstance(encoding, Search) else encoding.random(count)
        seeds = encoding.encode(self.seeds)
        seeds = seeds[~repeated(seeds)]
        taken = min(len(seeds), (count + 1) // 2)
        genomes[:taken] = seeds[np.linspace(0, len(seeds) - 1, taken).round().astype(int)]
        return genomes


class ShopCrossover(Crossover):  # type: ignore[misc]
    """With the probability `prob`: job-set crossover of the orders, and a mask for the other strings."""

    def __init__(self, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=prob)

    def _do(self, problem: ShopProblem, parents: Any, *_: object, **state: Any) -> Genomes:
        children = _reseeded(problem, state).cross(_whole(parents[0]), _whole(parents[1]))
        return children.reshape(-1, 2, problem.n_var).swapaxes(0, 1)


class ShopMutation(Mutation):  # type: ignore[misc]
    """Changes the order, a machine, a speed, a route and the delays, each with the probability `rate`."""

    def __init__(self, rate: float = 0.3) -> None:
        super().__init__()
        self.rate = rate

    def _do(self, problem: ShopProblem, genomes: Any, *_: object, **state: Any) -> Genomes:
        return _reseeded(problem, state).mutate(_whole(genomes), self.rate)


def as_method(
    algorithm: Any, *, name: str | None = None, kind: Kind = "auto", timing: bool = False
) -> Method[Timed]:
    """A method for `solve` and `study`, with the budget, the seed and the archive that ours have.

    Args:
        algorithm: A genetic algorithm of pymoo's. Where it has pymoo's operators, it gets ours.
        name: The method's name in results. The default is that of the algorithm's class.
        kind, timing: As for an `Encoding`.
    """
    if not isinstance(algorithm, GeneticAlgorithm) or not hasattr(algorithm.mating, "crossover"):
        raise InputError(f"expected a genetic algorithm of pymoo's, such as NSGA2(), not {algorithm!r:.60}")
    label = name or type(algorithm).__name__
    return own_algorithm(partial(_minimise, algorithm), name=label, kind=kind, timing=timing)


def _minimise(given: Any, search: Search) -> None:
    algorithm, problem = copy.deepcopy(given), _SearchProblem(search)
    for role, operator in problem.operators().items():
        holder = algorithm.initialization if role == "sampling" else algorithm.mating
        if type(getattr(holder, role)).__module__.startswith("pymoo."):
            setattr(holder, role, operator)
    termination = NoTermination()
    if isinstance(algorithm, RVEA):
        if not search._run.evaluations:
            raise InputError("RVEA adapts to the generations that are left, so give it evaluations")
        termination = "n_gen", search._run.evaluations // algorithm.n_offsprings + 2
    algorithm.setup(problem, termination=termination, seed=search._run.seed)
    with suppress(_BudgetSpentError):
        while algorithm.has_next():
            algorithm.next()


class _BudgetSpentError(Exception):
    """Ends an algorithm in the middle of a generation."""


class _SearchProblem(ShopProblem):
    encoding: Search

    def __init__(self, search: Search) -> None:
        self._pose(search)

    def _evaluate(self, genomes: Any, out: dict[str, Any], *_: object, **__: object) -> None:
        super()._evaluate(genomes, out)
        if not self.encoding.running:
            raise _BudgetSpentError


class _Operators(dict[str, Any]):
    """MOEA/D refuses the key "eliminate_duplicates". Programs that read or remove it still can."""

    def __missing__(self, key: str) -> Any:
        return {"eliminate_duplicates": _EqualGenomes()}[key]

    def pop(self, key: str, *default: Any) -> Any:
        return super().pop(key, *default) if key in self or default else self[key]

    def __delitem__(self, key: str) -> None:
        self.pop(key)


class _EqualGenomes(DuplicateElimination):  # type: ignore[misc]
    """Stands in for pymoo's default, whose distances between all pairs cost more than evaluating them."""

    def _do(self, population: Any, others: Any, is_duplicate: Flags) -> Flags:
        pooled = [part.get("X") for part in (others, population) if part is not None]
        return is_duplicate | repeated(np.vstack(pooled))[-len(population) :]


def _reseeded(problem: ShopProblem, state: dict[str, Any]) -> Encoding:
    """All chance comes from pymoo's generator, so that `minimize(..., seed=1)` repeats."""
    generator = state.get("random_state")
    problem.encoding.reseed(int((generator or np.random).random() * 2**53))
    return problem.encoding


def _whole(genomes: Any) -> Genomes:
    """pymoo hands genomes around as floats at times."""
    if (np.asarray(genomes) % 1 != 0).any():
        raise InputError("genomes are whole numbers: give the algorithm the problem's operators()")
    return np.asarray(genomes, dtype=np.int32)
