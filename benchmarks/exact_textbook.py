"""The peer in exact_speed.py: the usual interval model in CP-SAT, and the usual epsilon-constraint loop.

The solver keeps its default settings. The model covers the shops of that benchmark: transport, buffers,
idle windows and seven objectives.
"""

import time

from ortools.sat.python import cp_model

from paretoshop.instances.network.network import NO_BUFFER


def textbook_front(shop, objectives, seconds, workers):
    """The front of a compiled shop as sorted integer tuples, or None if time runs out."""
    deadline = time.perf_counter() + seconds
    model, values = plain_model(shop, objectives)

    def lexicographic_minimum(limits):
        copy, point = model.clone(), []
        variables = [copy.get_int_var_from_proto_index(value.index) for value in values]
        for variable, limit in zip(variables, limits, strict=True):
            if limit is not None:
                copy.add(variable <= limit)
        for variable in variables:
            solver = cp_model.CpSolver()
            solver.parameters.num_workers = workers
            solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 0.001)
            copy.minimize(variable)
            status = solver.solve(copy)
            if status == cp_model.INFEASIBLE:
                return None
            if status != cp_model.OPTIMAL:
                raise TimeoutError
            point.append(solver.value(variable))
            copy.add(variable <= point[-1])
        return tuple(point)

    def sweep(limits):
        """Tighten the last free objective past the worst value found under it, until nothing is left."""
        free = len(objectives) - len(limits)
        if free == 1:
            point = lexicographic_minimum([None, *limits])
            return [point] if point else []
        points, limit = [], None
        while found := sweep([limit, *limits]):
            points += found
            limit = max(point[free - 1] for point in found) - 1
        return points

    try:
        points = set(sweep([]))
    except TimeoutError:
        return None
    return sorted(p for p in points if not any(q != p and all(map(int.__le__, q, p)) for q in points))


def plain_model(shop, objectives):
    model, horizon = cp_model.CpModel(), shop.horizon
    operations, machines = range(shop.operation_count), range(shop.machine_count)
    machine_of, duration = shop.machine.tolist(), shop.duration.tolist()

    def new_time():
        return model.new_int_var(0, horizon, "")

    start, end = [new_time() for _ in operations], [new_time() for _ in operations]
    leave, uses = list(end), [model.new_bool_var("") for _ in machine_of]
    trips, stays = [], [[] for _ in shop.capacity]
    for before, after in shop.consecutive_operations():
        trip = new_time() if shop.has_transport else 0
        if shop.has_transport:
            for a in shop.modes_of(before):
                for b in shop.modes_of(after):
                    travel = int(shop.trip[machine_of[a], machine_of[b]])
                    model.add(trip == travel).only_enforce_if(uses[a], uses[b])
        (buffer,) = {shop.buffer_of[machine_of[mode]] for mode in shop.modes_of(after)}
        if buffer != NO_BUFFER:
            assert shop.capacity[buffer] == 1 and not shop.has_transport
            leave[before] = new_time()
            model.add(leave[before] >= end[before])
            stays[buffer].append(model.new_interval_var(leave[before], new_time(), start[after], ""))
        model.add(start[after] >= leave[before] + trip)
        trips.append(trip)
    for job, release in enumerate(shop.release.tolist()):
        model.add(start[shop.first_operation[job]] >= release)

    holds = [[] for _ in machines]
    for o in operations:
        model.add_exactly_one(uses[mode] for mode in shop.modes_of(o))
        model.add(end[o] == start[o] + sum(duration[mode] * uses[mode] for mode in shop.modes_of(o)))
        for mode in shop.modes_of(o):
            size = duration[mode] if leave[o] is end[o] else model.new_int_var(duration[mode], horizon, "")
            interval = model.new_optional_interval_var(start[o], size, leave[o], uses[mode], "")
            holds[machine_of[mode]].append(interval)
    for intervals in (*holds, *stays):
        model.add_no_overlap(intervals)

    def chosen(per_mode):
        return cp_model.LinearExpr.weighted_sum(uses, per_mode.tolist())

    def maximum(expressions):
        largest = new_time()
        model.add_max_equality(largest, expressions)
        return largest

    def idle_energy():
        assert shop.shop.idle_window != "makespan"
        drawn = 0
        for m in (m for m in machines if shop.idle_power[m]):
            first, last, idle = (
                new_time() if shop.shop.idle_window == "first_to_last" else 0,
                new_time(),
                new_time(),
            )
            for mode in (mode for mode, machine in enumerate(machine_of) if machine == m):
                model.add(first <= start[shop.operation_of[mode]]).only_enforce_if(uses[mode])
                model.add(last >= end[shop.operation_of[mode]]).only_enforce_if(uses[mode])
            model.add(idle == last - first - loads[m])
            drawn += int(shop.idle_power[m]) * idle
        return drawn

    completions = [end[last] for last in shop.last_operation]
    makespan, loads = maximum(completions), [chosen(shop.duration * (shop.machine == m)) for m in machines]
    expressions = {
        "makespan": lambda: makespan,
        "total_workload": lambda: chosen(shop.duration),
        "max_workload": lambda: maximum(loads),
        "cost": lambda: chosen(shop.cost) + int(shop.material_cost.sum()),
        "weighted_tardiness": lambda: sum(
            int(weight) * maximum([0, done - int(due)])
            for weight, done, due in zip(shop.weight, completions, shop.due, strict=True)
        ),
        "idle_energy": idle_energy,
        "energy": lambda: (
            chosen(shop.energy)
            + idle_energy()
            + shop.transport_power * sum(trips)
            + shop.auxiliary_power * makespan
        ),
    }
    values = [model.new_int_var(0, 2**40, "") for _ in objectives]
    for value, name in zip(values, objectives, strict=True):
        model.add(value == expressions[name]())
    return model, values
