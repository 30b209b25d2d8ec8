"""Machines that a relaxation need not tell apart."""

import numpy as np

from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints


class Pools:
    """The machines of a pool have the same calendar, and do the same work in the same time and power.

    Attributes:
        machines: Those of each pool.
        modes: The modes of the pools' first machines, in order. They stand for the others.
        place: For each mode of the network, the place in `modes` of the one that stands for it.
        pool: Of each of `modes`.
    """

    def __init__(self, network: Network, *also_alike: Ints) -> None:
        """`also_alike` are more arrays over the modes, in which a pool's machines must agree."""
        by_machine = network.modes_by_machine()
        columns = network.operation_of, network.setup, network.duration, network.power, *also_alike
        per_machine = network.idle_power, network.setup_power, network.unlimited, network.off_gap
        alike: dict[object, list[int]] = {}
        for machine, modes in enumerate(by_machine):
            own = network.calendars[machine], *(column[machine] for column in per_machine)
            alike.setdefault((*own, *(column[modes].tobytes() for column in columns)), []).append(machine)
        self.machines = list(alike.values())
        stand_in, pool = np.arange(len(network.machine)), np.zeros_like(network.machine)
        for number, machines in enumerate(self.machines):
            pool[by_machine[machines[0]]] = number
            for machine in machines[1:]:
                stand_in[by_machine[machine]] = by_machine[machines[0]]
        self.modes, self.place = np.unique(stand_in, return_inverse=True)
        self.pool = pool[self.modes]
        self.first = np.array([machines[0] for machines in self.machines])
        self.counts = np.array([len(machines) for machines in self.machines])
        self._by_place = np.lexsort((network.machine, self.place))

    def on_machine(self, place: Ints, member: Ints) -> Ints:
        """The network's modes for these places in `modes`, on these members of their pools, from 0."""
        modes: Ints = self._by_place[self.place[self._by_place].searchsorted(place) + member]
        return modes

    def least(self, per_mode: Ints) -> Ints:
        """For each of `modes`, the smallest entry among those that it stands for."""
        least = per_mode[self.modes]
        np.minimum.at(least, self.place, per_mode)
        return least
