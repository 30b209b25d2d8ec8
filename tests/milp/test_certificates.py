"""A certificate confirms a true front and nothing else, with no help from paretoshop."""

import ast
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop.certificates import check

from support.cli import paretoshop
from support.milp_shops import random_flow_shop
from support.plant_shops import with_routes
from support.shops import DATA, first_objectives, random_shop


def proved(shop, objectives=None, **more):
    return ps.solve(shop, objectives, method="cpsat", workers=1, time_limit=300, **more)


def confirms(result, folder):
    ps.certify(result, folder)
    try:
        return bool(check.check(folder, []))
    except check.RefutedError as cause:
        assert "does not find" in str(cause)
        return False


def assert_only_the_whole_front_is_confirmed(result, folder, missing):
    assert confirms(result, folder)
    for index in missing:
        points = list(result.points)
        del points[index % len(points)]
        assert not confirms(replace(result, points=tuple(points)), folder)


@pytest.fixture(scope="module")
def kacem():
    return proved("kacem-4x5")


@pytest.mark.parametrize(
    "name", ["kacem-4x5", "kacem-8x8", "speeds-4x2", "joules", "night-tariff", "one-place", "zero-time"]
)
@pytest.mark.slow
def test_cases_and_traps(name, tmp_path):
    result = proved(name if name in ps.cases() else DATA / "traps" / f"{name}.json")
    assert_only_the_whole_front_is_confirmed(result, tmp_path, [0, 1])


def random_result(seed):
    """Between them, the seeds have every rule and objective that the MILP can state."""
    shop = random_flow_shop(seed) if seed % 3 == 0 else random_shop(seed, real=False)
    names = [*first_objectives(shop)]
    pair = list(dict.fromkeys([names[seed % len(names)], names[seed // 2 * 5 % len(names)]]))
    if seed % 4 == 1:
        prices = [[0, 3], [2, -1 if seed % 8 == 1 else 0], [3, 1.5]]
        shop, pair = (
            shop.replace(tariff={"period": 5, "prices": prices}, horizon=16),
            [pair[0], "energy_cost"],
        )
    return proved(shop, list(dict.fromkeys(pair)))


@pytest.mark.parametrize("seed", range(16))
def test_random_shops(seed, tmp_path):
    result = random_result(seed)
    assert_only_the_whole_front_is_confirmed(result, tmp_path, [seed] if result.points else [])


def test_limits_and_infeasibility_are_part_of_the_claim(tmp_path):
    ps.certify(proved("kacem-4x5", "makespan", limits={"max_workload": "22/3"}), tmp_path)
    assert check.check(tmp_path, []).endswith("have max_workload at most 22/3")
    nothing = proved("kacem-4x5", "makespan", limits={"max_workload": 6})
    assert confirms(nothing, tmp_path)
    assert not confirms(replace(nothing, limits={"max_workload": 7}), tmp_path)


def test_a_tariff_on_the_wall_clock_is_written_out(tmp_path):
    shop = ps.Shop(
        time_unit="h",
        start="2027-03-28T00:00",
        time_zone="Europe/Berlin",
        horizon=8,
        tariff={"period": 24, "prices": [[0, 5], [6, 1], [7, 9]]},
        machines=[{"name": "M", "power": 1}],
        jobs=[{"name": "J", "operations": [{"options": [{"machine": "M", "time": 1}]}]}],
    )
    result = proved(shop, "makespan,energy_cost")
    assert result.values.tolist() == [[1, 5], [6, 1]]
    assert confirms(result, tmp_path)
    assert check.check(tmp_path, []).endswith("end by 8")


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def first_option(shop):
    return shop["jobs"][0]["operations"][0]["options"][1]


def run_all_at_once(claim):
    for row in claim["points"][0]["schedule"]:
        row |= {"start": 0, "end": row["end"] - row["start"], "leave": row["end"] - row["start"]}


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (
            lambda at: edit(at / "points.json", lambda claim: claim["points"].pop(1)),
            "not the model of a region",
        ),
        (lambda at: (at / "region-3.mps").unlink(), "region-3.mps is missing"),
        (lambda at: (at / "region-1.mps").replace(at / "region-2.mps"), "region-1.mps is missing"),
        (lambda at: (at / "region-2.mps").write_text((at / "region-1.mps").read_text()), "region-2.mps"),
        (lambda at: edit(at / "shop.json", lambda shop: first_option(shop).update(time=1)), "not the model"),
        (lambda at: edit(at / "shop.json", lambda shop: shop.update(now=5)), 'field "now"'),
        (lambda at: edit(at / "points.json", lambda claim: claim.update(tick="2")), "grid|tick"),
        (lambda at: edit(at / "points.json", run_all_at_once), "breaks the rule: precedence"),
        (lambda at: edit(at / "points.json", lambda c: c["points"][0]["schedule"].pop()), "missing"),
        (lambda at: edit(at / "points.json", lambda c: c["points"].append(c["points"][0])), "covers another"),
        (
            lambda at: edit(at / "points.json", lambda c: c["points"][0]["values"].update(makespan=9)),
            "makespan",
        ),
    ],
)
def test_a_forgery_is_refuted(kacem, tmp_path, forge, cause):
    ps.certify(kacem, tmp_path)
    forge(tmp_path)
    with pytest.raises(check.RefutedError, match=cause):
        check.check(tmp_path, [])


def test_the_script_stands_alone(kacem, tmp_path):
    kacem.save(tmp_path / "front.json")
    folder = tmp_path / "proof"
    assert paretoshop("certify", tmp_path / "front.json", "--out", folder).status == 0
    nodes = list(ast.walk(ast.parse((folder / "check.py").read_text(encoding="utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"highspy"}

    def status(*solver):
        return subprocess.run([sys.executable, "-I", folder / "check.py", *solver], check=False).returncode

    assert status() == 0
    assert status(sys.executable, "-c", "print('Result - Problem proven infeasible')") == 0
    assert status(sys.executable, "-c", "print('Cbc0006I The LP relaxation is infeasible')") == 1
    (folder / "region-1.mps").unlink()
    assert status() == 1


def test_refusals_name_their_cause_and_write_nothing(kacem, tmp_path):
    for result, message in [
        (proved(DATA / "traps" / "pause-overnight.json"), r'cannot express shifts \(machine "'),
        (
            proved(with_routes(random_shop(1, real=False), 1)),
            r'cannot express routes \(job "J.*several options',
        ),
        (replace(kacem, status="partial"), "is partial"),
        (replace(kacem, own_objectives=("mine",)), '"mine", which is a function of yours'),
    ]:
        with pytest.raises(ps.InputError, match=message):
            ps.certify(result, tmp_path / "proof")
    assert not list(tmp_path.iterdir())
    Path(tmp_path, "shop.json").write_text("mine")
    with pytest.raises(ps.InputError, match="holds other files"):
        ps.certify(kacem, tmp_path)
    assert Path(tmp_path, "shop.json").read_text() == "mine"
