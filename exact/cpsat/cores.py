"""Why a shop has no schedule, where no plain reason shows: a few rules that cannot all hold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from ortools.sat.python.cp_model import FEASIBLE, INFEASIBLE, OPTIMAL, BoundedLinearExpression, IntVar

from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.constraints import add_rules
from paretoshop.exact.cpsat.formulation import fits
from paretoshop.exact.cpsat.model import Model
from paretoshop.exact.cpsat.objectives import add_objectives
from paretoshop.exact.cpsat.operation import Fragment
from paretoshop.exact.cpsat.profiles import Profiles
from paretoshop.exact.cpsat.solver import LARGE_NUMBER, run_solver, settings_for
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.exact.epsilon.formulation import OutOfTimeError
from paretoshop.fronts.budget import Budget
from paretoshop.instances.network.horizon import horizon_for_limits
from paretoshop.instances.network.infeasibility import deadline_of, latest_start_of, listed, place_of, time_of
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.numbers import shown

_SHARE_OF_A_TRIAL = 0.25  # of the time that is left, so that one hard trial does not end the others


def clashing_rules(
    network: Network, limits: dict[str, int], stated: dict[str, float], budget: Budget
) -> str | None:
    """For a shop with no schedule by its horizon. None if that says too little, or time runs out.

    The `limits` are rounded to the network's units, so they are named as they were `stated`.
    """
    has_rules = network.has_upper_limits or network.has_resources or any(_easier(network))
    needed = horizon_for_limits(network, limits) if has_rules and fits(network) else None
    if needed is None or needed > network.horizon:
        return None
    try:
        relaxed = _Relaxed(network, limits, stated, budget)
        core = relaxed.core(list(relaxed.rules), budget)
        for rule in list(core or ()):
            if core and rule in core:
                others = [other for other in core if other != rule]
                smaller = relaxed.core(others, budget.part(budget.remaining * _SHARE_OF_A_TRIAL))
                core = core if smaller is None else smaller
        if core is None:
            return None
        causes = core + [
            rule
            for rule, easier in _easier(network)
            if _Relaxed(easier, limits, stated, budget).holds(core, budget)
        ]
    except OutOfTimeError:
        return None
    if not causes:
        return None
    horizon = (
        ""
        if network.shop.horizon is None
        else f" within the horizon of {time_of(network, network.shop.horizon // network.tick)}"
    )
    return f"no plan keeps to {listed(causes)}{' at once' * (len(causes) > 1)}{horizon}"


def _easier(network: Network) -> Iterator[tuple[str, Network]]:
    """Rules that shape the model, and so cannot be assumptions, each with the network that lacks it."""
    if network.vehicles:
        count = network.vehicles
        yield f"the limit of {count} vehicle{'s' * (count > 1)}", replace(network, vehicles=0, empty_power=0)
    if network.shop.permutation:
        yield "the one order of the jobs", replace(network, shop=network.shop.replace(permutation=False))


class _Relaxed:
    """A model whose deadlines, latest starts, pins, longest waits, resources and limits are assumptions."""

    def __init__(
        self, network: Network, limits: dict[str, int], stated: dict[str, float], budget: Budget
    ) -> None:
        self._model, self.rules = Model(budget), dict[str, IntVar]()
        never = np.full(network.operation_count, NEVER)
        bounds = LowerBounds(replace(network, latest_start=never, latest_end=never, max_wait=never))
        bounds.crews = []  # their capacities may be given up too
        variables = Variables(self._model, bounds, Fragment.everything(bounds, network.horizon - bounds.tail))
        add_rules(variables)
        profiles = Profiles(variables)
        for operation, task in enumerate(variables.tasks):
            if (latest := int(network.latest_end[operation])) < NEVER:
                self._assume(deadline_of(network, operation), task.end <= latest)
            if (latest := int(network.latest_start[operation])) < NEVER:
                self._assume(latest_start_of(network, operation), task.start <= latest, task.present)
            if (wait := int(network.max_wait[operation])) < NEVER:
                rule = f"the longest wait of {time_of(network, wait)} before {place_of(network, operation)}"
                self._assume(rule, task.start <= variables.tasks[operation - 1].end + wait)
        for number, demand in enumerate(network.demands):
            names = listed([f'"{network.shop.needed_names[name]}"' for name in demand.names])
            is_one = demand.names == demand.suppliers and len(demand.names) == 1
            profiles.add_resource(number, self._flag(f"the capacity {'of' if is_one else 'for'} {names}"))
        for name, value in add_objectives(variables, profiles, tuple(limits)).items():
            self._assume(f"the limit of {shown(stated[name])} on {name}", value <= limits[name])

    def core(self, rules: list[str], budget: Budget) -> list[str] | None:
        """Some of these rules that leave no schedule, or None if that is not shown."""
        status, needed = self._solve(rules, budget)
        return [rule for rule in rules if self.rules[rule].index in needed] if status == INFEASIBLE else None

    def holds(self, rules: list[str], budget: Budget) -> bool:
        return self._solve(rules, budget)[0] in (FEASIBLE, OPTIMAL)

    def _solve(self, rules: list[str], budget: Budget) -> tuple[object, set[int]]:
        model, magnitude = self._model.cp.clone(), self._model.magnitude
        model.proto.assumptions.extend([self.rules[rule].index for rule in rules])
        response = run_solver(model, settings_for(1, 1, 0, magnitude), budget, magnitude >= LARGE_NUMBER)
        return response.status, set(response.sufficient_assumptions_for_infeasibility)

    def _assume(self, rule: str, constraint: BoundedLinearExpression | bool, *conditions: IntVar) -> None:
        self._model.require(constraint, self._flag(rule), *conditions)

    def _flag(self, rule: str) -> IntVar:
        return self.rules.setdefault(rule, self._model.flag(lambda _: 1))
