"""The variable neighbourhood search that Lei, Zheng and Guo (2017) compare with (section 5.1).

Its set Ω only collects the output, so the run's archive stands in for it.
"""

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.engine.jit import kernel
from paretoshop.heuristics.engine.rng import Rng
from paretoshop.heuristics.published.evaluation import Evaluator
from paretoshop.heuristics.published.neighbourhoods import Trial, draw_neighbour, moves_on, new_trial
from paretoshop.heuristics.published.parameters import Few
from paretoshop.heuristics.published.search import searching
from paretoshop.heuristics.published.strings import Genome
from paretoshop.instances.schedule import Floats

_FOR_EVER = 2**62


class VnsParameters(Parameters):
    changes: Few = 2


def vns(run: Run, parameters: VnsParameters) -> None:
    with searching(run, "operations", 1) as search:
        start = search.population(1)
        genome, values = start[0], search.evaluate(start)[0]
        trial, neighbourhood = new_trial(search, parameters.changes), 0
        for first, last in search.slices(_FOR_EVER):
            neighbourhood = _walk(
                search.evaluator, search.kernel_rng, trial, genome, values, neighbourhood, last - first
            )


@kernel
def _walk(
    evaluator: Evaluator,
    rng: Rng,
    trial: Trial,
    genome: Genome,
    values: Floats,
    neighbourhood: int,
    steps: int,
) -> int:
    """A success leads back to the first neighbourhood, and a failure on to the next."""
    for _ in range(steps):
        draw_neighbour(evaluator.coding, rng, genome, neighbourhood, trial)
        neighbourhood = (
            0 if moves_on(evaluator, trial, genome, values) else (neighbourhood + 1) % len(trial.moves)
        )
    return neighbourhood


VNS = Method("vns", vns, VnsParameters)
