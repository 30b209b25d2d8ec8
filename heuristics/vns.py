"""The variable neighbourhood search that Lei, Zheng and Guo (2017) compare with (section 5.1).

Its set Ω only collects the output, so the run's archive stands in for it.
"""

from paretoshop.fronts.run import Method, Parameters, Run
from paretoshop.heuristics.kernels.chance import Chance
from paretoshop.heuristics.kernels.evaluation import Evaluator
from paretoshop.heuristics.kernels.jit import kernel
from paretoshop.heuristics.kernels.strings import Genome
from paretoshop.heuristics.neighbourhoods import Trial, draw_neighbour, moves_on, new_trial
from paretoshop.heuristics.parameters import Few
from paretoshop.heuristics.search import searching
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
                search.evaluator, search.chance, trial, genome, values, neighbourhood, last - first
            )


@kernel
def _walk(
    evaluator: Evaluator,
    chance: Chance,
    trial: Trial,
    genome: Genome,
    values: Floats,
    neighbourhood: int,
    steps: int,
) -> int:
    """A success leads back to the first neighbourhood, and a failure on to the next."""
    for _ in range(steps):
        draw_neighbour(evaluator.coding, chance, genome, neighbourhood, trial)
        neighbourhood = (
            0 if moves_on(evaluator, trial, genome, values) else (neighbourhood + 1) % len(trial.moves)
        )
    return neighbourhood


VNS = Method("vns", vns, VnsParameters)
