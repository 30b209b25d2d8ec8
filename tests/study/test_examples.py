"""Every file in examples/ runs, and the papers' plans are valid."""

import runpy
import tomllib
from pathlib import Path

import pytest

from paretoshop.studies.expansion import expand
from paretoshop.studies.plan import read_plan

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/papers/*.toml")), ids=lambda path: path.name)
def test_a_papers_plan_expands_as_far_as_it_needs_no_data(path):
    plan = tomllib.loads(path.read_text(encoding="utf-8"))
    plan["shops"] = [s for s in plan["shops"] if isinstance(s, str) or "/" not in s.get("shop", "")]
    manifest, tasks, *_ = expand(read_plan(plan), path.parent, path.parent)
    assert len(tasks) >= len(manifest.shops) * len(manifest.methods) >= 2
