import json
from itertools import takewhile

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.shops import FIRST_OBJECTIVES, first_objectives
from support.tables import read_quietly, read_with_notes, routes


def test_the_template_uses_every_part_of_the_model_and_needs_no_remark(tmp_path):
    assert paretoshop("template", "--out", tmp_path / "a.xlsx")[0] == 0
    shop, notes = read_with_notes(tmp_path / "a.xlsx")
    assert notes == ""
    assert first_objectives(shop) == FIRST_OBJECTIVES
    assert shop.model_fields_set >= set(takewhile("resources".__ne__, ps.Shop.model_fields)) - {"source"}
    assert {field for machine in shop.machines for field in machine.model_fields_set} >= set(
        takewhile("unlimited".__ne__, ps.Machine.model_fields)
    )
    assert routes(shop)["A-101"] == [{"Saw": 36}, {"Lathe 1": 120, "Lathe 2": 120}, {"Furnace": 90}]


def test_the_flat_template_has_dates(tmp_path):
    assert [job.due for job in read_quietly(ps.template(tmp_path / "a.csv")).jobs] == [300, 240, 300]


def test_the_template_never_replaces_a_file(tmp_path):
    (tmp_path / "a.xlsx").write_text("a day's work")
    assert paretoshop("template", tmp_path / "a.xlsx")[0] == 2
    assert (tmp_path / "a.xlsx").read_text() == "a day's work"


def test_convert_tells_of_ignored_columns(tmp_path):
    (tmp_path / "a.csv").write_text("Job,Step,Machine,Time,Colour\nA,1,M,3,red\n")
    status, _, err = paretoshop("convert", tmp_path / "a.csv", "--out", tmp_path / "a.json")
    assert status == 0
    assert 'ignored the column "Colour"' in err
    assert ps.read(tmp_path / "a.json").operation_count == 1


def test_convert_sets_objectives(tmp_path):
    ps.convert("kacem-4x5", tmp_path / "a.csv", "flow_time")
    assert ps.read(tmp_path / "a.csv").objectives == ("flow_time",)


def test_convert_exports_a_milp(tmp_path):
    status, _, _ = paretoshop(
        "convert", "kacem-4x5", "--out", tmp_path / "a.lp", "--limit", "total_workload=33"
    )
    assert status == 0
    assert "Minimize" in (tmp_path / "a.lp").read_text()


@pytest.mark.parametrize(
    "arguments", [["a.doc"], ["a.fjs"], ["a.json", "--limit", "energy=1"], ["no/a.json"]]
)
def test_convert_refuses(tmp_path, arguments):
    assert paretoshop("convert", "nanjing", "--out", tmp_path / arguments[0], *arguments[1:])[0] == 2
    assert not list(tmp_path.iterdir())


def test_generate_prints_or_writes_the_same_shop(tmp_path):
    arguments = ["generate", "flow", "--jobs", "4", "--seed", "3"]
    paretoshop(*arguments, "--out", tmp_path / "a.json")
    printed = ps.Shop.from_dict(json.loads(paretoshop(*arguments)[1]))
    assert printed == ps.read(tmp_path / "a.json") == ps.generate("flow", jobs=4, seed=3)


def test_cases_lists_every_case():
    listed = [line.split()[0] for line in paretoshop("cases")[1].splitlines()[2:]]
    assert listed == list(ps.cases())
