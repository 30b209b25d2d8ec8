"""Seed a population with exact schedules: each objective's optimum, from which NSGA-II fills in the rest."""

import paretoshop as ps

shop, objectives = ps.case("workshop"), ["makespan", "cost"]
seeds = [ps.solve(shop, [name], method="cpsat", time_limit=60).points[0] for name in objectives]

cold = ps.solve(shop, objectives, method="nsga2", evaluations=3000, seed=1)
seeded = ps.solve(shop, objectives, method="nsga2", evaluations=3000, seed=1, warm_start=seeds)
# With exact_seconds=2 in place of the warm start, solve finds seeds by itself.

for name, scores in ps.compare({"cold": cold, "seeded": seeded}).indicators.items():
    print(f"{name}: {scores['points']} points, {scores['hypervolume_ratio']:.1%} of the joint hypervolume")
assert (seeded.values.min(axis=0) <= cold.values.min(axis=0)).all()
