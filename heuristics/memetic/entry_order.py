"""Moves on the order in which jobs enter a flow line.

Among parallel machines, moving one operation mostly does harm until many others follow. The event
simulation lets them all follow at once.
"""

import numpy as np

from paretoshop.heuristics.engine.jit import inner, kernel
from paretoshop.heuristics.engine.layout import FlatShop, Plan, Records
from paretoshop.heuristics.engine.rng import Rng, below, uniform
from paretoshop.heuristics.memetic.anneal import Annealer, copy_genome, is_hopeless, judge
from paretoshop.heuristics.memetic.genome import Genome
from paretoshop.heuristics.memetic.harvest import Harvest
from paretoshop.heuristics.memetic.mutations import change_allowance
from paretoshop.heuristics.published.flow import Line, flow_stages, new_line, simulate
from paretoshop.instances.network.network import Network


def line_of(shop: Network) -> Line | None:
    stages = flow_stages(shop)
    return None if isinstance(stages, str) else new_line(shop, stages)


def note_entry_order(shop: Network, genome: Genome) -> None:
    genome.jobs[:] = shop.job_of[genome.order[np.isin(genome.order, shop.first_operation)]]


@kernel
def anneal_entry_order(
    line: Line,
    shop: FlatShop,
    plan: Plan,
    annealer: Annealer,
    genome: Genome,
    trial: Genome,
    aim: Records,
    harvest: Harvest,
    rng: Rng,
    first_step: int,
    last_step: int,
) -> None:
    for step in range(first_step, last_step):
        copy_genome(genome, trial)
        if step > 0 and annealer.timing.for_idling and uniform(rng) < 0.08:
            change_allowance(annealer.now, trial, rng, below(rng, len(shop.machines)))
        else:
            if step > 0:
                _move_a_job(trial, rng)
            simulate(shop, trial.jobs, plan, line)  # type: ignore[arg-type]  # any integers will do
            if is_hopeless(shop, plan, annealer, aim):
                continue
            position = 0
            for event in line.events:
                if event >= 0:
                    trial.order[position], trial.modes[event] = event, plan.slots[event].mode
                    position += 1
        judge(shop, plan, annealer, genome, trial, aim, harvest, rng, step)


@inner
def _move_a_job(trial: Genome, rng: Rng) -> None:
    """Swap a job with another, or insert it there. Near places are likelier."""
    jobs = trial.jobs
    source = below(rng, len(jobs))
    distance = int(len(jobs) ** uniform(rng))
    target = (source + (distance if uniform(rng) < 0.5 else -distance)) % len(jobs)
    if uniform(rng) < 0.5:
        jobs[source], jobs[target] = jobs[target], jobs[source]
        return
    step = 1 if target > source else -1
    for position in range(source, target, step):
        jobs[position], jobs[position + step] = jobs[position + step], jobs[position]
