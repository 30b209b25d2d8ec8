"""Shops and fronts as papers, repositories and libraries lay them out."""

import json
import re

import numpy as np
import pytest
from scipy.io import savemat

import paretoshop as ps
from paretoshop.front_sources import read_front

from support.tables import read_quietly, read_with_notes, routes, text_file, workbook

FLOW = {"J1": [{"M1": 1}, {"M2": 2}], "J2": [{"M1": 3}, {"M2": 4}], "J3": [{"M1": 5}, {"M2": 6}]}
JOB_SHOP = {"J1": [{"M2": 5}, {"M1": 8}], "J2": [{"M1": 3}, {"M2": 9}]}
TAILLARD = "number of jobs, number of machines :\n3 2 1 1 1\nprocessing times :\n{} 3 5\n2 4 6\n"


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("a.csv", "Job,M1,M2\nJ1,1,2\nJ2,3,4\nJ3,5,6\n", {}),
        ("a.csv", "A flow shop\n\n;M1 (h);M2 (h)\nJ1;1,0;2\nJ2;3;4\n\nJ3;5;6\n", {}),
        ("a.csv", "M1,Job,M2\n[h],,[h]\n1,J1,2\n3,J2,4\n5,J3,6\n", {}),
        ("a.csv", "Machine,J1,J2,J3\nM1,1,3,5\nM2,2,4,6\n", {}),
        ("a.txt", "3 2\n1 2\n3 4\n5 6\n", {}),
        ("a.txt", "3 2\n1 3 5\n2 4 6\n", {}),
        ("a.txt", "1 2\n3 4\n5 6\n", {"format": "flow"}),
        ("a.csv", "1;2\n3;4\n5;6\n", {"format": "flow"}),
        ("a.txt", "3\n2\n1 1\n1 2\n3 4\n5 6\n", {}),
        ("a.txt", TAILLARD.format(9) + TAILLARD.format(1), {"index": 2}),
        ("a.json", '{"processing_times": [[1, 2], [3, 4], [5, 6]]}', {}),
    ],
)
def test_spellings_of_a_flow_shop(tmp_path, name, text, options):
    assert routes(read_quietly(text_file(tmp_path, text, name), **options)) == FLOW


@pytest.mark.parametrize(
    "document",
    [
        {"times": [[5, 8], [3, 9]], "machines": [[2, 1], [1, 2]]},
        [[[1, 5], [0, 8]], [[0, 3], [1, 9]]],
        {"jobs_data": [[{"machine": 1, "duration": 5}, [0, 8]], [[0, 3], [1, 9]]]},
        [{"name": "one", "duration_matrix": [[5, 8], [3, 9]], "machines_matrix": [[1, 0], [0, 1]]}],
    ],
)
def test_a_job_shop_in_json(tmp_path, document):
    assert routes(ps.read(text_file(tmp_path, json.dumps(document), "a.json"))) == JOB_SHOP


@pytest.mark.parametrize("times", ["|O1|O2\nJ1|5|8\nJ2|3|9", "Job|M1|M2\nJ1|8|5\nJ2|3|9"])
def test_a_job_shop_on_two_sheets(tmp_path, times):
    path = workbook(tmp_path, Machines="|Op 1|Op 2\nJ2|1|2\nJ1|2|1", Times=times)
    assert routes(read_quietly(path)) == JOB_SHOP


def test_a_row_for_each_job_may_skip_a_machine_and_have_a_due_date(tmp_path):
    shop = read_quietly(text_file(tmp_path, "Order,Cut,Weld,Paint,Due\nA,1,-,2,9\nB,3,4,5,20\n"))
    assert (routes(shop)["A"], shop.jobs[1].due) == ([{"Cut": 1}, {"Paint": 2}], 20)


@pytest.mark.parametrize(
    ("text", "options", "vehicles"),
    [
        ("1 2 3\n1 (2 (1 5) (2 6))\n", {}, 3),
        ("1 2 3\n1 2 1 5 2 6\n", {}, 2),
        ("1 2\n1 2 1 5 2 6\n", {"format": "vehicles=4"}, 4),
    ],
)
def test_travel_times_and_vehicles(tmp_path, text, options, vehicles):
    shop, notes = read_with_notes(text_file(tmp_path, f"{text}0 1 2\n3 0 4.5\n5 6 0", "a.dat"), **options)
    assert (shop.transport.vehicles, shop.transport.times["M1"]) == (
        vehicles,
        {"Station": 3, "M1": 0, "M2": 4.5},
    )
    assert ("vehicles are assumed" in notes) == (vehicles == 2)


def test_lengths_powers_and_prices_in_three_files(tmp_path):
    files = [
        text_file(tmp_path, text, f"a_{kind}7.txt")
        for kind, text in (("p", "2\n1\n"), ("e", "3\n4\n"), ("c", "6\n5\n1\n"))
    ]
    shop = ps.read(files[0])
    assert routes(shop) == {"J1": [{"M1": 2, "M2": 2}], "J2": [{"M1": 1, "M2": 1}]}
    assert (shop.horizon, shop.tariff.prices, shop.machines[1].power) == (3, ((0, 6), (1, 5), (2, 1)), 4)


def test_rules_of_the_literature(tmp_path):
    path = text_file(tmp_path, "2 2\n1 5 0 8\n0 3 1 9\n", "a.jsp")
    shop = ps.read(path, format="jsp,tardiness=1.5,no-wait,operators=1,blocking")
    assert [(job.due, job.weight, job.operations[1].max_wait) for job in shop.jobs] == [
        (19, 4, 0),
        (18, 2, 0),
    ]
    assert (shop.objectives, len(shop.buffers), shop.resources[0].capacity) == (("weighted_tardiness",), 2, 1)
    assert all(option.needs == {"Operator": 1} for option in shop.options())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "2 2\n1 2\n3 4\n", "the numbers fit flow and flow-by-machine"),
        ("a.txt", "7 7 7 7\n1 2 3\n", "fit no layout"),
        ("a.txt", "3\n2\n1 1\n1 2\n3 4\n", "promises 4 lines of machines and of times"),
        ("a.txt", "2 2 1\n0 1\n1 5\n1 0 3\n1 0 4\n", "line 3: no operation 5: the header promises 0 to 1"),
        ("a.txt", "2 2 1\n0 1\n1 0\n1 0 3\n1 0 4\n", "cycle"),
        ("a.csv", "Job,M2,M1\nJ1,1,2\n", "the route could be M2, M1"),
        ("a.csv", "Job,O1,O2\nJ1,1,2\n", '"Machine sequence"'),
        ("a.csv", "Job,M1,M2\nJ1,1,2\nJ2,3,four\n", "row 3, column C (M2): expected a number"),
        ("a.json", '{"times": [[1, 2]], "machines": [[0]]}', "job 1: 1 entries do not go with 2"),
    ],
)
def test_refusals_name_their_own_layout(tmp_path, name, text, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        ps.read(text_file(tmp_path, text, name))


@pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
@pytest.mark.parametrize(
    ("text", "objectives"),
    [
        ("10\t7\t\n12\t5\t\n", None),
        ("10,7\n12,5\n", None),
        ("# found by NSGA-II\n1.0e+01 7.0e+00\n\n12 5\n", None),
        (",0,1\n0,10,7\n1,12,5\n", None),
        ("dec1,obj1,obj2\n0.3,10,7\n0.1,12,5\n", None),
        ("# makespan energy\n10 7\n12 5\n", ("makespan", "energy")),
    ],
)
def test_spellings_of_a_front(tmp_path, text, objectives):
    front = read_front(text_file(tmp_path, text, "FUN.txt"), "a")
    assert (front.objectives, front.values.tolist()) == (objectives, [[10, 7], [12, 5]])


def test_fronts_in_numpy_and_matlab_files(tmp_path):
    np.save(tmp_path / "a.npy", [[10, 7], [12, 5]])
    savemat(tmp_path / "a.mat", {"PopDec": np.eye(2), "PopObj": [[10, 7], [12, 5]]})
    for name in ("a.npy", "a.mat"):
        assert read_front(tmp_path / name, "a").values.tolist() == [[10, 7], [12, 5]]


def test_runs_are_told_apart_and_shops_are_not_mixed(tmp_path):
    runs = text_file(tmp_path, "seed,makespan,energy\n1,10,7\n2,12,5\n", "a.csv")
    assert list(ps.compare([runs]).indicators) == ["run 1", "run 2"]
    with pytest.raises(ps.InputError, match="several shops"):
        ps.compare([text_file(tmp_path, "instance,makespan,energy\nx,10,7\ny,12,5\n", "a.csv")])


@pytest.mark.parametrize("titles", ["M1,M2,r_j,d_j,w_j", "p1,p2,r,d,w", "Saw,Mill,rj,dj,wj"])
def test_the_symbols_of_papers_are_no_machines(tmp_path, titles):
    job = read_quietly(text_file(tmp_path, f"Job,{titles}\nJ1,1,2,3,10,4\nJ2,4,5,0,12,1\n")).jobs[0]
    assert (len(job.operations), job.release, job.due, job.weight) == (2, 3, 10, 4)


@pytest.mark.parametrize("titles", ["Machine 1,Time 1,Machine 2,Time 2", "Saw,Saw setup,Mill,Mill setup"])
def test_columns_in_pairs_are_no_flow_shop(tmp_path, titles):
    with pytest.raises(ps.InputError, match=r"column C .* this unknown column holds numbers"):
        ps.read(text_file(tmp_path, f"Job,{titles}\nJ1,1,3,2,4\nJ2,2,5,1,6\n"))


def test_a_stated_number_of_jobs_turns_a_matrix(tmp_path):
    def read(jobs):
        text = json.dumps({"n_jobs": jobs, "processing_times": [[1, 3, 5], [2, 4, 6]]})
        return read_quietly(text_file(tmp_path, text, "a.json"))

    assert routes(read(3)) == FLOW
    with pytest.raises(ps.InputError, match="2 rows, but there are said to be 4 jobs"):
        read(4)


def test_numbered_objectives_keep_their_numbers_and_a_common_factor_is_not_lost(tmp_path):
    assert read_front(text_file(tmp_path, "f2,f1\n32,11\n"), "a").values.tolist() == [[11, 32]]
    with pytest.raises(ps.InputError, match="row 1 holds a factor"):
        read_front(text_file(tmp_path, "  1.0e+03 *\n\n  1.1000  3.2000\n  1.2000  3.0000\n", "a.txt"), "a")
