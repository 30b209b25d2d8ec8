"""From a new rule to its proved front, a seeded NSGA-II and a journal's table.

The rule: jobs J1 and J3 share one fixture, which each keeps from its first operation to its last.
"""

from pathlib import Path

import paretoshop as ps

shop = ps.case("kacem-4x5")
last = {job.name: len(job.operations) for job in shop.jobs}


def one_at_a_time(schedule: ps.Schedule) -> bool:
    rows = {(row.job, row.operation): row for row in schedule}
    return any(rows[a, last[a]].end <= rows[b, 1].start for a, b in (("J1", "J3"), ("J3", "J1")))


def one_at_a_time_in_cpsat(model, variables) -> None:
    j1_first = model.new_bool_var("J1 has the fixture first")
    for a, b, holds in (("J1", "J3", j1_first), ("J3", "J1", ~j1_first)):
        model.add(variables.end(a, last[a]) <= variables.start(b, 1)).only_enforce_if(holds)


fixture = ps.Constraint("fixture", one_at_a_time, cpsat=one_at_a_time_in_cpsat)

if __name__ == "__main__":
    exact = ps.solve(shop, constraints=[fixture], method="cpsat", time_limit=300)
    assert exact.status == "complete"
    print(exact.objectives, exact.values.tolist())
    exact.save("fixture-front.json")

    nsga2 = {"method": "nsga2", "parameters": {"population": 30, "timing": True}}
    plan = {
        "name": "A shared fixture",
        "shops": [shop],
        "constraints": [fixture],
        "reference": "fixture-front.json",
        "methods": [nsga2, nsga2 | {"name": "seeded", "warm_start": ps.pick(exact, best="makespan").result}],
        "reference_point": {"makespan": 30, "max_workload": 20, "total_workload": 60},
        "indicators": ["hypervolume_ratio", "coverage"],
        "evaluations": 4000,  # a paper would give each run far more, and take 30 seeds
        "seeds": 5,
        "figures": ["pdf"],
    }
    study = ps.study(plan, "fixture-study", workers=1)
    assert not study.tables["failures"]
    for table in ("journal", "exact"):
        print(Path(study.folder, "tables", f"{table}.tex").read_text(encoding="utf-8"))
