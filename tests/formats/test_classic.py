import json
import re

import pytest

import paretoshop as ps

from support.shops import random_shop
from support.tables import routes, text_file

FLEXIBLE = {"J1": [{"M1": 4, "M3": 6}, {"M2": 0}], "J2": [{"M3": 7}]}
JOB_SHOP = {"J1": [{"M2": 5}, {"M1": 8}], "J2": [{"M1": 3}, {"M2": 9}]}


@pytest.mark.parametrize(
    "text",
    [
        "2 3 1.33\n2 2 1 4 3 6 1 2 0\n1 1 3 7\n",
        "2\t3\r\n2\t2 1 4 3 6\t1 2 0 \r\n1 1 3 7\r\n\r\n",
        "\ufeff# a remark\n2 3 1\n\n2 2 1 4 3 6 1 2 0\n1 1 3 7",
        "2 3\n2 2 0 4 2 6 1 1 0\n1 1 2 7\n",
        "2 3\n2\n2 1 4 3 6\n1 2 0\n1\n1 3 7\n",
    ],
    ids=["plain", "tabs-crlf", "comment", "from-zero", "wrapped"],
)
@pytest.mark.parametrize("name", ["a.fjs", "a.txt"])
def test_spellings_of_a_flexible_shop(tmp_path, text, name):
    assert routes(ps.read(text_file(tmp_path, text, name))) == FLEXIBLE


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.jsp", "# two jobs\n2 2\n1 5 0 8\n0 3 1 9\n"),
        ("a.jsp", "2 2\n2 5 1 8\n1 3 2 9\n"),
        ("a", "+++++\ninstance a\n+++++\nSomebody's 2x2 instance\n2 2\n1 5 0 8\n0 3 1 9\n+++++\n"),
        ("a.txt", "Nb of jobs, Nb of Machines\n2 2 11 22 17 17\nTimes\n5 8\n3 9\nMachines\n2 1\n1 2\n"),
        ("a.txt", "2 2\n5 8\n3 9\n2 1\n1 2\n"),
    ],
)
def test_spellings_of_a_job_shop(tmp_path, name, text):
    assert routes(ps.read(text_file(tmp_path, text, name))) == JOB_SHOP


def test_a_taillard_flow_shop_has_a_row_for_each_machine(tmp_path):
    text = "number of jobs, number of machines :\n3 2 1 1 1\nprocessing times :\n1 2 3\n4 5 6\n"
    assert routes(ps.read(text_file(tmp_path, text, "a.txt")))["J3"] == [{"M1": 3}, {"M2": 6}]


def test_an_unused_machine_is_kept(tmp_path):
    assert len(ps.read(text_file(tmp_path, "1 4\n1 1 2 5\n", "a.fjs")).machines) == 4


def test_changeover_matrices_give_each_operation_a_family(tmp_path):
    never = "1000000 1000000\n"
    shop = ps.read(text_file(tmp_path, f"2 2\n1 1 1 5\n1 2 1 6 2 7\n\n9 2\n3 9\n{never}1000000 9\n", "a.fjs"))
    assert [operation.family for operation in shop.operations()] == ["J1.1", "J2.1"]
    assert [machine.changeovers for machine in shop.machines] == [
        {"J1.1": {"J2.1": 2}, "J2.1": {"J1.1": 3}},
        {},
    ]
    ps.write(shop, tmp_path / "a.fjs")
    assert ps.read(tmp_path / "a.fjs") == shop


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.fjs", "2 2\n1 1 1 5\n1 1 2 5 1\n", 'line 3: a stray "1"'),
        ("a.fjs", "2 2\n2 1 1 5\n1 1 2 5\n", "line 2: the line ends"),
        ("a.fjs", "3 2\n1 1 1 5\n1 1 2 5\n", "line 3: the header promises 3 jobs"),
        ("a.fjs", "1 2\n1 1 1 5\n1 1 2 5\n", "line 3: the jobs that the header promises end here"),
        ("a.fjs", "1 2\n1 1 3 5\n", "line 2: no machine 3"),
        ("a.fjs", "1 2\n1 2 0 5 2 5\n", "line 2: no machine 0"),
        ("a.fjs", "1 2\n1 2 1 5 1 6\n", "line 2: job 1, operation 1 lists machine 1 twice"),
        ("a.fjs", "1 2\n0\n", "line 2: job 1 has no operations"),
        ("a.fjs", "1 2\n1 1 1 -5\n", "line 2: a time must lie between"),
        ("a.fjs", "1 2\n1 1 1 NaN\n", 'line 2: expected a time, not "NaN"'),
        ("a.fjs", "1000000000 2\n1 1 1 5\n", "line 1: the header promises 1,000,000,000 jobs"),
        ("a.fjs", "1 2\n1000000000 1 1 5\n", "line 2: the line ends"),
        ("a.txt", "1 4 2\n2 2 1 2 9 2 3 4 7\n", "one shared time"),
        ("a.data", "1 2 2\n1 (2 (1 5) (2 5))\n0 1 1\n1 0 1\n", "promises 3 rows of travel times"),
        ("a.jsp", "2 2\n0 5 1 8\n1 3\n", "line 3: expected 4 numbers"),
        ("a.txt", "2 2\nTimes\n5 8\n3 9\nMachines\n2 1\n1 1\n", "line 7: a row of the machines matrix"),
        ("a.txt", "1 1\nTimes\n5\nMachines\n1\nNb of jobs\n1 1\nTimes\n5\n", "line 6: a second shop"),
        ("a.txt", "1 2\n1 1 1 1\n", "the numbers fit .fjs and .jsp"),
    ],
)
def test_faults_are_refused_with_line_and_cause(tmp_path, name, text, message):
    with pytest.raises(ps.InputError, match=re.escape(message)):
        ps.read(text_file(tmp_path, text, name))


@pytest.mark.parametrize("name", ["b.fjs", "b.jsp", "b.taillard", "b.txt"])
def test_a_job_shop_survives_each_format(tmp_path, name):
    ps.write(ps.read(text_file(tmp_path, "2 2\n1 5 0 8\n0 3 1 9\n", "a.jsp")), tmp_path / name)
    assert routes(ps.read(tmp_path / name)) == JOB_SHOP


def test_rules_are_dropped_only_on_request_and_by_name(tmp_path):
    shop, path = ps.case("nanjing"), tmp_path / "a.fjs"
    with pytest.raises(ps.InputError, match=r"cannot hold .*transport.*idle_power.*setup"):
        ps.write(shop, path)
    assert not path.exists()
    with pytest.warns(ps.InputWarning, match="transport"):
        ps.write(shop, path, lossy=True)
    assert routes(ps.read(path)) == routes(shop)


def test_lost_labels_are_reported(tmp_path):
    with pytest.warns(ps.InputWarning, match="objectives, source"):
        ps.write(ps.case("kacem-4x5"), tmp_path / "a.fjs")


def test_a_job_shop_format_refuses_a_choice_of_machines(tmp_path):
    with pytest.raises(ps.InputError, match="choice of machines"):
        ps.write(ps.case("kacem-4x5"), tmp_path / "a.jsp", lossy=True)


@pytest.mark.filterwarnings("ignore::paretoshop.InputWarning")
def test_json_keeps_every_field(tmp_path):
    for shop in [ps.case("nanjing"), *map(random_shop, range(20))]:
        ps.write(shop, tmp_path / "a.json")
        assert ps.read(tmp_path / "a.json").to_dict() == shop.to_dict()


def test_a_result_file_gives_its_shop(tmp_path):
    document = {"format": "paretoshop-result/1", "shop": ps.case("workshop").to_dict()}
    assert ps.read(text_file(tmp_path, json.dumps(document), "a.json")) == ps.case("workshop")
