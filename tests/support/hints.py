"""A hint must give every variable of a CP-SAT model a feasible value."""

from ortools.sat.python import cp_model

from paretoshop.instances.network.evaluator import measure


def assert_hint_holds(problem, schedule):
    model, values = problem.model.cp.clone(), problem.hint_values(schedule)
    assert len(values) == len(model.proto.variables)
    for index, value in enumerate(values):
        model.add(model.get_int_var_from_proto_index(index) == value)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    true_values = measure(problem.network, schedule, list(problem.objectives)).tolist()
    assert [values[variable.index] for variable in problem.objectives.values()] == true_values
