"""Run pymoo's NSGA-II from exact seeds, and verify its outcome. It needs the extra "paretoshop[pymoo]"."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

import paretoshop as ps
from paretoshop.pymoo import ShopProblem

problem = ShopProblem("kacem-4x5")
seeds = ps.solve(problem.shop, ["makespan"], method="cpsat", time_limit=60)
outcome = minimize(problem, NSGA2(pop_size=40, **problem.operators(seeds)), ("n_gen", 40), seed=1)
verification = ps.verify(problem.shop, outcome.F, time_limit=60)
print(verification.counts, f"{verification.coverage:.1%} of the exact hypervolume")
assert outcome.F[:, 0].min() == seeds.values.min()
