"""An order for a large shop's makespan, by the alternating direction method of multipliers.

Each operation has a time in its job and one on its machine. Either set is easily fitted into a given
makespan, by an isotonic regression, and the multipliers draw the two together. Unlike a dispatching rule,
this sees where a machine has to wait for a job.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inner, kernel
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Floats, Ints

_WORK = 25_000_000  # rounds × operations: about half a second
_ROUNDS = 20, 500


class _Sequences(NamedTuple):
    """Of the jobs or the machines: `operations[edges[k]:edges[k + 1]]`, and the `middles` of their times."""

    operations: Ints
    edges: Ints
    middles: Floats


def projected_order(network: Network, modes: Ints, share: float = 1) -> Ints:
    """It minds only routes and machines. `share` is that of the usual work."""
    work, count = network.duration[modes].astype(float) + 1e-6, network.operation_count
    machine = network.machine[modes]
    machine = np.where(network.unlimited[machine], network.machine_count + np.arange(count), machine)
    lengths = np.bincount(network.job_of, work)
    makespan = max(lengths.max(), np.bincount(machine, work).max())
    done = work.cumsum() - (lengths.cumsum() - lengths)[network.job_of]
    middles = (done - work / 2) / lengths[network.job_of] * makespan
    jobs = _Sequences(np.arange(count), np.array(network.first_operation), middles)
    machines = _Sequences(
        np.lexsort((middles, machine)), np.r_[0, np.bincount(machine).cumsum()], 0 * middles
    )
    rounds = int(np.clip(share * _WORK / count, *_ROUNDS))
    _alternate(jobs, machines, work, makespan, rounds, np.zeros((5, count)))
    return np.argsort(jobs.middles, kind="stable")


@kernel
def _alternate(
    jobs: _Sequences, machines: _Sequences, work: Floats, makespan: float, rounds: int, memory: Floats
) -> None:
    multipliers, wanted, order = memory[0], memory[1], machines.operations
    for _ in range(rounds):
        for operation in range(len(work)):
            wanted[operation] = jobs.middles[operation] - multipliers[operation]
        for machine in range(len(machines.edges) - 1):
            for position in range(machines.edges[machine] + 1, machines.edges[machine + 1]):
                operation, place = order[position], position
                while place > machines.edges[machine] and wanted[order[place - 1]] > wanted[operation]:
                    order[place], place = order[place - 1], place - 1
                order[place] = operation
        _fit(machines, wanted, work, makespan, memory)
        for operation in range(len(work)):
            wanted[operation] = machines.middles[operation] + multipliers[operation]
        _fit(jobs, wanted, work, makespan, memory)
        for operation in range(len(work)):
            multipliers[operation] += machines.middles[operation] - jobs.middles[operation]


@inner
def _fit(sequences: _Sequences, wanted: Floats, work: Floats, makespan: float, memory: Floats) -> None:
    """The nearest times with no overlap, weighted by work. Operations that would overlap pool into blocks."""
    sums, weights, pasts = memory[2], memory[3], memory[4]  # of each block
    for sequence in range(len(sequences.edges) - 1):
        first, blocks, done = sequences.edges[sequence], 0, 0.0
        for position in range(first, sequences.edges[sequence + 1]):
            operation = sequences.operations[position]
            weight = work[operation]
            total, done = (wanted[operation] - done - weight / 2) * weight, done + weight
            while blocks and sums[blocks - 1] * weight > total * weights[blocks - 1]:
                total, weight, blocks = total + sums[blocks - 1], weight + weights[blocks - 1], blocks - 1
            sums[blocks], weights[blocks], pasts[blocks], blocks = total, weight, position + 1, blocks + 1
        slack, done = makespan - done, 0.0
        for block in range(blocks):
            idle = max(min(sums[block] / weights[block], slack), 0.0)
            for operation in sequences.operations[first : int(pasts[block])]:
                sequences.middles[operation], done = idle + done + work[operation] / 2, done + work[operation]
            first = int(pasts[block])
