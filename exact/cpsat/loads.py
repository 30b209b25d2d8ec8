"""Loads. The member with the lowest number leads its load, and stands for it on the machine."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations

from ortools.sat.python.cp_model import IntVar

from paretoshop.exact.cpsat.model import Expression, Model, total, weighted
from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.schedule import Flags, Ints

Links = dict[OperationVars, list[tuple[IntVar, OperationVars]]]


class Loads:
    """Gives each task that may be in a load its `counts`, `leads`, `setup`, `work`, `freed` and `load_times`.

    Attributes:
        in_load: For each mode, whether its machine has loads.
        tasks: Those that have such a mode.
    """

    def __init__(self, model: Model, network: Network, tasks: Sequence[OperationVars]) -> None:
        self._model, self._network = model, network
        self.in_load: Flags = network.load_capacity[network.machine] > 0
        self.tasks = [task for task in tasks if network.has_loads and self._machines(task)]
        # Each with the flag that says that the one is in the load that the other leads.
        self._members: Links = {task: [] for task in self.tasks}
        self._leaders: Links = {task: [] for task in self.tasks}
        self._needs = cache(lambda kind, name: self._largest(network.named_uses[kind, name]))
        for leader, member in combinations(self.tasks, 2):
            self._add_pair(leader, member)
        setups, times = self._largest(network.setup), self._largest(network.duration - network.setup)
        for task in self.tasks:
            self._add_leading(task, setups[task], times[task])
        for task in self.tasks:
            self._add_limits(task, times[task])
        if any(task.leave is not task.end for task in self.tasks):
            self._add_freeing()

    def sum_by_time(self, in_setup: Ints, in_processing: Ints) -> Expression:
        """The work of all loads, at these rates for each machine."""
        return weighted(
            pair
            for task in self.tasks
            for machine, times in task.load_times.items()
            for pair in zip((in_setup[machine], in_processing[machine]), times, strict=True)
        )

    def needs(
        self, kind: int, names: list[int], machines: Flags
    ) -> Iterator[tuple[OperationVars, Expression]]:
        """By leader, what a load on these machines needs of these names. `kind` is of `named_uses`."""
        model = self._model
        for task in self.tasks:
            amount = total(self._needs(kind, name)[task] for name in names)
            leads = [task.leads[machine] for machine in task.load_times if machines[machine]]
            if leads and model.range_of(amount)[1]:
                yield task, model.define(model.when(model.define(total(leads), high=1), amount))

    @cached_property
    def costs(self) -> dict[OperationVars, Expression]:
        """Each task's share of its load's cost, or 0. Only a rounded grid has to round it up."""
        model, network, per_size = self._model, self._network, {}
        for task in self.tasks:
            cost = weighted((network.cost_rate[m], total(times)) for m, times in task.load_times.items())
            per_size[task] = model.divided(cost, self._size(task))
        return {
            task: int(network.size[task.operation])
            * (per_size[task] + total(model.when(joins, per_size[leader]) for joins, leader in leaders))
            for task, leaders in self._leaders.items()
        }

    def _machines(self, task: OperationVars) -> list[int]:
        return [machine for machine in task.on if self._network.load_capacity[machine]]

    def _size(self, leader: OperationVars) -> Expression:
        size = self._network.size
        others = weighted((size[member.operation], joins) for joins, member in self._members[leader])
        return int(size[leader.operation]) + others

    def _add_pair(self, leader: OperationVars, member: OperationVars) -> None:
        model, network, a, b = self._model, self._network, leader.operation, member.operation
        if (
            network.recipe[a] != network.recipe[b]
            or network.owner[network.job_of[a]] == network.owner[network.job_of[b]]
        ):
            return
        size = network.size[a] + network.size[b]
        shared = [
            machine
            for machine in leader.on
            if machine in member.on and size <= network.load_capacity[machine]
        ]
        least, most = model.range_of(leader.start - member.start)
        if not shared or not least <= 0 <= most:
            return
        joins = model.flag(lambda hint: hint.leader[b] == a)
        self._members[leader].append((joins, member))
        self._leaders[member].append((joins, leader))
        model.require(member.start == leader.start, joins)
        model.require(member.end == leader.end, joins)
        for machine, here in member.on.items():
            model.cp.add_bool_or([~joins, ~here, *([leader.on[machine]] if machine in shared else [])])

    def _largest(self, per_mode: Ints) -> dict[OperationVars, Expression]:
        """For each task, the largest entry among itself and the members that it leads."""
        model, own = self._model, {task: task.chosen(per_mode) for task in self.tasks}
        largest = dict(own)
        for task, members in self._members.items():
            least = min(int(per_mode[mode]) for mode in task.uses)
            larger = [(joins, own[each]) for joins, each in members if model.range_of(own[each])[1] > least]
            if larger:
                largest[task] = model.maximum([own[task], *(model.when(*each) for each in larger)])
        return largest

    def _add_leading(self, task: OperationVars, setup: Expression, time: Expression) -> None:
        model, machines = self._model, self._machines(task)
        task.setup, task.work = setup, model.define(setup + time)
        if leaders := self._leaders[task]:
            task.counts = model.define(task.present - total(joins for joins, _ in leaders), low=0)
            task.leads = task.on | {m: model.define(model.when(task.counts, task.on[m])) for m in machines}
        for joins, _ in self._members[task]:
            model.cp.add_implication(joins, task.counts)
        task.load_times = {
            m: (model.when(task.leads[m], setup), model.when(task.leads[m], time)) for m in machines
        }

    def _add_limits(self, leader: OperationVars, time: Expression) -> None:
        """A load fits its machine, takes no longer than any member can stand, and pauses only if all may."""
        model, network, members = self._model, self._network, self._members[leader]
        if not members:
            return
        for machine in leader.load_times:
            room = max(network.load_capacity[machine], network.size[leader.operation])
            model.require(self._size(leader) <= int(room), leader.on[machine])
        for joins, member in [(model.true, leader), *members]:
            for mode, used in member.uses.items():
                if self.in_load[mode] and network.max_time[mode] < NEVER:
                    model.require(time <= int(network.max_time[mode]), joins, used)
            if leader.may_pause and not network.pausable[member.operation]:
                model.require(leader.end == leader.start + leader.work, joins)

    def _add_freeing(self) -> None:
        """A load keeps its machine, and what its members hold, until the last of them has left."""
        model, emptied = self._model, {}
        for task, members in self._members.items():
            staying = [model.when(joins, each.leave) for joins, each in members if each.leave is not each.end]
            task.freed = emptied[task] = model.maximum([task.leave, *staying]) if staying else task.leave
            if leaders := self._leaders[task]:
                alone = model.define(1 - total(joins for joins, _ in leaders), low=0)
                cases = [(alone, emptied[task]), *((joins, emptied[leader]) for joins, leader in leaders)]
                task.freed = model.define(model.select(cases))
