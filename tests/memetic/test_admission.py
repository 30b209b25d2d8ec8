"""The order in which jobs are let into the shop."""

import paretoshop as ps
from paretoshop.heuristics.search.admission import by_apparent_cost, in_turn
from paretoshop.instances.objectives import TimeCost

from support.runs import new_run

WEIGHTED = TimeCost("due", weighted=True)


def order_of(*jobs, term=WEIGHTED):
    """For jobs of one operation on one machine, each given as its time, due date and weight."""
    listed = [
        {
            "name": f"J{index}",
            "due": due,
            "weight": weight,
            "operations": [{"options": [{"machine": "M", "time": time}]}],
        }
        for index, (time, due, weight) in enumerate(jobs)
    ]
    network = new_run(ps.Shop(machines=[{"name": "M"}], jobs=listed), ["weighted_tardiness"]).network
    span = sum(time for time, _, _ in jobs)
    queue = by_apparent_cost(network, term, span, 0.05)
    return queue.tolist(), in_turn(network, queue, span).tolist()


def test_jobs_that_can_be_on_time_go_by_their_slack_whatever_their_weights():
    assert order_of((10, 300, 9), (10, 100, 1), (10, 200, 3)) == ([1, 2, 0], [20, 0, 10])


def test_late_jobs_go_by_their_weight_for_their_work():
    assert order_of((10, 1, 1), (20, 3, 6), (5, 2, 1)) == ([1, 2, 0], [25, 0, 20])


def test_each_objective_has_its_own_order():
    jobs = (10, 21, 1), (20, 43, 6), (5, 12, 1)
    assert order_of(*jobs, term=TimeCost("release"))[0] == [2, 0, 1]
    assert order_of(*jobs, term=TimeCost("due", join="max"))[0] == [0, 2, 1]
