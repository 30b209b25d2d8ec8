"""Which of a shop's rules bind, as one of its schedules shows."""

from collections.abc import Collection

import numpy as np

from paretoshop.instances.network.evaluator import Evaluator, machine_sequences
from paretoshop.instances.network.network import NEVER, NONE, Network, Solution
from paretoshop.instances.network.routes import on_its_routes
from paretoshop.instances.schedule import Flags

# These change what a schedule costs, or else shift all of it.
_NO_RULES = {
    "tariff",
    "switch_off",
    "weighted_earliness",
    "start_deviation",
    "reassignments",
    "carbon",
    "amounts",
}
_NO_RULES |= {"sums", "now", "horizon", "repeated_options", "skills", "peak_interval", "peak_so_far"}
_CALENDARS = {"shifts", "downtime", "overtime"}
_MUCH_CLOSED = 0.1  # of the makespan


class Binding:
    """For each feature, the operations whose times it decides. "places" are the buffers that have any."""

    def __init__(self, network: Network, solution: Solution, is_capped: bool) -> None:
        is_optional = network.is_optional.any()
        network, solution = on_its_routes(network, solution)
        mode, start, end, leave = solution[:4]
        machine, evaluator = network.machine[mode], Evaluator(network, solution)
        pickup, arrival = evaluator.trips[1:]
        has_previous, ended = network.previous != NONE, end[network.previous]
        ready, waited = np.maximum(arrival, network.earliest_start), start - ended
        ready = np.where(has_previous, np.maximum(ready, ended + network.min_wait), ready)
        np.maximum.at(ready, network.part_links[:, 1], end[network.part_links[:, 0]])
        opens, self._is_behind = np.zeros((2, len(mode)), bool)
        for index, sequence in enumerate(machine_sequences(network, solution)):
            opens[sequence] = np.isin(start[sequence], network.calendars[index].opens)
            worked = network.calendars[index].working_time(int(end.max()))
            self._is_behind[sequence] = worked < (1 - _MUCH_CLOSED) * end.max()
            if not network.unlimited[index]:
                freed = leave[sequence[:-1]] + evaluator.changeovers[sequence[1:]]
                ready[sequence[1:]] = np.maximum(ready[sequence[1:]], freed)
        is_held = (start > ready) & ~opens
        is_closed = ((start > ready) & opens) | (end - start > network.duration[mode])
        is_used = np.isin(mode, network.resource_uses[1])
        has_waiting = np.zeros(len(mode), bool)
        has_waiting[network.followed] = network.max_wait[network.following[network.followed]] < NEVER
        latest_end = np.minimum.reduceat(network.latest_end, network.first_operation[:-1])[network.job_of]
        places = network.places[machine]
        is_full = has_previous & (places < NEVER) & ((leave > end)[network.previous] | is_held)
        self._bound: dict[str, Flags] = {
            **dict.fromkeys(_CALENDARS, is_closed),
            **dict.fromkeys(["changeovers", "first_family"], evaluator.changeovers > 0),
            **dict.fromkeys(["transport", "station"], (arrival > pickup) & (start == arrival)),
            **dict.fromkeys(
                ["release", "own_release"], (start == network.earliest_start) & (start > network.now)
            ),
            **dict.fromkeys(["needs", "setup_needs", "holds"], is_held & is_used),
            **dict.fromkeys(["pinned", "latest_start"], network.latest_start < end.max()),
            "deadline": latest_end < end.max(),
            "buffers": is_full | (has_previous & (places == 0)),
            "places": is_full & (places > 0),
            "max_wait": has_waiting,
            "min_wait": has_previous & (network.min_wait > 0) & (waited == network.min_wait),
            "after": np.isin(network.job_of, network.job_of[network.part_links]),
            "vehicles": pickup > np.where(has_previous, ended, network.job_ready[network.job_of]),
            "routes": np.full(len(mode), is_optional),
            "whole_changeovers": (evaluator.changeovers > 0) & (is_held | is_closed),
            "unlimited": network.unlimited[machine],
            "peak_power": is_held & is_capped,
        }

    def share(self, features: Collection[str], counts_closed_time: bool) -> float:
        """Of the operations that any of them binds. A feature that is not known here binds all.

        Closed time that counts binds all work on a machine that has much of it, since all of that is later.
        """
        bound = self._is_behind & (counts_closed_time and not _CALENDARS.isdisjoint(features))
        for name in set(features) - _NO_RULES:
            bound |= self._bound.get(name, True)
        return float(bound.mean())
