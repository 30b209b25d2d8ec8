"""Identical machines can trade all their work, so a solver need search only one of those schedules."""

import numpy as np

from paretoshop.instances.network.features import Support
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.objectives import ModeSum
from paretoshop.instances.schedule import Flags, Ints

SYMMETRY = Support(
    "the order of identical machines",
    valid="horizon tariff transport buffers speeds shifts downtime changeovers release now permutation "
    "station vehicles unlimited overtime first_family switch_off deadline after own_release latest_start "
    "min_wait max_wait pinned needs setup_needs holds weighted_earliness start_deviation reassignments "
    "peak_power carbon amounts sums repeated_options skills routes loads whole_changeovers sublot drains "
    "changeover_costs generation peak_interval peak_so_far",
)


class MachineSymmetry:
    """In each group of identical machines, the first operations, by `rank`, ascend.

    The rank is an operation's number or, with `longest_first`, its place by length. Long operations take
    part in most conflicts, so the order then prunes more.
    """

    def __init__(self, network: Network, *, longest_first: bool = False) -> None:
        self._network = network
        self.rank = np.argsort(np.argsort(-network.least(network.duration) * longest_first, kind="stable"))
        self._modes = network.modes_by_machine()
        alike: dict[object, list[list[int]]] = {}
        holds = SYMMETRY.covers(network.features) and not network.has_own_functions
        if holds:
            for machine in range(network.machine_count):
                groups = alike.setdefault(self._signature(machine), [])
                group = next((group for group in groups if self._same_trips(group[0], machine)), None)
                if group is None:
                    groups.append([machine])
                else:
                    group.append(machine)
        self.groups = [group for groups in alike.values() for group in groups if len(group) > 1]

    def in_order(self, schedule: Solution) -> Solution:
        """The equivalent schedule that keeps this order."""
        network = self._network
        first = np.full(network.machine_count, network.operation_count)
        present = schedule.mode != ABSENT
        np.minimum.at(first, network.machine[schedule.mode[present]], self.rank[present])
        renamed = np.arange(len(network.machine))
        for group in self.groups:
            for old, new in zip(sorted(group, key=first.__getitem__), group, strict=True):
                renamed[self._modes[old]] = self._modes[new]
        return schedule._replace(mode=np.where(present, renamed[schedule.mode], ABSENT))

    def moved(self, modes: Ints, machines: Ints) -> Ints:
        """The same work on these machines, each of which is its own or an identical one."""
        counts = np.array([len(own) for own in self._modes])
        listed, first = np.concatenate(self._modes), counts.cumsum() - counts
        place = np.argsort(listed)[modes] - first[self._network.machine[modes]]
        moved: Ints = listed[first[machines] + place]
        return moved

    def _signature(self, machine: int) -> object:
        network, modes = self._network, self._modes[machine]
        per_mode = (
            network.operation_of,
            network.setup,
            network.duration,
            network.power,
            network.cost,
            network.defect_rate,
            network.max_time,
            network.first_sublot,
            network.last_sublot,
            network.reassigned & (ModeSum("reassignment") in network.terms_in_use),
            *network.amounts.values(),
        )
        resource, mode = (
            each[network.machine[network.resource_uses[1]] == machine] for each in network.resource_uses
        )
        amounts = (uses[resource, mode] for uses in (network.needs, network.setup_needs, network.holds))
        per_machine: list[Ints | Flags] = [
            network.idle_power,
            network.setup_power,
            network.buffer_of,
            network.changeover,
        ]
        per_machine += [network.unlimited, network.first_family, network.off_gap, network.restart_energy]
        per_machine += [network.from_station, network.to_station, network.load_capacity, network.cost_rate]
        per_machine += [network.changeover_cost, network.whole_changeovers]
        return (
            network.calendars[machine],
            network.load_capacity[machine] and network.named_uses[:, :, modes].tobytes(),
            *(column[modes].tobytes() for column in per_mode),
            *(column.tobytes() for column in (resource, modes.searchsorted(mode), *amounts)),
            *(column[machine].tobytes() for column in per_machine),
        )

    def _same_trips(self, one: int, other: int) -> bool:
        trip, swapped = self._network.trip, np.arange(self._network.machine_count)
        swapped[[one, other]] = other, one
        return bool(
            (trip[one] == trip[other, swapped]).all() and (trip[:, one] == trip[swapped, other]).all()
        )
