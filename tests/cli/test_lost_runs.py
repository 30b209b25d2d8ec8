"""Whatever ends a run, the front so far is kept, and the exit status says what happened."""

import errno
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import paretoshop as ps
from paretoshop import methods
from paretoshop.exact import subsolvers
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import work_timer
from paretoshop.fronts.run import Method, Parameters
from paretoshop.reports.figures import gantt
from paretoshop.solving import available_cores

from support.cli import paretoshop
from support.results import two_days
from support.sampler import SAMPLER


@pytest.fixture
def solve(monkeypatch, tmp_path):
    """Runs the command in a folder of its own, with a search that finds a front and then calls `then`."""
    monkeypatch.chdir(tmp_path)

    def solve(out="front.json", then=lambda run: None):
        def search(run, settings):
            SAMPLER.search(run, settings)
            then(run)

        monkeypatch.setattr(methods, "method_named", lambda name: Method(name, search, Parameters))
        return paretoshop("solve", "kacem-4x5", "--evaluations", 9, "--out", out)

    return solve


def fail(*_, **__):
    raise ZeroDivisionError("oops")


@pytest.mark.parametrize(("number", "expected"), [(signal.SIGTERM, 143), (signal.SIGHUP, 129)])
def test_a_signal_keeps_the_front(solve, number, expected, request):
    before = signal.signal(number, signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(number, before))

    def signal_twice(run):
        os.kill(os.getpid(), number)
        while not run.budget.spent:
            time.sleep(0.01)
        os.kill(os.getpid(), number)

    assert solve(then=signal_twice).status == expected
    result = ps.read_result("front.json")
    assert result.points and result.interrupted
    assert signal.getsignal(number) is signal.SIG_DFL


def test_nohup_is_respected(solve):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert solve(then=lambda run: os.kill(os.getpid(), signal.SIGHUP)).status == 0
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_terminal_that_closes_keeps_the_front(tmp_path):
    window, terminal = pty.openpty()
    code = "import signal; signal.signal(1, signal.SIG_DFL); import paretoshop.cli as cli; cli.main()"
    arguments = ["solve", "kacem-8x8", "--method", "nsga2", "--time-limit", "600", "--out", "front.json"]
    options = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen([sys.executable, "-c", code, *arguments], cwd=tmp_path, **options) as command:
        try:
            os.close(terminal)
            shown = b""
            while b"schedules tried" not in shown:
                shown += os.read(window, 4096)
            os.close(window)
            command.send_signal(signal.SIGHUP)
            assert command.wait(60) == 129
        finally:
            command.kill()
    assert ps.read_result(tmp_path / "front.json").points


def test_a_search_that_fails_keeps_its_front_and_is_an_internal_error(solve):
    status, out, err = solve(then=fail)
    assert status == 70 and "Traceback" in err
    assert "A part of the search failed (ZeroDivisionError: oops)" in out
    assert ps.read_result("front.json").points


def test_a_crash_with_nothing_found_is_an_internal_error(monkeypatch):
    monkeypatch.setattr(methods, "method_named", lambda name: Method(name, fail, Parameters))
    status, _, err = paretoshop("solve", "kacem-4x5")
    assert status == 70 and "ZeroDivisionError: oops" in err


def test_auto_goes_on_without_the_parts_that_fail(monkeypatch):
    advance, failures = BoxSearch.advance, [fail]
    monkeypatch.setattr(BoxSearch, "advance", lambda *a, **k: (failures or [advance]).pop()(*a, **k))
    monkeypatch.setattr(subsolvers.Bounding, "share", lambda *_: 1)
    monkeypatch.setattr(subsolvers.Bounding, "take_turn", fail)
    with pytest.warns(RuntimeWarning, match="internal error"):
        result = ps.solve("kacem-4x5", time_limit=600)
    assert (result.status, len(result.points)) == ("complete", 4)
    assert set(result.notes) == {"A part of the search failed (ZeroDivisionError: oops)."}


@pytest.fixture
def open_in_excel(monkeypatch, tmp_path):
    """As on Windows, no file called "plan" can be replaced."""
    replace = Path.replace

    def refuse(scratch, target):
        if target.stem == "plan":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(scratch, target)

    monkeypatch.setattr(Path, "replace", refuse)
    monkeypatch.chdir(tmp_path)
    two_days().save("front.json")


@pytest.mark.parametrize(
    "command",
    [
        "solve kacem-4x5 --method nsga2 --evaluations 200 --out plan.xlsx",
        "verify kacem-4x5 claims.csv --out plan.xlsx",
        "report front.json --out plan.csv",
        "pick front.json --out plan.xlsx",
        "compare front.json --out plan.csv",
        "convert kacem-4x5 --out plan.xlsx",
        "generate --out plan.xlsx",
    ],
)
def test_an_output_that_is_open_gets_another_name(command, open_in_excel):
    out = Path(command.split()[-1])
    Path("claims.csv").write_text("makespan\n11\n")
    for taken in (out, out.with_stem("plan-2")):
        taken.write_text("mine")
    status, said, warned = paretoshop(*command.split())
    assert status == 0 and f"open in another program. Wrote plan-3{out.suffix} instead" in warned
    assert f"Wrote {out}" not in said + warned and out.with_stem("plan-3").stat().st_size
    assert out.read_text() == out.with_stem("plan-2").read_text() == "mine"


def test_a_figure_that_cannot_be_drawn_leaves_the_result_file(solve, monkeypatch):
    monkeypatch.setattr(gantt, "overview_figure", fail)
    Path("front.json").write_text("mine")
    status, _, err = solve("front.png")
    assert status == 70 and "the result is kept in front-2.json" in err
    assert ps.read_result("front-2.json").points and Path("front.json").read_text() == "mine"


def test_figures_need_no_backend_of_a_notebook(tmp_path):
    code = "import paretoshop as ps; ps.plot_front([[1, 2], [2, 1]], out='front.png')"
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_an_error_in_a_users_own_method_is_raised():
    def own(shop):
        encoding = ps.Encoding(shop)
        yield from encoding.schedules(encoding.random(1))
        fail()

    with pytest.raises(ZeroDivisionError):
        ps.solve("kacem-4x5", method=own)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(monkeypatch, tmp_path, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    assert available_cores(tmp_path) == cores


def test_work_shorter_than_a_step_of_the_cpu_clock_still_takes_time(monkeypatch):
    monkeypatch.setattr(time, "thread_time", lambda: 0.015625)
    seconds = work_timer()
    time.sleep(0.001)
    assert seconds() > 0


def test_too_many_modes_are_refused_before_any_record_is_built():
    machine = {"name": "M", "speeds": [{"speed": speed} for speed in range(1, 201)]}
    job = {"operations": [{"options": [{"machine": "M", "time": "no number"}]}] * 100_001}
    with pytest.raises(ps.InputError, match="the limit is 20,000,000 choices"):
        ps.Shop(machines=[machine], jobs=[job])
