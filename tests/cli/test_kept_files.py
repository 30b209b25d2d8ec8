"""No output replaces an input or a shop, and the refusal comes before any search."""

import json
from pathlib import Path

import pytest

import paretoshop as ps

from support.cli import paretoshop
from support.results import two_days


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ps.write(two_days().shop, "shop.json")
    two_days().save("front.json")


def refused(command, words):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = paretoshop(*command.split())
    assert (status, out) == (2, "") and words in " ".join(err.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


COMMANDS = [
    "solve shop.json --time-limit 600",
    "pick front.json",
    "replan shop.json --from front.json --now 10 --time-limit 600",
    "promise shop.json --from front.json --now 10 --order Shaft --time-limit 600",
    "repair shop.json list.csv",
    "diff front.json front.json",
    "verify shop.json front.json --time-limit 600",
]


@pytest.mark.parametrize("name", ["mine.xlsx", "mine.csv", "mine.json"])
@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_replaces_a_shop(command, name):
    ps.write(ps.case("kacem-4x5"), name)
    refused(f"{command} --out {name}", f"{name}: it holds a shop")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("report front.json --out week.xlsx", "week.xlsx"),
        ("report front.json --out week.tsv", "week-dispatch.tsv"),
        ("compare front.json --out week.csv", "week.csv"),
    ],
)
def test_nor_does_a_report_or_its_companion(command, name):
    ps.write(two_days().shop, name)
    refused(command, f"{name}: it holds a shop")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", b"Job;Step;Machine;Time\nA;1;Saw;soon\n"),
        ("a.json", b'{"machines": [{"name": "Saw"}], "jobs": [{"name": "A"},]}'),
        ("a.xlsx", b"\xd0\xcf\x11\xe0 with a password"),
    ],
)
def test_a_shop_that_cannot_be_read_is_kept_too(name, content):
    Path(name).write_bytes(content)
    refused(f"pick front.json --out {name}", "it holds a shop")


def test_a_link_to_a_shop_is_followed():
    Path("plan.html").symlink_to("shop.json")
    refused("report front.json --out plan.html", "it holds a shop")


@pytest.mark.parametrize("option", ["--prices", "--with", "--map", "--warm-start"])
def test_the_companion_list_replaces_no_input(option):
    Path("p-dispatch.csv").write_text("From,Price\n00:00,1\n")
    refused(
        f"solve shop.json {option} p-dispatch.csv --out p.csv",
        "p-dispatch.csv: writing it would replace an input",
    )


def test_python_keeps_a_shop_too():
    with pytest.raises(ps.InputError, match="it holds a shop"):
        two_days().save("shop.json")
    assert ps.read("shop.json") == two_days().shop


def test_only_a_result_replaces_a_result():
    two_days().save("other.json")
    refused("diff front.json front.json --out other.json", "it holds a result")
    assert paretoshop("pick", "front.json", "--out", "other.json").status == 0
    assert len(ps.read_result("other.json").points) == 1


@pytest.mark.parametrize("extension", ["xlsx", "csv", "json"])
@pytest.mark.parametrize("command", ["pick front.json", "diff front.json front.json", "convert shop.json"])
def test_an_output_replaces_its_earlier_self(command, extension):
    assert [paretoshop(*command.split(), "--out", f"out.{extension}").status for _ in range(2)] == [0, 0]


def test_a_warm_start_is_replaced_only_by_the_search_that_continues_it():
    solve = "solve shop.json --method cpsat --time-limit 0.5 --warm-start front.json --out front.json"
    solve += " --objectives"
    refused(f"{solve} makespan", "Only a search of the same shop, objectives and limits")
    refused(f"{solve} weighted_tardiness,energy_cost --limit makespan=500", "would replace an input")
    assert paretoshop(*solve.split(), "weighted_tardiness,energy_cost").status == 0
    assert json.loads(Path("front.json").read_text(encoding="utf-8"))["method"] == "cpsat"
