"""The public layouts of shops with workers' times, several sites or ovens."""

import pytest

import paretoshop as ps

from support.tables import read_quietly, routes, text_file

WORKERS = "2 2 2\n2 2 1 2 1 5 2 7 2 1 2 4 1 2 1 1 3\n1 1 1 1 2 6\n"
SITES = "3\n2\n2\n1 2\n3 4\n5 6\n"
OVENS = """% two ovens
l=30; a=2;
setup_costs=[|0,3,
|4,0,
|0,0|];
setup_times=[|0,1,|2,0,|0,0|];
m=2; min_cap=[0,0]; max_cap=[5,8];
initState=[1,2];
s=2;
m_a_s = [|2,15,|0,30|];
m_a_e = [|10,25,|30,30|];
n=3;
eligible_machine = [{1},
{2,1},
{2}];
earliest_start=[0,1,2]; latest_end=[6,6,4];
min_time=[3,4,5]; max_time=[4,6,5];
size=[2,3,6]; attribute=[1,1,2];
mult_factor_total_runtime=2; mult_factor_finished_toolate=100;
mult_factor_total_setuptimes=0; mult_factor_total_setupcosts=1;
"""


def options_of(shop):
    return [[(each.machine, *each.needs, each.time) for each in step.options] for step in shop.operations()]


@pytest.mark.parametrize("name", ["a.fjsw", "a.fjs", "a.txt"])
def test_each_worker_is_an_option(tmp_path, name):
    shop = ps.read(text_file(tmp_path, WORKERS, name))
    first = [("M1", "W1", 5), ("M1", "W2", 7), ("M2", "W2", 4)]
    assert options_of(shop) == [first, [("M2", "W1", 3)], [("M1", "W2", 6)]]
    assert [(each.name, each.capacity) for each in shop.resources] == [("W1", 1), ("W2", 1)]


@pytest.mark.parametrize("text", [SITES, "3 2\n2\n0 1 1 2\n0 3 1 4\n0 5 1 6\n"])
def test_identical_flow_shops(tmp_path, text):
    shop = ps.read(text_file(tmp_path, text, "a.txt"))
    assert shop.permutation and [job.route_names for job in shop.jobs] == [["F1", "F2"]] * 3
    assert routes(shop.on_routes({"J1": "F1", "J2": "F2", "J3": "F1"})) == {
        "J1": [{"F1M1": 1}, {"F1M2": 2}],
        "J2": [{"F2M1": 3}, {"F2M2": 4}],
        "J3": [{"F1M1": 5}, {"F1M2": 6}],
    }


def test_each_site_gets_its_own_workers_and_buffers(tmp_path):
    path = text_file(tmp_path, WORKERS, "a.fjsw")
    shop = ps.read(path, format="sites=3,blocking")
    assert options_of(shop)[-1] == [("F3M1", "F3W2", 6)]
    assert (len(shop.machines), len(shop.buffers), len(shop.resources)) == (6, 6, 6)
    two = ps.read(path, format="two-sites")
    assert [(machine.power, machine.idle_power) for machine in two.machines] == [(4, 1)] * 4
    assert (two.objectives, two.idle_window) == (("makespan", "energy"), "until_last")


@pytest.mark.parametrize("name", ["a.dzn", "a.txt"])
def test_ovens(tmp_path, name):
    shop = ps.read(text_file(tmp_path, OVENS, name))
    assert [machine.downtime for machine in shop.machines] == [((0, 2), (10, 15), (25, 30)), ()]
    assert [(m.load_capacity, m.family) for m in shop.machines] == [(5, "a1"), (8, "a2")]
    assert (shop.machines[0].changeovers["a2"]["a1"], shop.machines[0].changeover_costs["a1"]["a2"]) == (2, 3)
    # J1 and J2 share a load of 4 in the first oven. J3 takes 5 in the second, and is late.
    result = ps.solve(shop, method="nsga2", evaluations=200)
    assert result.values.tolist() == [[2 * (4 + 5) + 100]]


@pytest.mark.parametrize(
    ("name", "text", "layout", "message"),
    [
        ("a.fjsw", WORKERS.replace("1 2 6", "1 3 6"), None, "line 3: no worker 3"),
        ("a.fjsw", WORKERS.replace("5 2 7", "5 1 7"), None, "line 2: .*worker 1 on machine 1 twice"),
        ("a.fjsw", WORKERS[:-3], None, "line 3: the line ends where a time"),
        ("a.txt", SITES[:-4], None, "promises 3 jobs"),
        ("a.txt", SITES.replace("2\n2", "2\n0"), "sites", "line 1: .*sites, not 0"),
        ("a.txt", "1 2\n2\n1 5 0 6\n", "sites", "line 3: .*in their order"),
        ("a.txt", SITES, "sites=2", "routes cannot be copied"),
        ("a.fjsw", WORKERS, "sites=1.5", "a whole number of sites"),
        ("a.dzn", OVENS.replace("[0,0];", "[0,2];"), None, "line 7: min_cap must be 0"),
        ("a.dzn", OVENS.replace("[2,3,6]", "[2,3]"), None, "line 18: expected 3 numbers in size"),
        ("a.dzn", OVENS.replace("[3,4,5]", "[3,4.5,5]"), None, 'line 17: .*min_time, not "4.5"'),
        ("a.dzn", OVENS.replace("{2}", "{3}"), None, "line 13: eligible_machine counts from 1 to 2"),
        ("a.dzn", OVENS.replace("s=2;", ""), None, "has not given s"),
    ],
)
def test_a_fault_is_named(tmp_path, name, text, layout, message):
    with pytest.raises(ps.InputError, match=message):
        ps.read(text_file(tmp_path, text, name), format=layout)


def test_classic_formats_lose_nothing_unsaid(tmp_path):
    out, workers = tmp_path / "out.fjs", ps.read(text_file(tmp_path, WORKERS, "a.fjsw"))
    with pytest.raises(ps.InputError, match="cannot hold a choice of routes"):
        ps.write(ps.generate("sites"), out, lossy=True)
    with pytest.raises(ps.InputError, match=r"cannot hold .*load_capacity.*size.*max_time"):
        ps.write(ps.read(text_file(tmp_path, OVENS, "a.dzn")), out)
    with pytest.raises(ps.InputError, match="needs, several options on one machine"):
        ps.write(workers, out)
    with pytest.warns(ps.InputWarning, match="several options on one machine"):
        ps.write(workers, out, lossy=True)
    assert routes(read_quietly(out)) == {"J1": [{"M1": 5, "M2": 4}, {"M2": 3}], "J2": [{"M1": 6}]}


def test_generated_sites_have_their_own_times_and_trips():
    shop = ps.generate("sites", sites=3, jobs=4, machines=2, features="all", seed=2)
    assert shop == ps.generate("sites", sites=3, jobs=4, machines=2, features="all", seed=2)
    assert (len(shop.machines), len(shop.buffers), shop.operation_count) == (6, 6, 60)
    assert shop.transport.times["F3M1"] == {"F3M2": shop.transport.times["F1M1"]["F1M2"]}
    times = [
        [each.time for step in route.operations for each in step.options] for route in shop.jobs[0].routes
    ]
    assert times[0] != times[1] != times[2]
    assert len(ps.generate("speeds", shop).machines[5].speeds) == 5
