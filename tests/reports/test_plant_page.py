"""The page of a shop with loads, skills, routes, sublots, tanks and own power, in headless Chromium."""

import os

import numpy as np
import pytest

import paretoshop as ps
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.profiles import pool_use, supply_profile
from paretoshop.planning.before import before_in
from paretoshop.planning.plans import Plan
from paretoshop.reports.page import rosters

from support.browser import cells, text
from support.plant_results import heat_shop, plant_results
from support.results import result_of

# What the page works out for itself: its list, its curves at these times, and the metered peak.
FIGURES = """async (times) => {
  const plan = (await openPlans())(0), drawn = powerSteps(plan), bought = boughtSteps(drawn);
  const at = (steps) => times.map((time) => stepAt(steps, time).total);
  const needs = content.needs.map(({ name, offeredBy }, need) =>
    [name, at(needSteps(plan, [need])), at(capacitySteps(offeredBy))]);
  const peak = greatest(meteredSteps(bought).map(({ total }) => total));
  return [dispatchCsv(plan), at(drawn), at(bought), peak, needs];
}"""


def test_the_page_agrees_with_the_checker_and_the_commands_list(show, tmp_path):
    for result in plant_results(int(os.environ.get("RANDOM_PLANS", 8))):
        schedule, name = result.points[0].schedule, result.shop.name
        line = Checker(result.shop).timeline(schedule)
        times = np.random.default_rng(0).uniform(0, line.makespan, 200)
        saved, drawn, bought, peak, needs = show(result).evaluate(FIGURES, times.tolist())
        assert cells(saved) == cells(ps.report(result, tmp_path / "plan.csv")[1].read_text("utf-8-sig")), name
        supply = supply_profile(line, saves_when_off=True)
        pieces = supply.times.searchsorted(times) - 1
        assert drawn == pytest.approx(supply.drawn[pieces], abs=1e-6), name
        assert bought == pytest.approx((supply.drawn - supply.own)[pieces], abs=1e-6), name
        if not line.switched_off.any():
            counted = Checker(result.shop).judge(schedule).values["peak_power"]
            assert max(peak, result.shop.peak_so_far) == pytest.approx(counted, abs=1e-5), name
        for index, needed, capacity in needs:
            use = pool_use(line, [index])
            pieces = use.times.searchsorted(times) - 1
            assert needed == pytest.approx(use.needed[0, pieces], abs=1e-6), name
            assert capacity == pytest.approx(use.capacity.sum(axis=0)[pieces], abs=1e-6), name


def test_loads_routes_own_power_and_the_bill_are_told(show):
    page = show(heat_shop(), point=1)
    assert text(page, "#summary").startswith("4 orders · 9 operations on 5 routes")
    assert (
        text(page, "#loads tbody")
        == "1 Furnace Mon 15 Mar 07:30 Mon 15 Mar 09:30 hot 75 of 100 (75%) Gear, Axle"
    )
    assert "Furnace 2.0 57% Mon 15 Mar 09:30 Tank 2.5 100%" in text(page, "#load")
    assert text(page, "#bill tbody") == (
        "Bought energy 105 kWh at the tariff 18% 31.50 Own power 30 kWh at the feed-in price 1.7% 3.00 "
        "Demand charge 30 kW × 2 35% 60.00 Machine time 12% 20.00 Materials 29% 50.00 "
        "Changeover costs 4.1% 7.00 Total 100% 171.50"
    )
    assert text(page, "#power-summary") == (
        "Peak 60 kW, at Mon 15 Mar 07:30. "
        "It counts as 30 kW, bought, as the mean over 120 min, at Mon 15 Mar 08:00"
    )
    assert text(page, "#routes tbody") == "buy 1 Pin" and "sublot" not in text(page, "#gantt-legend")
    page.click("#routes >> text=Pin")
    assert "Pin, step 1 of 1: Buy · Supplier" in text(page, "#operation")
    page.click("#next")
    assert text(page, "#routes tbody") == "make 1 Pin" and "route make" in text(page, "#order-summary")
    assert all(word in text(page, "#gantt-legend") for word in ("A load", "Draining", "sublot"))
    page.select_option("#dispatch-machine", label="Tank")
    assert text(page, "#dispatch").endswith("Draining until Mon 15 Mar 08:30")
    page.select_option("#dispatch-machine", label="Lathe")
    assert all(words in text(page, "#dispatch") for words in ("Option 1. Needs turn", "Route make"))


def test_a_load_is_one_bar_that_its_members_fill(show):
    page = show(heat_shop(), point=1)
    x, levels, colours = page.evaluate("""() => {
      const canvas = byId("gantt").querySelector("canvas"), layout = ganttLayout("machine", 0);
      const x = 92 + (canvas.width / 2 - 112) * (100 / 210 / 1.01), height = layout.pitch - 2 * layout.inset;
      const levels = [0.15, 0.5, 0.88].map((fill) => layout.rowTop(2) + layout.inset + height * (1 - fill));
      const pixel = (y) => [...canvas.getContext("2d").getImageData(2 * x, 2 * y, 1, 1).data];
      return [x, levels, levels.map(pixel)];
    }""")
    assert colours == [[91, 155, 213, 255], [240, 169, 91, 255], [255, 255, 255, 255]]
    for level, (order, other) in zip(levels, [("Gear", "Axle"), ("Axle", "Gear")], strict=False):
        page.hover("#gantt canvas", position={"x": x, "y": level})
        assert text(page, "#tooltip").startswith(order)
        assert f"Load 1, filled to 75 of 100 (75%), with {other}" in text(page, "#tooltip")


def test_each_person_has_a_list_to_print_as_far_as_the_page_holds_them(show, monkeypatch):
    monkeypatch.setattr(rosters, "_MOST_STINTS", 1)
    page = show(heat_shop(), point=1)
    assert text(page, "#resources").startswith("All skills At most 2 in use")
    page.click("#resources summary")
    page.wait_for_function("() => document.querySelector('#resources details canvas').width > 1000")
    assert "mill At most 1 in use, and 14% of the capacity" in text(page, "#resources")
    page.hover("#people", position={"x": 150, "y": 30})
    assert text(page, "#tooltip").startswith("Bo Gear, step 1: Turn, on Lathe")
    page.fill("#follow", "Gear")
    assert "Done by Bo, Ann" in text(page, "#operation")
    page.select_option("#duties-person", label="Bo")
    page.reload()
    page.wait_for_selector("body.ready")
    assert (
        text(page, "#duties tbody") == "Mon 15 Mar 06:00 Mon 15 Mar 07:00 Lathe Gear 1: Turn processing turn"
    )
    page.evaluate("window.print = () => {}")
    page.click("#print-duties")
    page.emulate_media(media="print")
    assert [page.is_visible(part) for part in ("#duties", "#dispatch", "#front")] == [True, False, False]
    assert text(page, "#duties thead").startswith("Bo · from Mon 15 Mar 06:00 · Heat shop")
    page.emulate_media(media="null")
    page.click("#next")
    assert text(page, "#duties").endswith("Ask paretoshop report, with --point 2.")


def test_what_moved_names_an_order_that_has_changed_its_route(show):
    bought, made = (point.schedule for point in heat_shop().points)
    page = show(result_of([made], ["makespan"], stats=before_in(made.shop, Plan(bought, ())).to_stats()))
    assert text(page, "#moved-work") == "On another route: Pin Lists to print again: Lathe, Mill, Supplier"
    assert text(page, "#moved").endswith("Pin 2: Mill Mill Mon 15 Mar 08:00 On another route")
