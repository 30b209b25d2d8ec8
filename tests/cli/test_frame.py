"""What all commands share."""

import subprocess
import sys
from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop.cli.app import COMMANDS
from paretoshop.cli.options import pairs

from support.cli import paretoshop
from support.results import two_days


def test_help_lists_every_command_and_loads_no_heavy_library():
    heavy = {"numpy", "pydantic", "numba", "ortools", "matplotlib", "rich.console"}
    code = f"import sys, paretoshop.cli as cli; cli.run(['--help']); print(sys.modules.keys() & {heavy})"
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.splitlines()
    assert [line.split()[0] for line in lines[lines.index("Commands:") + 1 :]] == [*COMMANDS, "set()"]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_help_and_a_function_of_its_name(name):
    status, out, _ = paretoshop(name, "--help")
    assert status == 0 and f"paretoshop {name}" in out and callable(getattr(ps, name))


def test_version_and_unknown_commands():
    assert paretoshop("--version") == (0, f"paretoshop {ps.__version__}\n", "")
    assert paretoshop("slove").status == 2


@pytest.mark.parametrize(
    "line",
    [
        "solve nanjing --out a.json --out=b.html",
        "solve nanjing --objectives makespan --objectives energy",
        "convert nanjing --out a.json --out b.xlsx",
        "replan nanjing --status a.csv --status b.csv",
    ],
)
def test_a_second_file_or_list_is_refused(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, _, err = paretoshop(*line.split())
    assert status == 2 and f"{line.split()[2]} is given 2 times" in err and not list(tmp_path.iterdir())


def test_pairs_may_be_listed_or_repeated_and_hold_commas():
    assert pairs("--set", ["a=1, b = 1/3", "ideal=4,5,c=x"]) == {
        "a": "1",
        "b": "1/3",
        "ideal": "4,5",
        "c": "x",
    }


@pytest.mark.parametrize(
    "command",
    [
        "solve shop.xlsx --out shop.xlsx",
        "solve shop.xlsx --out link.xlsx",
        "solve plan-dispatch.csv --out plan.csv",
        "verify shop.xlsx claims.csv --out claims.csv",
        "verify shop.xlsx claims.csv --out shop.xlsx",
        "compare front.json --reference claims.csv --out ./claims.csv",
        "pick front.json --out front.json",
        "pick front.json --ahp claims.csv --out claims.csv",
        "convert shop.xlsx --out shop.xlsx",
        "generate speeds shop.xlsx --out shop.xlsx",
    ],
)
def test_no_command_writes_over_its_input(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("shop.xlsx", "plan-dispatch.csv", "claims.csv", "front.json"):
        Path(name).write_text("mine")
    Path("link.xlsx").symlink_to("shop.xlsx")
    status, _, err = paretoshop(*command.split())
    assert status == 2 and "would replace an input" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"] * 5


def test_pick_keeps_its_front_in_python_too(tmp_path):
    two_days().save(path := tmp_path / "front.json")
    with pytest.raises(ps.InputError, match="would replace an input"):
        ps.pick(path, out=path)
    assert len(ps.read_result(path).points) == 3
