"""The changeovers that no sequence avoids."""

import numpy as np

from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.schedule import Ints


def least_changeovers(network: Network, table: Ints, rates: Ints | None = None) -> int:
    """A lower bound on the sum of the changeovers' entries in a table, each at its machine's rate, if any.

    Every operation follows another, and one of each family follows another family. Only the first on each
    machine is exempt, and so is work that may join a load or lie off the route taken.
    """
    total, families = 0, table.shape[1]
    rates = np.ones(len(table), np.int64) if rates is None else rates
    if table.any() and rates.any():
        for machines in _cells(network):
            modes = np.flatnonzero(np.isin(network.machine, machines))
            operations = network.operation_of[modes]
            can_run = np.zeros((len(machines), families), dtype=bool)
            can_run[machines.searchsorted(network.machine[modes]), network.family[operations]] = True
            costs = table[machines] * rates[machines, None, None]
            costs = np.where(can_run[:, :, None] & can_run[:, None], costs, NEVER).min(axis=0)
            certain = np.unique(operations[~network.is_optional[network.job_of[operations]]])
            counts = np.bincount(network.family[certain], minlength=families)
            if network.load_capacity[machines].any():
                counts = counts.clip(max=1)
            again = np.repeat(costs.min(axis=0), np.maximum(counts - 1, 0))
            np.fill_diagonal(costs, NEVER)
            paid = np.sort(np.r_[costs.min(axis=0)[counts > 0], again])[: -len(machines)]
            total += int(paid[paid < NEVER].sum())
    return total


def least_changeover_energy(network: Network) -> int:
    """What they draw above idle power."""
    return least_changeovers(
        network, network.changeover, np.maximum(network.setup_power - network.idle_power, 0)
    )


def _cells(network: Network) -> list[Ints]:
    """The smallest sets of machines such that each operation's choice stays within one."""
    label = np.arange(network.machine_count)
    for machines in map(list, network.operations_by_machines()):
        label[np.isin(label, label[machines])] = label[machines].min()
    return [np.flatnonzero(label == each) for each in np.unique(label[network.machine])]
