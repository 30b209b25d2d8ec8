"""The report, in headless Chromium."""

import os
from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.values import energy_by_kind

from support.browser import chromium, find_chromium
from support.results import AWKWARD_NAMES, in_sequence, mixed_results, result_of, two_days, unrelated_plans

pytestmark = pytest.mark.skipif(not find_chromium() and not os.environ.get("CI"), reason="needs Chromium")

# The area under each kind's power curve, and under the total power times the price.
INTEGRALS = """async (point) => {
  const steps = powerSteps((await openPlans())(point)), prices = PRICE_STEPS ?? [{ time: 0, total: 0 }];
  const times = [...steps, ...prices].map((step) => step.time).sort((a, b) => a - b);
  const area = (height) => sum(times.slice(1).map((to, at) => (to - times[at]) * height(times[at])));
  const until = times.at(-1) + 1, means = meanLevels(steps, 0, until);
  const kinds = KINDS.map((kind, at) => [kind, means[at] * until]);
  return [Object.fromEntries(kinds), area((time) => stepAt(steps, time).total * stepAt(prices, time).total)];
}"""


@pytest.fixture(scope="module")
def tab():
    # A time zone that changes its clocks on the days of the plans must not move them.
    with chromium() as browser:
        tab = browser.new_page(viewport={"width": 1280, "height": 500}, timezone_id="America/New_York")
        tab.set_default_timeout(120_000)
        yield tab


@pytest.fixture
def show(tab, tmp_path):
    """Opens a result's page. Any script error, dialog or request for another file fails the test."""
    troubles = []
    watchers = {
        "pageerror": lambda error: troubles.append(error),
        "console": lambda message: message.type != "error" or troubles.append(message),
        "dialog": lambda dialog: (troubles.append(dialog), dialog.dismiss()),
        "request": lambda request: request.url.endswith("plan.html") or troubles.append(request),
    }

    def show(result, **options):
        tab.goto(ps.report(result, tmp_path / "plan.html", **options)[0].as_uri())
        tab.wait_for_selector("body.ready, #notes .bad")
        return tab

    for event, watch in watchers.items():
        tab.on(event, watch)
    yield show
    for event, watch in watchers.items():
        tab.remove_listener(event, watch)
    assert not troubles


def text(page, selector):
    return " ".join(page.inner_text(selector).split())


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_a_plan_is_told_in_names_dates_and_units(show):
    page = show(two_days(), point=3)
    fastest, _, chosen = two_days().values[:, 1]
    assert "from Mon 15 Mar 2027, 06:00" in text(page, "#summary")
    assert text(page, "#verdict") == (
        f"Against the fastest plan (lowest weighted tardiness), it saves {fastest - chosen:.2f} "
        "in energy cost, and adds 2,131 min in weighted tardiness."
    )
    assert f"That saves {fastest - chosen:.2f} against the fastest plan" in text(page, "#money")
    assert "007 Mon 15 Mar 16:00 Tue 16 Mar 07:20:20 2 15 h 20 min" in text(page, "#late")
    assert "Processing 390.3" in text(page, "#energy-kinds")
    assert "Mill 30.0" in text(page, "#energy-machines")
    assert "From 0.1 to 0.3" in text(page, "#price-panel")
    assert all(
        word in text(page, "#gantt-legend") for word in ("Setup", "Changeover", "Transport", "Closed", "Due")
    )


def test_dates_ignore_the_readers_daylight_saving(show):
    page = show(in_sequence(["A"], 12, time_unit="h", start="2027-03-13T22:00"))
    assert "Sat 13 Mar 22:00 Sun 14 Mar 10:00" in text(page, "#dispatch")


def test_the_gantt_chart_is_painted_where_things_happen(show):
    page = show(two_days(), point=2)
    colours = page.evaluate("""() => {
      const canvas = byId("gantt").querySelector("canvas"), layout = ganttLayout("machine", 0);
      const x = (time) => 92 + (time / (480 + 721 / 3) / 1.01) * (canvas.width - 20 - 92);
      const pixel = (time) => canvas.getContext("2d").getImageData(x(time), layout.rowTop(0) + 12, 1, 1).data;
      return [100, 200, 220, 465, 500].map((time) => [...pixel(time)]);
    }""")
    free, setup, processing, changeover, other_order = colours
    assert (free[3], processing, changeover) == (0, [91, 155, 213, 255], [74, 86, 100, 255])
    assert (setup, other_order) == ([189, 215, 238, 255], [240, 169, 91, 255])


def test_power_integrates_to_the_checkers_energy_and_bill(show, tmp_path):
    """On the same pages, the list that the page saves must be the same schedule."""
    seen = set()
    for result in [*mixed_results(), replace(two_days(), points=two_days().points[2:]), two_days(None)]:
        page, checker, schedule = show(result), Checker(result.shop), result.points[0].schedule
        areas, bill = page.evaluate(INTEGRALS, 0)
        hours = result.shop.units_per_hour
        energy = {
            kind: amounts.sum() * hours
            for kind, amounts in energy_by_kind(checker.timeline(schedule)).items()
        }
        assert areas == pytest.approx(energy, abs=1e-4)
        assert bill == pytest.approx(checker.judge(schedule).values.get("energy_cost", 0) * hours, abs=1e-4)
        seen |= {kind for kind, amount in energy.items() if amount}
        (tmp_path / "list.csv").write_text(page.evaluate("async () => dispatchCsv((await openPlans())(0))"))
        saved = checker.judge(ps.read_dispatch(result.shop, tmp_path / "list.csv"))
        assert saved.values == pytest.approx(checker.judge(schedule).values, abs=1e-5)
    assert len(seen) == 6


def test_the_keyboard_reaches_plans_and_operations(show):
    page = show(two_days())
    press(page, "Tab")
    for key, number in [("End", 3), ("ArrowRight", 3), ("Home", 1), ("ArrowRight", 2)]:
        press(page, key)
        assert text(page, "#plan-title") == f"Plan {number} of 3"
    assert page.get_attribute("#front", "aria-valuetext").startswith("Plan 2. Weighted tardiness 255.67")
    page.focus("#zoom-fit")
    press(page, "Tab", "ArrowRight")
    assert "Shaft, step 1 of 2: Turn · Lathe · Mon 15 Mar 09:10" in text(page, "#operation")
    assert "Setup 20 min, processing 2 h, blocked 15 min, transport 10 min" in text(page, "#operation")
    press(page, "+", "ArrowRight", "Enter")
    assert "Changeover 30 min" in text(page, "#operation")
    assert page.input_value("#follow") == "1"
    press(page, "ArrowDown")
    assert "Key · Mill" in text(page, "#operation")
    press(page, "Escape")
    assert (page.input_value("#follow"), page.is_visible("#operation")) == ("", False)


def test_the_pointer_chooses_a_plan_and_follows_an_order(show):
    page = show(two_days())
    page.locator("#front circle.plan").first.click(force=True)
    assert text(page, "#verdict").startswith("This is the fastest plan")
    assert "Every order is on time" in text(page, "#late-summary")
    page.select_option("#against select", index=1)
    assert "Against the plan with the lowest energy cost" in text(page, "#verdict")
    page.hover("#gantt canvas", position={"x": 200, "y": 70})
    assert "Shaft, step 1 of 2" in text(page, "#tooltip")
    page.click("#gantt canvas", position={"x": 200, "y": 70})
    assert page.input_value("#follow") == "0"
    page.select_option("#rows", "job")
    page.click("#late >> text=007")
    assert "Bore" in text(page, "#operation")


def test_the_sliders_choose_what_pick_chooses(show):
    objectives = ["makespan", "energy", "weighted_tardiness", "max_workload", "flow_time"]
    result = result_of([point.schedule for point in unrelated_plans(8, 4, 6, 40).points], objectives)
    page, chosen = show(result), set()
    assert page.locator("#front path.plan").count() == 40
    for weights in [*np.eye(5, dtype=int).tolist(), [10, 90, 0, 35, 60]]:
        for column, weight in enumerate(weights):
            page.eval_on_selector(f"#weight-{column}", "(slider, value) => slider.value = value", weight)
        page.dispatch_event("#weight-0", "input")
        number = ps.pick(result, weights=dict(zip(objectives, weights, strict=True))).number
        assert text(page, "#plan-title") == f"Plan {number} of 40"
        chosen.add(number)
    assert len(chosen) > 2


def test_proven_points_and_the_bound_are_marked(show):
    result = two_days()
    page = show(replace(result, points=(replace(result.points[0], proven=True), *result.points[1:])))
    assert [page.locator(f"#front {kind}").count() for kind in (".plan", ".proven", ".bound")] == [3, 1, 1]
    assert text(page, "#status") == "3 plans, 1 proved optimal. The gap to the bound is at most 50%."


def test_one_objective_without_dates_units_or_power(show):
    shop = ps.Shop(
        machines=[{"name": "M"}],
        jobs=[{"name": "J", "operations": [{"options": [{"machine": "M", "time": 0}]}]}],
    )
    page = show(result_of([ps.Schedule.from_rows(shop, [ps.Row("J", 1, "M", 1, 0, 0, 0)])], ["makespan"]))
    assert text(page, "#verdict") == "All work is done at 0."
    assert not any(
        page.is_visible(part) for part in ("#preferences", "#power", "#price", "#energy-panel", "#late-panel")
    )
    assert "NaN" not in page.inner_html("main")


def test_no_points(show):
    page = show(replace(two_days(), points=(), status="infeasible", notes=("It fits in no shift.",)))
    assert text(page, "#status") == "It is proved that no schedule exists."
    assert (text(page, "#notes"), page.is_visible("main")) == ("It fits in no shift.", False)


def test_names_stay_text_on_the_page_and_in_its_file(show, tmp_path):
    result = in_sequence([*AWKWARD_NAMES, "<img src=x onerror=alert(1)>", "<!--<script>"])
    page = show(result)
    assert page.title() == text(page, "h1") == AWKWARD_NAMES[0]
    assert "<img src=x onerror=alert(1)>" in text(page, "#late")
    assert "_[red]{{script}}" in text(page, "#energy-machines")
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(tmp_path / "list.csv")
    assert '"\'=1+1"' in (tmp_path / "list.csv").read_text("utf-8")
    assert ps.read_dispatch(result.shop, tmp_path / "list.csv") == result.points[0].schedule


def test_2000_operations_and_600_points_make_a_light_page(show, tmp_path):
    result = unrelated_plans(200, 10, 20, 600)
    page = show(result, point=600)
    assert (tmp_path / "plan.html").stat().st_size < 8_000_000
    assert page.locator("*").count() < 4000
    areas, _ = page.evaluate(INTEGRALS, 599)
    assert sum(areas.values()) / 60 == pytest.approx(result.values[599, 1])
