"""Any shop as a pymoo problem, with operators that keep its genomes valid."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from paretoshop.bridge.warm_start import WarmStart, schedules_of
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.heuristics.published.encoding import Encoding, Kind
from paretoshop.heuristics.published.genome import Genomes
from paretoshop.heuristics.published.search import repeated
from paretoshop.instances.errors import InputError
from paretoshop.instances.schedule import Flags, Schedule

try:
    from pymoo.core.crossover import Crossover
    from pymoo.core.duplicate import DuplicateElimination
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.core.sampling import Sampling
except ImportError as error:
    raise ImportError('paretoshop.pymoo needs pymoo. Install the extra: "paretoshop[pymoo]"') from error


__all__ = ["ShopCrossover", "ShopMutation", "ShopProblem", "ShopSampling"]


class ShopProblem(Problem):  # type: ignore[misc]
    """The variables are a genome of `encoding`, and a whole population is evaluated in one compiled call.

    `shop`, `objectives` and `kind` are as for `Encoding`. A shop whose schedules may be infeasible has one
    constraint: by what share they overrun the horizon.
    """

    def __init__(
        self, shop: ShopSource, objectives: str | Iterable[str] | None = None, *, kind: Kind = "auto"
    ) -> None:
        self.shop = shop_from(shop)
        self.encoding = Encoding(self.shop, objectives, kind=kind)
        self.objectives = self.encoding.objectives
        super().__init__(
            n_var=self.encoding.width,
            n_obj=len(self.objectives),
            n_ieq_constr=int(self.shop.horizon is not None or any(m.closes for m in self.shop.machines)),
            xl=0,
            xu=self.encoding.upper,
            vtype=int,
        )

    def operators(self, warm_start: WarmStart | None = None) -> dict[str, Any]:
        """The keyword arguments that fit a pymoo genetic algorithm to this problem."""
        return {
            "sampling": ShopSampling(warm_start),
            "crossover": ShopCrossover(),
            "mutation": ShopMutation(),
            "eliminate_duplicates": _EqualGenomes(),
        }

    def schedules(self, genomes: Any) -> list[Schedule]:
        """The checked schedules of a pymoo result's `X`."""
        return [] if genomes is None else self.encoding.schedules(_whole(np.atleast_2d(genomes)))

    def _evaluate(self, genomes: Any, out: dict[str, Any], *_: object, **__: object) -> None:
        out["F"] = self.encoding.evaluate(_whole(genomes))
        if self.n_ieq_constr:
            out["G"] = self.encoding.excess(out["F"])[:, None]


class ShopSampling(Sampling):  # type: ignore[misc]
    """The schedules of a `warm_start`, such as an exact result, and random genomes for the rest.

    Seeds take half of the population at most. A genome holds no delays, so it may lose a seed's savings
    in idle energy.
    """

    def __init__(self, warm_start: WarmStart | None = None) -> None:
        super().__init__()
        self.seeds = [] if warm_start is None else schedules_of(warm_start)

    def _do(self, problem: ShopProblem, count: int, *_: object, **state: Any) -> Genomes:
        encoding = _reseeded(problem, state)
        genomes, seeds = encoding.random(count), encoding.encode(self.seeds)
        seeds = seeds[~repeated(seeds)]
        taken = min(len(seeds), (count + 1) // 2)
        genomes[:taken] = seeds[np.linspace(0, len(seeds) - 1, taken).round().astype(int)]
        return genomes


class ShopCrossover(Crossover):  # type: ignore[misc]
    """With the probability `prob`: job-set crossover of the orders, and a mask for machines and speeds."""

    def __init__(self, prob: float = 0.9) -> None:
        super().__init__(2, 2, prob=prob)

    def _do(self, problem: ShopProblem, parents: Any, *_: object, **state: Any) -> Genomes:
        children = _reseeded(problem, state).cross(_whole(parents[0]), _whole(parents[1]))
        return children.reshape(-1, 2, problem.n_var).swapaxes(0, 1)


class ShopMutation(Mutation):  # type: ignore[misc]
    """Changes the order, one machine and one speed, each with the probability `rate`."""

    def __init__(self, rate: float = 0.3) -> None:
        super().__init__()
        self.rate = rate

    def _do(self, problem: ShopProblem, genomes: Any, *_: object, **state: Any) -> Genomes:
        return _reseeded(problem, state).mutate(_whole(genomes), self.rate)


class _EqualGenomes(DuplicateElimination):  # type: ignore[misc]
    """pymoo's default measures the distance between all pairs, which costs more than evaluating them."""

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
