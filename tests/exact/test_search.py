"""The box search on made-up outcomes, where the right answer is plain to see."""

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.exact.bounds.bound_set import update_corners
from paretoshop.exact.bounds.relaxation import Relaxation
from paretoshop.exact.epsilon.formulation import SubproblemResult
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered, nondominated
from paretoshop.fronts.run import NO_LIMIT, Run

from support.runs import new_run
from support.shops import known_fronts

OBJECTIVES = ["makespan", "cost", "quality_loss", "energy"]
ABOVE_THE_FLOORS = 10**7


class ListedRun(Run):
    """Its schedules are their own values."""

    def offer(self, schedule):
        self.archive.add(schedule[None], [schedule])
        return schedule


class Listed:
    def __init__(self, run, outcomes, heeds_known=False):
        self.objectives, self.outcomes, self.heeds_known, self.subproblems = (
            run.objectives,
            outcomes,
            heeds_known,
            [],
        )

    def solve(self, subproblem, budget):
        self.subproblems.append(subproblem)
        limits = [subproblem.limits.get(name, np.inf) for name in self.objectives]
        left = self.outcomes[(self.outcomes <= limits).all(axis=1)]
        if self.heeds_known and subproblem.known:
            left = left[~covered(left, by=np.array([list(point.values()) for point in subproblem.known]))]
        if not len(left):
            return SubproblemResult(bound=NO_LIMIT, proved=True)
        axis = self.objectives.index(subproblem.minimise)
        best = left[left[:, axis].argmin()]
        return SubproblemResult((best,), int(best[axis]), proved=True)


def listed_run(count, **fields):
    return ListedRun(**vars(new_run(ps.case("workshop"), OBJECTIVES[:count], **fields)))


def outcomes(count, dimensions, size=30):
    points = np.random.default_rng(dimensions).dirichlet(np.ones(dimensions), count) ** 0.8
    return ABOVE_THE_FLOORS + (points * size).astype(np.int64)


@pytest.mark.parametrize("merge", [False, True])
@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_search_finds_the_front_and_its_bounds_meet_it(dimensions, merge):
    run, points = listed_run(dimensions), outcomes(40, dimensions)
    search = BoxSearch(run, Listed(run, points, heeds_known=merge), merge=merge)
    gain = search.advance(Budget(), threads=2)
    front = points[nondominated(points)].tolist()
    assert search.complete and gain.points >= len(front)
    assert run.archive.front.values.tolist() == sorted(run.findings.bounds.tolist()) == front


def test_a_known_front_is_proved_in_a_few_merged_questions():
    run, points = listed_run(2), outcomes(400, 2, size=2000)
    run.archive.add(points, list(points))
    formulation = Listed(run, points, heeds_known=True)
    search = BoxSearch(run, formulation, merge=True)
    search.advance(Budget())
    assert search.complete and len(formulation.subproblems) < len(run.archive.front.values) / 10


def test_a_second_search_starts_from_the_first_one_s_bounds():
    run, points = listed_run(3), outcomes(20, 3)
    BoxSearch(run, Listed(run, points)).advance(Budget())
    again = Listed(run, points)
    BoxSearch(run, again).advance(Budget())
    assert not again.subproblems


def test_the_search_ends_although_the_archive_drops_points():
    run, points = listed_run(2, capacity=8), outcomes(60, 2, size=300)
    search = BoxSearch(run, Listed(run, points, heeds_known=True), merge=True)
    search.advance(Budget())
    assert search.complete and sorted(run.findings.bounds.tolist()) == points[nondominated(points)].tolist()


def test_the_first_points_are_spread_over_the_front():
    run, steps = listed_run(2), np.arange(1000)
    formulation = Listed(run, ABOVE_THE_FLOORS + np.column_stack([steps, steps[::-1]]))
    run.findings.bounds = np.full((1, 2), ABOVE_THE_FLOORS)
    BoxSearch(run, StopsAfter(10, formulation, run.budget)).advance(run.budget)
    found = run.archive.front.values[:, 0] - ABOVE_THE_FLOORS
    assert np.diff([0, *found, 1000]).max() < 400


class StopsAfter:
    def __init__(self, count, formulation, budget):
        self.count, self.formulation, self.budget = count, formulation, budget

    def solve(self, subproblem, budget):
        if len(self.formulation.subproblems) + 1 == self.count:
            self.budget.stop()
        return self.formulation.solve(subproblem, budget)


def test_a_large_archive_in_four_objectives_is_no_obstacle():
    run, points = listed_run(4), outcomes(3000, 4, size=10**5)
    run.archive.add(points, list(points))
    formulation = StopsAfter(5, Listed(run, points, heeds_known=True), run.budget)
    assert BoxSearch(run, formulation, merge=True).advance(run.budget).proofs == 5
    assert covered(points, by=run.findings.bounds).all()


def test_timeouts_come_back_with_more_time_and_a_solver_that_gives_up_is_left_alone():
    class GivesUp:
        def solve(self, subproblem, budget):
            allowed.append(budget.remaining)
            return SubproblemResult()

    run, allowed = listed_run(2), []
    search = BoxSearch(run, GivesUp())
    before = run.findings.bounds.tolist()
    search.advance(Budget())
    assert not search.complete and run.findings.bounds.tolist() == before
    assert allowed[-1] > 1000 * max(allowed[:3])


def test_carving_removes_exactly_the_vectors_under_the_vertex():
    grid = np.indices((6, 6, 6)).reshape(3, -1).T
    corners, left = np.zeros((1, 3), dtype=np.int64), np.ones(len(grid), dtype=bool)
    for vertex in np.random.default_rng(0).integers(0, 5, (12, 3)):
        update = update_corners(corners, vertex)
        corners = np.concatenate([corners[update.kept], update.corners])
        left &= (grid > vertex).any(axis=1)
        assert (covered(grid, by=corners) == left).all() and len(nondominated(corners)) == len(corners)


@pytest.mark.parametrize("name", ["kacem-8x8", "kacem-15x10", "workshop", "nanjing-4"])
def test_the_relaxation_is_true_beats_the_floors_and_hands_out_assignments(name):
    for shop, objectives, points in known_fronts(name):
        run, assignments = new_run(shop, objectives), []
        relaxation = Relaxation(run, assignments.append)
        floor = run.findings.bounds
        relaxation.advance(Budget())
        bounds = np.array([list(map(run.network.value, objectives, row)) for row in run.findings.bounds])
        assert relaxation.complete and covered(np.array(points) + 1e-6, by=bounds).all()
        assert not covered(floor, by=run.findings.bounds).any()
        operations = list(range(run.network.operation_count))
        assert assignments and all(
            run.network.operation_of[modes].tolist() == operations for modes in assignments
        )
