"""Verify a heuristic against the optimal front: how close it comes, and a verdict on each of its points."""

import paretoshop as ps

shop = ps.case("kacem-4x5")
exact = ps.solve(shop, method="cpsat", time_limit=60)
found = ps.solve(shop, method="nsga2", evaluations=1500, seed=1)

comparison = ps.compare([found], reference=exact)
scores = comparison.indicators["nsga2"]
print(f"Against the {comparison.against}: {scores['hypervolume_ratio']:.1%} of the hypervolume,")
print(f"and {scores['exact_found']:.0%} of its {len(exact.points)} points.")

for each in ps.verify(shop, found, time_limit=60).verdicts:
    print(each.values, each.verdict, f"by {each.witness.values}" if each.verdict == "dominated" else "")
    assert each.verdict in ("optimal", "dominated")
