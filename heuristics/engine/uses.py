"""What each mode takes of the cumulative resources, as rows for the kernels.

Skills make many resources that all the same work draws on. These share one profile, with a *lane* for each.
So do the resources of loads, whose needs depend on their members.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from paretoshop.heuristics.engine.records import NONE, Records, columns
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import PeakPower
from paretoshop.instances.schedule import Flags, Ints

POWER = 0  # the first cumulative resource. The shop's own follow, then the buffers, and last that with lanes
# Rows of `demands` that are filled in for one load at a time. The last two include what it holds.
NEEDS, SETUP_NEEDS, HOLDS, NEEDS_IN_ALL, SETUP_NEEDS_IN_ALL = range(1, 6)
Lanes = NDArray[np.int32]


class Uses(NamedTuple):
    """A mode has `rows[first[mode]:first[mode + 1]]`.

    A row takes an `amount` of a resource in open time: from the start or `after_setup`, until `setups` × the
    setup + `works` × all work is done, and perhaps `in_changeover` too. It is `needed` together with what
    the mode holds of that resource. A row that `is_held` lasts from the start to the leave time. Of power,
    work uses what it adds to idling. For the resource with lanes, both amounts are rows of `demands`.
    """

    first: Ints
    rows: Records
    demands: Lanes  # [row, lane]
    named_row: Ints  # for each mode, its row of `named`, or NONE if no load there needs anything
    named: Ints  # [row, needs or setup needs or holds, name]
    covers: Lanes  # [name, lane]


def has_lanes(network: Network) -> Flags:
    """For each of its resources."""
    resources, (used, user) = network.shop.resources, network.resource_uses
    flags = np.array([bool(resources[each.suppliers[0]].skills) for each in network.demands], bool)
    flags = np.pad(flags, (0, len(network.supply) - len(flags)))
    flags[used[network.load_capacity[network.machine[user]] > 0]] = True
    return flags


def lane_resource(network: Network) -> int:
    return 1 + len(network.supply) + len(network.capacity)


def new_uses(network: Network) -> Uses:
    lanes, in_load = has_lanes(network), network.load_capacity[network.machine] > 0
    demands, by_lanes = _lane_needs(network, lanes, in_load)
    entries = np.concatenate([_power_needs(network), _plain_needs(network, lanes), by_lanes])
    needs, setup_needs, holds = entries["needs"], entries["setup_needs"], entries["holds"]
    is_even, has_setup = (
        (setup_needs == needs) & (holds == 0),
        ((network.setup > 0) | in_load)[entries["mode"]],
    )
    rows = []
    for amount, needed, (after_setup, setups, works), in_changeover, is_held in (
        (holds, holds, (0, 0, 1), False, True),
        (needs * is_even, needs, (0, 0, 1), True, False),
        (setup_needs * ~is_even * network.has_changeovers, setup_needs, (0, 0, 0), True, False),
        (setup_needs * ~is_even * has_setup, entries["setup_needs_in_all"], (0, 1, 0), False, False),
        (needs * ~is_even, entries["needs_in_all"], (1, 0, 1), False, False),
    ):
        row = columns(
            mode=entries["mode"],
            resource=entries["resource"],
            amount=amount,
            needed=needed,
            after_setup=after_setup,
            setups=setups,
            works=works,
            in_changeover=in_changeover,
            is_held=is_held,
        )
        rows.append(row[amount > 0])
    listed = np.concatenate(rows)
    listed = listed[np.lexsort((listed["resource"], listed["mode"]))]
    joining, named_row = by_lanes["mode"][in_load[by_lanes["mode"]]], np.full(len(in_load), NONE)
    named_row[joining] = np.arange(len(joining))
    demanded = [network.demands[resource].names for resource in np.flatnonzero(lanes)]
    names = sorted({name for each in demanded for name in each})
    return Uses(
        first=np.searchsorted(listed["mode"], np.arange(len(in_load) + 1)),
        rows=listed,
        demands=demands,
        named_row=named_row,
        named=np.ascontiguousarray(network.named_uses[:, names][:, :, joining].transpose(2, 0, 1)),
        covers=np.array([[name in each for each in demanded] for name in names], np.int32).reshape(
            len(names), len(demanded)
        ),
    )


def _entries(mode: Ints, resource: Ints | int, needs: Ints, setup_needs: Ints, holds: Ints) -> Records:
    return columns(
        mode=mode,
        resource=resource,
        needs=needs,
        setup_needs=setup_needs,
        holds=holds,
        needs_in_all=needs + holds,
        setup_needs_in_all=setup_needs + holds,
    )


def _power_needs(network: Network) -> Records:
    modes = np.arange(len(network.machine) * (PeakPower() in network.terms_in_use))
    idle = network.idle_power[network.machine[modes]]
    working, preparing = network.power[modes] - idle, network.setup_power[network.machine[modes]] - idle
    return _entries(modes, POWER, working.clip(min=0), preparing.clip(min=0), 0 * idle)


def _plain_needs(network: Network, lanes: Flags) -> Records:
    resource, mode = (each[~lanes[network.resource_uses[0]]] for each in network.resource_uses)
    amounts = (each[resource, mode] for each in (network.needs, network.setup_needs, network.holds))
    return _entries(mode, resource + 1, *amounts)


def _lane_needs(network: Network, lanes: Flags, in_load: Flags) -> tuple[Lanes, Records]:
    """The distinct demands, of which the first is none, and the entries that name them."""
    used, user = network.resource_uses
    machines = network.machine[user[lanes[used]]]
    modes = np.union1d(user[lanes[used]], np.flatnonzero(in_load & np.isin(network.machine, machines)))
    needs, setup_needs, holds = (
        each[np.ix_(lanes, modes)].T for each in (network.needs, network.setup_needs, network.holds)
    )
    vectors = np.stack([needs, setup_needs, holds, needs + holds, setup_needs + holds])
    distinct, numbers = np.zeros((0, lanes.sum())), np.zeros((len(vectors), len(modes)), np.int64)
    if len(modes):
        distinct, inverse = np.unique(np.vstack([*vectors]), axis=0, return_inverse=True)
        numbers = (inverse.reshape(numbers.shape) + 1 + len(vectors)) * vectors.any(axis=2)
        # A load has a row for whatever any work on its machine may bring to it.
        may_need = [np.isin(network.machine[modes], network.machine[modes[row > 0]]) for row in numbers]
        numbers = np.where(in_load[modes], np.arange(NEEDS, 1 + len(vectors))[:, None] * may_need, numbers)
    entries = _entries(modes, lane_resource(network), *numbers[:3])
    entries["needs_in_all"], entries["setup_needs_in_all"] = numbers[3:]
    return np.vstack([np.zeros((1 + len(vectors), lanes.sum())), distinct]).astype(np.int32), entries
