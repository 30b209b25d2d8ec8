"""Result files in, verdicts out, and the command."""

import json
import signal

import pytest

import paretoshop as ps
from paretoshop.instances.formats.tables import load_sheets
from paretoshop.verification import verifying

from support.cli import paretoshop
from support.shops import DATA

SHOP = DATA / "traps" / "inner-point.json"  # its front is (2, 10), (4, 8), (5, 4)


@pytest.fixture
def claims(tmp_path):
    (path := tmp_path / "claims.csv").write_text("Energy;Cmax\n8;4\n9;5\n3;5\n")
    return path


def stored(tmp_path, shop=SHOP, edit=lambda document: None, **options):
    ps.solve(shop, method="cpsat", time_limit=300, **options).save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    edit(document)
    path.write_text(json.dumps(document))
    return path


def names(verification):
    return [each.verdict for each in verification.verdicts]


def test_the_command_prints_writes_and_fails_on_an_impossible_point(claims, tmp_path):
    status, out, _ = paretoshop("verify", SHOP, claims, "--time-limit", 300, "--out", tmp_path / "v.json")
    assert status == 1
    assert "1 optimal, 1 dominated, 1 impossible." in out
    assert "beaten by (4, 5)" in out and "1 of the 3 points of the true front" in out
    optimal, beaten, impossible = json.loads((tmp_path / "v.json").read_text())["verdicts"]
    assert (optimal["values"], optimal["witness"]["proven"]) == ({"energy": 8, "makespan": 4}, True)
    assert (impossible["verdict"], impossible["witness"]) == ("impossible", None)
    (rows := tmp_path / "rows.json").write_text(json.dumps(beaten["witness"]["schedule"]))
    assert paretoshop("check", SHOP, rows).status == 0


def test_ctrl_c_after_the_search_keeps_the_verdicts(claims, tmp_path, monkeypatch):
    coverage_of = verifying.coverage_of
    monkeypatch.setattr(
        verifying, "coverage_of", lambda *given: signal.raise_signal(signal.SIGINT) or coverage_of(*given)
    )
    status, out, _ = paretoshop("verify", SHOP, claims, "--time-limit", 300, "--out", tmp_path / "v.json")
    assert status == 130 and "1 optimal, 1 dominated, 1 impossible." in out
    assert len(json.loads((tmp_path / "v.json").read_text())["verdicts"]) == 3


def test_a_long_list_still_shows_its_impossible_point(claims):
    claims.write_text("makespan,energy\n" + "9,9\n" * 120 + "1,1\n")
    out = paretoshop("verify", SHOP, claims, "--time-limit", 300).out
    assert "no schedule reaches it" in out and "and 21 more points" in out


def test_a_tolerance_on_the_command_line(claims):
    status, out, _ = paretoshop("verify", SHOP, claims, "--tolerance", "energy=1", "--time-limit", 300)
    assert status == 0 and "2 optimal, 1 dominated." in out


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_of_verdicts_can_be_verified_again(claims, tmp_path, suffix):
    first = ps.verify(SHOP, claims, time_limit=300)
    first.save(path := tmp_path / f"verdicts{suffix}")
    assert load_sheets(path)
    with pytest.warns(UserWarning, match="verdict"):
        assert names(ps.verify(SHOP, path, time_limit=300)) == names(first)


def test_the_shops_source_is_shown_with_the_verdicts(claims, tmp_path):
    shop = json.loads(SHOP.read_text()) | {"source": "powers are assumed"}
    (path := tmp_path / "shop.json").write_text(json.dumps(shop))
    assert "rest on this shop's data. Source: powers are assumed" in paretoshop("verify", path, claims).out
    assert "assumed" in ps.case("nanjing").source


def test_our_own_result_is_optimal(tmp_path):
    verification = ps.verify(SHOP, stored(tmp_path), time_limit=300)
    assert (names(verification), verification.coverage, verification.notes) == (["optimal"] * 3, 1, ())


def test_a_result_is_judged_within_its_limits(tmp_path):
    path = stored(tmp_path, objectives="makespan", limits={"energy": 8})
    verification = ps.verify(SHOP, path, time_limit=300)
    assert names(verification) == ["optimal"] and "energy at most 8" in verification.notes[0]


def test_a_point_that_only_breaks_a_limit_is_not_impossible(tmp_path):
    path = stored(tmp_path, edit=lambda document: document.update(limits={"energy": 8}))
    assert names(ps.verify(SHOP, path, time_limit=300)) == ["undecided", "optimal", "optimal"]


def test_a_results_word_and_its_broken_schedules_are_not_believed(tmp_path):
    def cheat(document):
        document["points"][0]["values"]["makespan"] = 1
        document["points"][2]["schedule"][0]["end"] = 0

    verification = ps.verify(SHOP, stored(tmp_path, edit=cheat), time_limit=300)
    assert names(verification) == ["impossible", "optimal", "optimal"]
    assert "misses their values: 1, 3." in verification.notes[0]


def test_a_result_with_rounded_values_is_read_with_its_schedule(tmp_path):
    shop = DATA / "traps" / "decimals.json"
    path = stored(tmp_path, shop, lambda document: document["points"][1]["values"].update(energy=2.9))
    assert names(ps.verify(shop, path, time_limit=300)) == ["optimal"] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tolerance", "cost=1"], 'tolerance: "cost" is not one of energy, makespan'),
        (["--tolerance", "energy=-1"], "must not be negative"),
        (["--time-limit", "0"], "time_limit: must be greater than 0"),
        (["--out", "verdicts.pdf"], "verdicts are written as .json"),
        (["--out", "no/such/folder.json"], "cannot write"),
    ],
)
def test_bad_options(claims, arguments, message):
    status, out, err = paretoshop("verify", SHOP, claims, *arguments)
    assert (status, out) == (2, "") and message in err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,colour\n1,2", "no header names an objective"),
        ("makespan,energy\n4,much", "row 2"),
        ("makespan,quality_loss\n4,1", "needs defect_rate"),
    ],
)
def test_bad_tables(claims, text, message):
    claims.write_text(text)
    status, _, err = paretoshop("verify", SHOP, claims)
    assert status == 2 and message in err


@pytest.mark.parametrize(
    ("front", "message"),
    [([[1, 2, 3]], "a column for each"), ([[1, float("nan")]], "finite"), ([], "no points")],
)
def test_bad_arrays(front, message):
    with pytest.raises(ps.InputError, match=message):
        ps.verify(SHOP, front)


def test_a_result_of_another_shop_is_refused(tmp_path):
    with pytest.raises(ps.InputError, match="another shop"):
        ps.verify("kacem-4x5", stored(tmp_path))
