"""The report, in headless Chromium."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.values import energy_by_kind
from paretoshop.planning.explaining import Explainer
from paretoshop.reports.page import reasons

from support.browser import cells, text
from support.plans import SEEDS_ONLY, crewed_assembly, edited, monday, random_plans
from support.results import AWKWARD_NAMES, in_sequence, mixed_results, result_of, two_days, unrelated_plans
from support.shops import rows_of, small_shop

# The area under each kind's power curve, and under the total power times the price.
INTEGRALS = """async (point) => {
  const steps = powerSteps((await openPlans())(point)), prices = PRICE_STEPS ?? [{ time: 0, total: 0 }];
  const times = [...steps, ...prices].map((step) => step.time).sort((a, b) => a - b);
  const area = (height) => sum(times.slice(1).map((to, at) => (to - times[at]) * height(times[at])));
  const until = times.at(-1) + 1, means = meanLevels(steps, 0, until);
  const kinds = KINDS.map((kind, at) => [kind, means[at] * until]);
  return [Object.fromEntries(kinds), area((time) => stepAt(steps, time).total * stepAt(prices, time).total)];
}"""


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_a_plan_is_told_in_names_dates_and_units(show):
    page = show(two_days(), point=3)
    fastest, _, chosen = two_days().values[:, 1]
    assert "from Mon 15 Mar 2027, 06:00" in text(page, "#summary")
    assert text(page, "#verdict") == (
        f"Against the most punctual plan, it saves {fastest - chosen:.2f} "
        "in energy cost, and adds 2,131 min in weighted tardiness."
    )
    assert f"That saves {fastest - chosen:.2f} against the most punctual plan" in text(page, "#money")
    assert re.search(
        r"007 Mon 15 Mar 16:00 15 h 20 min late 0% .* Tue 16 Mar 07:20:20 2", text(page, "#late")
    )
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
      const x = (time) => 92 + (time / (480 + 721 / 3) / 1.01) * (canvas.width / 2 - 20 - 92);
      const context = canvas.getContext("2d");
      const pixel = (time) => context.getImageData(2 * x(time), 2 * layout.rowTop(0) + 24, 1, 1).data;
      return [100, 200, 220, 465, 500].map((time) => [...pixel(time)]);
    }""")
    free, setup, processing, changeover, other_order = colours
    assert (free[3], processing, changeover) == (0, [91, 155, 213, 255], [74, 86, 100, 255])
    assert (setup, other_order) == ([189, 215, 238, 255], [240, 169, 91, 255])


@pytest.mark.slow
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
    page.focus("#front-fit")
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
    assert page.input_value("#follow") == "007"
    press(page, "ArrowDown")
    assert "Key · Mill" in text(page, "#operation")
    press(page, "Escape")
    assert (page.input_value("#follow"), page.is_visible("#operation")) == ("", False)


def test_the_pointer_chooses_a_plan_and_follows_an_order(show):
    page = show(two_days())
    page.locator("#front circle.plan").first.click(force=True)
    assert text(page, "#verdict").startswith("This is the most punctual plan")
    assert "Every order is on time" in text(page, "#late-summary")
    page.select_option("#against select", index=1)
    assert "Against the plan with the lowest energy cost" in text(page, "#verdict")
    page.hover("#gantt canvas", position={"x": 200, "y": 70})
    assert "Shaft, step 1 of 2" in text(page, "#tooltip")
    page.click("#gantt canvas", position={"x": 200, "y": 70})
    assert page.input_value("#follow") == "Shaft"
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
    assert text(page, "#status") == "3 plans, 1 proved optimal."
    for point in result.points:
        cost = point.values["energy_cost"]  # the bound is 50
        room = re.fullmatch(
            r"No plan this punctual is more than (\S+) \(.*%\) cheaper.", text(page, "#quality")
        )
        assert 0 <= float(room[1]) - (cost - 50) < 0.1
        page.click("#next")


def test_a_hard_rule_that_gave_way_is_never_folded_among_the_notes(show):
    notes = ("The deadline gives way.", *(f"Assumption {number}." for number in range(50)))
    page = show(replace(two_days(), notes=notes, stats={"concessions": 1}, bounds=None))
    assert text(page, "#notes") == "The deadline gives way. Notes and assumptions (50)"
    page.click("#notes summary")
    assert text(page, "#notes").endswith("Assumption 49.")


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


@pytest.mark.slow
def test_2000_operations_and_600_points_make_a_light_page(show, tmp_path, monkeypatch):
    monkeypatch.setattr(reasons, "_MOST_TRACED", 50_000)
    result = unrelated_plans(200, 10, 20, 600)
    page = show(result, point=600)
    assert (tmp_path / "plan.html").stat().st_size < 8_000_000
    assert page.locator("*").count() < 4000
    areas, _ = page.evaluate(INTEGRALS, 599)
    assert sum(areas.values()) / 60 == pytest.approx(result.values[599, 1])
    page.fill("#follow", "WO-7")
    assert "is busy with" in text(page, "#steps") and not page.is_visible("#order-more")
    page.click("#previous")
    assert page.locator("#steps tbody tr").count() == 10
    assert text(page, "#order-more").endswith("why it waits. Ask paretoshop explain, with --point 599.")


def test_it_opens_on_the_most_punctual_plan_and_keeps_the_choice(show, tmp_path):
    result = two_days()
    assert ps.pick(result, knee=True).number == 2
    page = show(result)
    assert (text(page, "#plan-title"), text(page, "#plan-tags")) == ("Plan 1 of 3", "No late orders")
    page.click("#next")
    page.click("#next")
    page.select_option("#dispatch-machine", label="Mill")
    page.fill("#follow", "sha")
    with page.expect_download() as download:
        page.click("#save-copy")
    download.value.save_as(tmp_path / "mailed.html")
    (tmp_path / "saved by the browser.html").write_text(page.content(), "utf-8")
    for path in (None, "mailed.html", "saved by the browser.html"):
        page.goto((tmp_path / path).as_uri()) if path else page.reload()
        page.wait_for_function(
            "() => document.querySelectorAll('#front circle.plan').length === 3 && location.hash"
        )
        assert (text(page, "#plan-title"), text(page, "#order-title")) == ("Plan 3 of 3", "Shaft")
        assert page.input_value("#dispatch-machine") == "1"


def test_the_front_is_narrowed_zoomed_and_read_as_a_table(show):
    page = show(two_days(), point=3)
    page.check("#as-table")
    assert re.fullmatch(
        r"Plan .* Late orders Plan 1 0 min \S+ 0 Plan 2 .* 2 Plan 3 .* 2", text(page, "#plans")
    )
    page.select_option("#limit-measure", label="Makespan (min)")
    page.fill("#limit-value", "1000")
    assert (text(page, "#plan-title"), page.locator("#plans tbody tr").count()) == ("Plan 2 of 3", 2)
    assert "2 of 3 plans" in text(page, "#limits")
    page.click("#plans >> text=Plan 1")
    page.uncheck("#as-table")
    counts = [page.locator("#front circle.plan").count()]
    for button in ("#limits button", "#front-in", "#front-in", "#front-in", "#front-in", "#front-fit"):
        page.click(button)
        counts.append(page.locator("#front circle.plan").count())
    assert (counts[:2], counts[-2:], text(page, "#plan-title")) == ([2, 3], [1, 3], "Plan 1 of 3")


def test_a_click_chooses_the_plan_that_the_tooltip_names(show):
    page = show(unrelated_plans(3, 2, 3, 400))
    box = page.locator("#front").bounding_box()
    for step in range(12):
        page.mouse.move(box["x"] + 150.5 + 17 * step, box["y"] + 140.5 + 5 * step)
        named = page.inner_text("#tooltip > :first-child")
        page.mouse.down()
        page.mouse.up()
        assert text(page, "#plan-title") == f"{named} of 400"


def test_an_order_is_found_by_typing(show):
    page = show(in_sequence(["WO-101 Shaft", "WO-102 Shaft", "WO-200 Flange"]))
    page.fill("#follow", "shaft")
    assert (text(page, "#matches"), page.is_visible("#order")) == ("WO-101 Shaft WO-102 Shaft", False)
    page.fill("#follow", "shaft 102")
    assert "Deliberate delay, which saves nothing by itself 5 5 Processing on WO-102 Shaft" in text(
        page, "#steps"
    )
    page.fill("#follow", "gear")
    assert text(page, "#matches") == "No order matches."


def replanned_monday():
    shop, plan = monday()
    broken = edited(shop, lambda machines, _: machines["Mill"].update(downtime=[[200, 330]]))
    return ps.replan(broken, plan, now=150, method=SEEDS_ONLY)


def test_the_page_agrees_with_explain_the_checker_and_the_commands_list(show, tmp_path):
    """On plans that between them have every kind of wait, and machines that are off."""
    kinds, plans = set(), []
    for plan in random_plans():
        explainer, line = Explainer(plan.shop, ["makespan"]), Checker(plan.shop).timeline(plan)
        parts = [part for job in range(len(plan.shop.jobs)) for part in explainer.explain(plan, job).parts]
        if (
            has := {part.kind for part in parts} | {line.switched_off.any(), plan.shop.now > 0 and "now"}
        ) - kinds or os.environ.get("RANDOM_PLANS"):
            kinds, plans = kinds | has, [*plans, (result_of([plan], ["makespan"]), parts)]
    for result, parts in [*plans, (replanned_monday(), None)]:
        page, line = show(result), Checker(result.shop).timeline(result.points[0].schedule)
        told, saved = page.evaluate("""async () => {
          const plan = (await openPlans())(0);
          const parts = plan.operations.flatMap(({ stretches }) => stretches);
          return [parts.map(({ text, to }) => [text, to]), dispatchCsv(plan)];
        }""")
        assert parts is None or told == [[part.text, pytest.approx(part.ends, abs=1e-4)] for part in parts], (
            result.shop.name
        )
        written = ps.report(result, tmp_path / "plan.csv")[1].read_text("utf-8-sig")
        assert cells(saved) == cells(written), result.shop.name
        energy = {
            kind: amounts.sum() * result.shop.units_per_hour for kind, amounts in energy_by_kind(line).items()
        }
        restarts = sum(result.shop.machines[machine].switch_off.energy for machine in line.off_gaps()[0])
        energy["idle"] -= restarts * result.shop.units_per_hour
        assert page.evaluate(INTEGRALS, 0)[0] == pytest.approx(energy, abs=1e-4), result.shop.name


def test_a_stored_replanning_without_the_plan_before_shows_the_starts_that_moved(show):
    result = replanned_monday()
    page = show(replace(result, stats={"history": result.stats["history"]}))
    assert text(page, "#moved-summary") == "2 steps moved, 0 to another machine."
    assert "B 2 Mill Mon 15 Mar 11:30 Moved: 1 h 30 min later" in text(page, "#moved")
    assert "Mill 2.5 88% Mon 15 Mar 13:30 Saw 3.0 100% Mon 15 Mar 11:30" in text(page, "#load")
    page.select_option("#dispatch-machine", label="Saw")
    assert "16:00 Changeover from Mon 15 Mar 10:00 (30 min)" in text(page, "#dispatch")
    assert page.is_visible("#dispatch-hint")


def test_crews_vehicles_the_cap_and_assemblies_are_shown(show):
    page = show(crewed_assembly())
    assert (
        text(page, "#resources")
        == "Crew At most 2 in use, and 50% of the capacity in all. The line is the capacity"
    )
    assert text(page, "#vehicle-summary").startswith("1 trip.")
    assert text(page, "#power-summary") == "Peak 5, at 0. The line is the cap, 6"
    assert all(words in text(page, "#gantt-legend") for words in ("Switched off", "assembly"))
    assert text(page, "#dispatch").endswith(
        "Notes Part 1 0 4 4 Needs Crew. Then off until 7 Whole 1 7 10 3 Needs 2 x Crew. Waits for Part"
    )
    page.fill("#follow", "Whole")
    assert text(page, "#order-summary") == "Done 10. It needs Part."


def test_dates_follow_the_shops_clock_change_and_a_due_date_at_midnight(show):
    result = in_sequence(["A"], 8, time_unit="h", start="2027-03-27T23:00", time_zone="Europe/Berlin")
    assert "Sat 27 Mar 23:00 Sun 28 Mar 08:00 8 h Sat 27 Mar, end of day" in text(show(result), "#dispatch")


def long_lists():
    """40 machines with long names, of which the first has 60 jobs and the second 30."""
    machines = [
        f"Machining_centre_with_a_very_long_name_in_the_second_hall_{number:02}" for number in range(40)
    ]
    routes = {
        f"{'WO_with_a_long_name_' * 4}{n:03}": [(machines[(n >= 60) + max(n - 90, 0)], 50, {"setup": 10})]
        for n in range(129)
    }
    shop = small_shop(
        routes,
        jobs={name: {"due": 900} for name in routes},
        name="Big shop",
        time_unit="min",
        start="2027-03-15T06:00",
    )
    rows = rows_of(shop, **{name: [(60 * n, 60 * n + 60)] for n, name in enumerate(routes)})
    return result_of([ps.Schedule.from_rows(shop, rows)], ["makespan"])


def test_a_new_list_begins_at_its_top_and_a_date_takes_two_lines_on_a_phone(show):
    page = show(long_lists())
    page.set_viewport_size({"width": 375, "height": 700})
    page.evaluate("() => byId('dispatch').parentNode.scrollTo(0, 500)")
    page.select_option("#dispatch-machine", index=1)
    scrolled, lines, width = page.evaluate("""() => {
      const range = document.createRange();
      range.selectNodeContents(byId("dispatch").tBodies[0].rows[0].cells[2]);
      const lines = new Set([...range.getClientRects()].map((box) => box.top)).size;
      return [byId("dispatch").parentNode.scrollTop, lines, document.documentElement.scrollWidth];
    }""")
    assert (scrolled, width) == (0, 375)
    assert lines <= 2


def test_the_print_has_every_row_and_column(show):
    page = show(long_lists())
    page.set_viewport_size({"width": 700, "height": 1000})
    page.evaluate("""() => {
      window.drawn = [];
      const paint = GanttPainter.prototype.paintRow;
      GanttPainter.prototype.paintRow = function (row) { drawn.push(row); paint.call(this, row); };
      window.print = () => { drawn.length = 0; onbeforeprint(); };
    }""")
    page.click("#print-list")
    page.emulate_media(media="print")
    assert page.evaluate("drawn") == list(range(40))
    assert page.locator("#dispatch").bounding_box()["width"] <= 700
    assert [page.is_visible(part) for part in ("#dispatch", "#front", "h1")] == [True, False, False]
    assert text(page, "#dispatch thead").startswith("Machining_centre")
    page.evaluate("onafterprint()")
    assert page.is_visible("#front")
