"""The user's own constraints and objectives in a model, each held against its Python function."""

from collections.abc import Sequence
from fractions import Fraction
from numbers import Integral

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr
from ortools.sat.python.cp_model_helper import FlatIntExpr

from paretoshop.exact.cpsat.operation import OperationVars
from paretoshop.exact.cpsat.variables import Variables
from paretoshop.fronts.own_objectives import LARGEST_WHOLE, Objective, Violation
from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints

_ROWS_SHOWN = 8


class ScheduleVariables:
    """What a `cpsat` function gets. Jobs and machines go by name, and operations count from 1.

    They count along the route that is taken, so all routes of the job must have that many.

    Attributes:
        tick: The unit of `start` and `end`, in the shop's time unit.
    """

    def __init__(self, variables: Variables) -> None:
        self._variables, network = variables, variables.network
        self.tick: Fraction = network.tick
        self._jobs = {job.name: index for index, job in enumerate(network.shop.jobs)}
        self._machines = {machine.name: index for index, machine in enumerate(network.shop.machines)}
        self._cp = variables.model.cp
        self._false = self._cp.new_int_var(0, 0, "")

    def start(self, job: str, operation: int) -> IntVar:
        return self._on_route([task.start for task in self._tasks(job, operation)])

    def end(self, job: str, operation: int) -> IntVar:
        return self._on_route([task.end for task in self._tasks(job, operation)])

    def runs_on(self, job: str, operation: int, machine: str) -> IntVar:
        """A literal, which is false for a machine that cannot do the operation."""
        tasks, index = self._tasks(job, operation), _index("machine", machine, self._machines)
        return self._on_route([task.on.get(index, self._false) for task in tasks])

    def takes(self, job: str, route: str) -> IntVar:
        """A literal: whether the job takes the route of this name."""
        network, routes = self._variables.network, self._routes(job)
        _index(
            f'route of job "{job}" named',
            route,
            dict.fromkeys((each.name for each in network.shop.jobs[self._jobs[job]].routes), 0),
        )
        flags = (self._variables.taken[each] for each in routes if network.route_names[each] == route)
        return next(flags, self._false)

    def _routes(self, job: str) -> range:
        index = _index("job", job, self._jobs)
        return range(*self._variables.network.first_routes[index : index + 2])

    def _tasks(self, job: str, operation: int) -> list[OperationVars]:
        """One on each route."""
        network, routes = self._variables.network, self._routes(job)
        given = network.shop.jobs[self._jobs[job]]
        count = min(len(each.operations) for each in given.routes) if given.routes else len(given.operations)
        if not isinstance(operation, Integral) or not 1 <= operation <= count:
            scope = " on all of its routes" * bool(given.routes)
            raise InputError(f'job "{job}" has the operations 1 to {count}{scope}, not {quoted(operation)}')
        return [self._variables.tasks[network.first_operation[route] + operation - 1] for route in routes]

    def _on_route(self, alternatives: list[IntVar]) -> IntVar:
        """Off the route taken, times and flags are at their lowest."""
        if len(alternatives) == 1:
            return alternatives[0]
        largest = self._cp.new_int_var(
            0, max(_range_of(self._cp, each.index)[1] for each in alternatives), ""
        )
        self._cp.add_max_equality(largest, alternatives)
        return largest


class OwnFunctions:
    """Adds them to the model.

    Attributes:
        values: A variable for each. That of a constraint is 0.
        least, magnitude: The lowest value of each, and the largest of any new variable in either sign.
    """

    def __init__(self, variables: Variables, functions: Sequence[Objective]) -> None:
        self._functions, self._network, model = functions, variables.network, variables.model.cp
        self.values, self.least, self.magnitude = dict[str, IntVar](), dict[str, int](), 0
        if not functions:
            return
        first, named = len(model.proto.variables), ScheduleVariables(variables)
        for own in functions:
            try:
                self.values[own] = _added(own, model, named)
            except Exception as error:
                cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                raise InputError(f'the cpsat function of "{own}": {cause}') from error
            self.least[own] = _range_of(model, self.values[own].index)[0]
        ranges = (_range_of(model, index) for index in range(first, len(model.proto.variables)))
        self.magnitude = max(max(-low, high) for low, high in ranges)
        self._converter = Converter(self._network)

    def confirm(self, solution: Ints, ticks: Solution) -> None:
        """An expression may lie above the true value until it is minimised, but never below."""
        if not (self._functions and self._network.exact_times):  # rounded times are not the true ones
            return
        schedule = self._converter.to_schedule(ticks)
        for own in self._functions:
            if (true := own(schedule)) > (stated := int(solution[self.values[own].index])):
                claim = f"gives {stated} where its Python function gives {true:.0f}"
                if isinstance(own, Violation):
                    claim = "allows a schedule that its check refuses"
                rows = [f"{r.job} {r.operation} on {r.machine} at {r.start:g}" for r in schedule]
                listed = ", ".join(rows[:_ROWS_SHOWN]) + ", ..." * (len(rows) > _ROWS_SHOWN)
                raise InputError(f'the cpsat function of "{own}" {claim}: {listed}')


def _added(own: Objective, model: CpModel, named: ScheduleVariables) -> IntVar:
    assert own.cpsat, "the method has refused it"
    returned = own.cpsat(model, named)
    if model.has_objective() or len(model.proto.assumptions) or len(model.proto.solution_hint.vars):
        raise InputError("it may add variables and constraints, but no objective, assumption or hint")
    value = model.new_int_var(0, 0, "") if isinstance(own, Violation) else _defined(model, returned)
    if fault := model.validate():
        raise InputError(f"CP-SAT refuses the model: {' '.join(fault.split()):.200}")
    return value


def _defined(model: CpModel, expression: object) -> IntVar:
    if isinstance(expression, Integral):
        expression = LinearExpr.constant(int(expression))
    if not isinstance(expression, LinearExpr) or not expression.is_integer():
        raise InputError(f"it must return a linear expression with whole factors, not {quoted(expression)}")
    flat = FlatIntExpr(expression)
    ends = [
        [factor * end for end in _range_of(model, variable.index)]
        for variable, factor in zip(flat.vars, flat.coeffs, strict=True)
    ]
    low, high = (flat.offset + sum(map(pick, ends)) for pick in (min, max))
    if max(-low, high) >= LARGEST_WHOLE:
        raise InputError("its value could pass 2^53. Give its variables smaller domains")
    value = model.new_int_var(low, high, "")
    model.add(value == expression)
    return value


def _range_of(model: CpModel, index: int) -> tuple[int, int]:
    domain = list(model.proto.variables[index].domain)
    return domain[0], domain[-1]


def _index(kind: str, name: str, known: dict[str, int]) -> int:
    if name not in known:
        raise InputError(f"no {kind} {quoted(name)}.{suggestion(name, known)}")
    return known[name]
