"""What all commands share."""

import subprocess
import sys

import pytest

import paretoshop as ps
from paretoshop.cli.app import COMMANDS
from paretoshop.cli.options import pairs

from support.cli import paretoshop


def test_help_lists_every_command_and_loads_no_heavy_library():
    heavy = {"numpy", "pydantic", "numba", "ortools", "matplotlib", "rich"}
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


def test_pairs_may_be_listed_or_repeated_and_hold_commas():
    assert pairs("--set", ["a=1, b = 1/3", "ideal=4,5,c=x"]) == {
        "a": "1",
        "b": "1/3",
        "ideal": "4,5",
        "c": "x",
    }
