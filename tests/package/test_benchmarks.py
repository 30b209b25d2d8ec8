"""The benchmarks' record resumes, and the page has a place for each table."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tables(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("tables")


def test_the_page_has_a_place_for_each_table(tables):
    marked = re.findall(r"<!--(\w+)-->", tables.PAGE.read_text(encoding="utf-8"))
    assert sorted(marked[::2]) == sorted(tables.TABLES) and set(marked[1::2]) == {"end"}


def test_a_sample_is_resumed_and_a_failure_is_not_recorded(tables, tmp_path, monkeypatch):
    made, page = [], tmp_path / "page.md"

    def squares(bench):
        def square(number):
            made.append(number)
            return {"value": number**2, "inverse": 1 / number}

        rows = {str(number): lambda _, number=number: square(number) for number in range(5)}
        yield "Row", "Square"
        yield from ((name, runs[0]["value"]) for name, runs in bench.group("squares/all", rows).items())

    monkeypatch.setitem(tables.TABLES, "squares", (squares, ""))
    page.write_text("Before\n<!--squares-->\nold\n<!--end-->\nAfter\n")
    for sample in (2, None):
        bench = tables.Bench(tmp_path / "runs.jsonl", sample=sample)
        tables.make("squares", bench, page)
    assert (made, bench.failures) == ([1, 3, 0, 2, 4], ["squares/all/0"])
    assert page.read_text().endswith("| 3 | 9 |\n| 4 | 16 |\n\nRun: 4/5 rows, 1 seed.\n\n<!--end-->\nAfter\n")
    assert "old" not in page.read_text()
