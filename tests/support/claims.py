"""Holding what `solve` and `verify` claim against the oracle's schedules."""

import math

import paretoshop as ps

from support.oracle import Oracle, undominated
from support.real_shops import real_problem
from support.sequence_oracle import SequenceOracle
from support.sparse_shops import sparse_problem
from support.stretched_shops import stretched_problem
from support.tiny_shops import tiny_plant_shop

# In turn. `memetic` proves nothing, but must find a schedule.
METHODS = ["cpsat", "auto", "cpsat", "milp", "cpsat", "auto", "cpsat", "milp", "memetic", "cpsat", "auto"]
VERIFIED_EVERY = 7
SPARSE = 1_000_000  # the first seed of the shops with sparse calendars
PLANTS = -1_000_000  # the last of those with loads, skills, routes, sublots, tanks and own power
MEMETIC_EVALUATIONS = 300
PATIENCE = 5  # times the time limit, for a second run if the first found nothing: the machine may be busy


def slack(value):
    """Results hold floats."""
    return 1e-9 + 1e-12 * abs(value)


def covers(a, b):
    return all(x <= y + slack(y) for x, y in zip(a, b, strict=True))


def beats(a, b):
    return all(x <= y + 4 * math.ulp(y) for x, y in zip(a, b, strict=True)) and not covers(b, a)


def vector(witness, objectives):
    return [float(witness.values[name]) for name in objectives]


def witnesses_for(problem, horizon):
    """Only under a tariff may a horizon that the solver chose cut the front."""
    return Oracle(*problem, horizon=horizon if "tariff" in problem.shop else None).front()


def false_claims(problem, result, witnesses, ask_oracle=True):
    """(kind, explanation) of each claim of a result that a witness refutes."""
    if not result.points:
        # No horizon of the solver's choice excuses an empty result. The bill may then have no least value.
        feasible = witnesses or (ask_oracle and Oracle(problem.shop, ["makespan"], problem.limits).front())
        is_owed = result.method != "memetic" or not (
            problem.limits or "horizon" in problem.shop or not ask_oracle
        )
        if feasible and (is_owed or result.status == "infeasible"):
            yield result.status, f"but this is feasible: {feasible[0].rows}"
        return
    points = result.values.tolist()
    for witness in witnesses:
        values = vector(witness, problem.objectives)
        is_cut = result.horizon is not None and max(row["end"] for row in witness.rows) > result.horizon
        proof = f"{values} is reached by {witness.rows}"
        if result.status == "complete" and not any(covers(point, values) for point in points):
            yield "horizon" if is_cut else "complete", f"the front is {points}, but {proof}"
        elif result.bounds is not None and not any(covers(bound, values) for bound in result.bounds):
            yield "horizon" if is_cut else "bound", f"the bounds are {result.bounds.tolist()}, but {proof}"
        for point, own in zip(result.points, points, strict=True):
            if point.proven and beats(values, own):
                yield "horizon" if is_cut else "proven", f"{own} is called proven, but {proof}"


def false_verdicts(problem, shop, witnesses, seconds):
    """`verify` is given the ends of the oracle's front, and a point that one of them beats."""
    names = problem.objectives
    ends = [witnesses[0], witnesses[-1]][: len(witnesses)]
    claims = [vector(witness, names) for witness in ends]
    claims.append([value + 1 + abs(value) / 100 for value in claims[0]])
    tolerance = {name: 10 * slack(max(abs(claim[i]) for claim in claims)) for i, name in enumerate(names)}
    found = ps.verify(shop, claims, objectives=names, tolerance=tolerance, time_limit=seconds, workers=1)
    for claim, witness, verdict in zip(claims, [*ends, ends[0]], found.verdicts, strict=True):
        last = max(row["end"] for row in witness.rows)
        if found.horizon is not None and last > found.horizon and any("no horizon" in n for n in found.notes):
            continue
        is_wrong = verdict.verdict in ("impossible", "off_grid")
        is_wrong |= verdict.verdict == "optimal" and claim is claims[-1]
        if verdict.verdict == "dominated":
            is_wrong |= not beats([verdict.witness.values[name] - tolerance[name] for name in names], claim)
        if is_wrong:
            yield "verdict", f"{claim} is called {verdict.verdict}, but see {witness.rows}"


def oracle_faults(problem, shop, witnesses):
    """The checker must agree with the oracle, or one of the two is wrong."""
    for witness in witnesses[:1]:
        schedule = ps.Schedule.from_rows(shop, witness.rows, witness.trips)
        [checked] = ps.check(shop.replace(objectives=problem.objectives), schedule).schedules
        if checked.faults:
            yield "oracle", f"{checked.faults[0]}: {witness.rows}"
        elif not all(
            math.isclose(checked.values[n], witness.values[n], rel_tol=1e-7, abs_tol=1e-5)
            for n in problem.objectives
        ):
            yield "oracle", f"the checker has {checked.values} for {witness}"


def solved(shop, problem, method, seed, seconds):
    arguments = {"method": method, "limits": problem.limits, "seed": abs(seed), "workers": 1}
    try:
        if method == "memetic":
            return ps.solve(shop, problem.objectives, evaluations=MEMETIC_EVALUATIONS, **arguments)
        result = ps.solve(shop, problem.objectives, time_limit=seconds, **arguments)
    except ps.InputError as error:
        if method not in ("milp", "memetic") or "cannot express" not in str(error):
            raise
        return solved(shop, problem, "cpsat", seed, seconds)
    if result.status == "unknown" and result.stats["seconds"] > seconds / 2:
        return ps.solve(shop, problem.objectives, time_limit=PATIENCE * seconds, **arguments)
    return result


def problem_of(seed):
    """With its witnesses, unless those are the `Oracle`'s."""
    if seed >= SPARSE:
        problem = sparse_problem(seed - SPARSE)
        found = SequenceOracle(problem.shop).witnesses()
        return problem, [w for w in found if all(w.values[n] <= most for n, most in problem.limits.items())]
    if seed <= PLANTS:
        return stretched_problem(PLANTS - seed, tiny_plant_shop)
    return stretched_problem(-seed) if seed < 0 else (real_problem(seed), None)


def soak_seed(number, kind=None):
    """Unless one is given, the kinds take turns."""
    seeds = {"real": number, "mixed": -number - 1, "sparse": SPARSE + number, "plants": PLANTS - number}
    return seeds[kind or ["real", "mixed", "sparse", "sparse", "plants"][number % 5]]


def examine(seed, seconds, method=None, judge=None):
    """Solve one random shop. Returns a JSON object with the status and the failures, by kind.

    `soak_seed` says which seeds give which kind of shop. `judge` may raise.
    """
    problem, given = problem_of(seed)
    method = method or METHODS[seed % len(METHODS)]
    shop, failures = ps.Shop(**problem.shop), {}
    record = {"seed": seed, "method": method, "status": "error", "failures": failures}
    try:
        result = solved(shop, problem, method, seed, seconds)
        record.update(method=result.method, status=result.status)
        if judge:
            judge(result)
        if given is None:
            witnesses = witnesses_for(problem, result.horizon)
        else:
            last = result.horizon if result.points and any("may cut" in n for n in result.notes) else math.inf
            within = [each for each in given if max(row["end"] for row in each.rows) <= last]
            witnesses = undominated(within, lambda each: vector(each, problem.objectives))
        if seed >= 0:  # the others' values are the checker's own
            failures.update(oracle_faults(problem, shop, witnesses))
        failures.update(false_claims(problem, result, witnesses, ask_oracle=given is None))
        # The other way round, this measures the oracle: does it reach what the solver found?
        known = [vector(witness, problem.objectives) for witness in witnesses]
        record["matched"] = all(any(covers(v, point) for v in known) for point in result.values.tolist())
        if seed % VERIFIED_EVERY == 0 and witnesses and not problem.limits:
            record["verified"] = True
            failures.update(false_verdicts(problem, shop, witnesses, seconds))
    except Exception as error:
        failures["error"] = repr(error)
    return record
