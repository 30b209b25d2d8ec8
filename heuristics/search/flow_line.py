"""A flow shop whose stages have identical machines, in the 32-bit numbers that its operators work with."""

from typing import NamedTuple

import numpy as np

from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.network.routes import Routing
from paretoshop.instances.objectives import TimeCost
from paretoshop.instances.schedule import Ints

SUPPORT = Support(
    "the order of the jobs in a flow shop",
    valid="horizon tariff buffers speeds release permutation",
    invalid="transport shifts downtime changeovers now station vehicles unlimited overtime first_family "
    "switch_off deadline after own_release latest_start min_wait max_wait pinned needs setup_needs holds "
    "weighted_earliness start_deviation reassignments peak_power carbon amounts sums repeated_options "
    "skills routes loads whole_changeovers sublot drains changeover_costs generation peak_interval "
    "peak_so_far",
)
_LARGEST = 2**30
_RATE_LEVELS = 64  # enough to rank orders by, and the chosen one is measured exactly
_SLACK = 3  # × a lower bound on the makespan, which no order worth ranking exceeds


class FlowLine(NamedTuple):
    modes: list[Ints]  # for each stage, [job, machine of the stage]: the fastest
    times: Ints  # [stage, job]
    places: Ints  # in front of each stage

    @property
    def sizes(self) -> Ints:
        return np.array([modes.shape[1] for modes in self.modes])


class Scaled(NamedTuple):
    """Times are in units of 2 ** `shift` ticks. A unit of the jobs' costs is `worth` so many true ones."""

    shift: int
    times: Ints
    release: Ints
    reference: Ints
    rate: Ints
    step: Ints
    worth: float


def flow_line(network: Network) -> FlowLine | None:
    """None unless every job passes the same stages, and takes as long on each machine of a stage."""
    stages = network.operation_count // network.job_count
    if network.has_routes or (np.diff(network.first_operation) != stages).any():
        return None
    key = network.operation_of * network.machine_count + network.machine
    ranked = np.lexsort((network.duration, key))
    fastest = ranked[np.diff(key[ranked], prepend=-1) > 0]
    counts = np.bincount(network.operation_of[fastest]).reshape(-1, stages)
    if (counts != counts[0]).any():
        return None
    table = fastest.reshape(network.job_count, -1)
    machines, modes = network.machine[table[0]], np.split(table, counts[0].cumsum()[:-1], axis=1)
    if (network.machine[table] != machines).any() or len(set(machines.tolist())) < len(machines):
        return None
    if any(np.ptp(network.duration[each], axis=1).any() for each in modes):
        return None
    places = np.array([_places(network, network.machine[each[0]]) for each in modes])
    return FlowLine(modes, np.array([network.duration[each[:, 0]] for each in modes]), places)


def parallel_lines(network: Network) -> list[tuple[Routing, FlowLine]]:
    """The flow shop that the jobs' first routes make, and so on. They must be apart, and as long."""
    counts = np.diff(network.first_routes)
    if np.ptp(counts) or np.ptp(np.diff(network.first_operation)):
        return []
    position = np.arange(network.job_count) - network.first_routes[network.owner]
    routings = [Routing(network, position == each) for each in range(counts[0])]
    lines = [(routing, line) for routing in routings if (line := flow_line(routing.network))]
    machines = sum(len(np.unique(routing.network.machine)) for routing in routings)
    return lines if len(lines) == len(routings) and machines == len(np.unique(network.machine)) else []


def _places(network: Network, machines: Ints) -> int:
    """In front of a stage. Buffers count only if its machines share one, or if none has any places."""
    is_one = not np.ptp(network.buffer_of[machines]) or not network.places[machines].any()
    return int(network.places[machines[0]]) if is_one else NEVER


def scaled(
    network: Network, line: FlowLine, term: TimeCost, spare_bits: int = 0, least_shift: int = 0
) -> Scaled:
    """So that every time with the spare bits, and the sum of all costs, fits."""
    costs, (reference, rate, step) = network.time_costs(term), np.zeros((3, network.job_count), np.int64)
    jobs, coarseness = network.job_of[costs.operation], max(costs.rate.max(initial=0) / _RATE_LEVELS, 1)
    rate[jobs], step[jobs], reference[jobs] = np.ceil(costs.rate / coarseness), costs.step, costs.reference
    longest = _SLACK * (
        network.release.max() + (line.times.sum(axis=1) / line.sizes).max() + line.times.sum(axis=0).max()
    )
    if line.places[1:].min(initial=1) == 0:
        longest = network.release.max() + line.times.max(axis=0).sum() + line.times.sum(axis=0).max()
    weight = max(int(rate.sum()) if term.join == "sum" else 1, 2**spare_bits)
    shift = max(int((longest - min(reference.min(), 0)) * weight // _LARGEST).bit_length(), least_shift)
    times, release, reference = (
        -(-line.times >> shift),
        network.release >> shift,
        (reference >> shift).clip(max=_LARGEST),
    )
    worth = float(coarseness * 2**shift) if term.shape != "step" else 1.0
    return Scaled(shift, times, release, reference, rate, step, worth)
