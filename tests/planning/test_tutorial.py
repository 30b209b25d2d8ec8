"""The tutorial's commands and edits, in order, with shorter searches."""

import csv
import re
import shlex
from pathlib import Path

from openpyxl import load_workbook

import paretoshop as ps

from support.cli import paretoshop

TUTORIAL = (Path(__file__).parents[2] / "docs/planner.md").read_text("utf-8")


def test_from_mondays_export_to_tuesdays_lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("paretoshop.planning.tidying._MOST_PLACED", 0)
    told = {}
    for lead, language, block in re.findall(
        r"([^\n]*)\n\n```(\w*)\n(.*?)```", TUTORIAL.replace("```\n\n```", "```\n-\n\n```"), re.DOTALL
    ):
        if sheet := re.search(r"sheet (\w+):$", lead):
            book = load_workbook("week.xlsx")
            for row in csv.reader(block.splitlines()):
                book[sheet[1]].append(row)
            book.save("week.xlsx")
        elif language == "csv":
            Path(re.findall(r"`([^`]+)`", lead)[-1]).write_text(block)
        for _, command, *arguments in map(shlex.split, block.splitlines() if not language else ()):
            hurry = ["--time-limit", "0.6"] * (command in ("solve", "replan", "promise"))
            outcome = paretoshop(command, *arguments, *hurry)
            assert outcome.status == 0, (command, outcome)
            told[command] = outcome.out
    assert "WO-9001 Rush can be done by" in told["promise"]
    assert "Mill 2" in told["diff"].partition("Lists that changed")[2]
    plan = ps.read_dispatch("tuesday.json", "tuesday.xlsx")
    assert ps.check("tuesday.json", plan).ok
    assert plan.start.min() >= 26 * 60
    assert {"WO-9001 Rush", "WO-2019 Gear"} & {row.job for row in plan} == {"WO-9001 Rush"}
    assert (
        ps.replan("week.xlsx", "tuesday.xlsx", now="2027-03-17 08:00", time_limit=0.3).values[:, 2].min() == 0
    )
