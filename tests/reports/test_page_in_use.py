"""What a planner does on the page: narrowing, saving, finding an order and printing."""

import base64
import csv
import io

import pytest
from pypdf import PdfReader

import paretoshop as ps

from support.browser import find_firefox, firefox, text
from support.plans import SEEDS_ONLY, edited, monday
from support.results import result_of, small_plant

BILLS = small_plant().values[:, 1]
# A plan whose bill is rounded down on the page.
ROUNDED = next(number for number in range(10, 40) if BILLS[number - 1] > round(BILLS[number - 1], 2) + 1e-3)


def printed(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def test_limits_keep_the_chosen_plan_and_the_knee_keeps_the_limits(show):
    page = show(small_plant(), point=ROUNDED)
    page.select_option("#limit-measure", label="Weighted tardiness (min)")
    page.locator("#limit-value").press_sequentially("2000")
    assert (text(page, "#plan-title"), "32 of 40" in text(page, "#limits")) == (f"Plan {ROUNDED} of 40", True)

    page.select_option("#limit-measure", label="Bill")
    page.locator("#limit-value").press_sequentially(
        shown := text(page, "#comparison tr:nth-child(2) .number")
    )
    assert (shown, text(page, "#plan-title")) == (f"{BILLS[ROUNDED - 1]:,.2f}", f"Plan {ROUNDED} of 40")

    page.click("#knee")
    knee = ps.pick(small_plant(), knee=True, limits={"weighted_tardiness": 2000, "bill": BILLS[ROUNDED - 1]})
    assert knee.number != ps.pick(small_plant(), knee=True).number
    assert (text(page, "#plan-title"), page.locator("#limits button").count()) == (
        f"Plan {knee.number} of 40",
        2,
    )
    assert "Knee" in text(page, "#plan-tags")

    page.fill("#limit-value", "10,2")
    assert "Type a number" in text(page, "#limits") and page.locator("#limits button").count() == 1


def test_a_saved_copy_keeps_every_choice_and_the_table_follows_the_plan(show, tmp_path):
    def is_in_view():
        row, box = (page.locator(each).bounding_box() for each in ("[aria-current=true]", "#front-table"))
        return box["y"] < row["y"] < box["y"] + box["height"] - row["height"]

    page = show(small_plant())
    page.check("#as-table")
    page.fill("#weight-0", "1")
    assert int(text(page, "[aria-current=true]").split()[1]) > 30 and is_in_view()
    page.select_option("#against select", index=1)
    page.select_option("#rows", "job")
    before = [text(page, part) for part in ("#verdict", "#preferences", "#plan-title")]
    with page.expect_download() as download:
        page.click("#save-copy")
    download.value.save_as(tmp_path / "copy.html")
    page.goto((tmp_path / "copy.html").as_uri())
    page.wait_for_selector("body.ready")
    assert [text(page, part) for part in ("#verdict", "#preferences", "#plan-title")] == before
    assert "lowest bill" in before[0] and page.input_value("#rows") == "job" and is_in_view()


def test_the_figures_add_up_and_the_charts_can_be_read(show):
    page = show(small_plant())
    energy_cost = BILLS[0] - 700 * 14
    assert text(page, "#bill tbody") == (
        f"Energy cost 7.8% {energy_cost:,.2f} Demand charge 700 kW × 14 92% 9,800.00 "
        f"Total 100% {BILLS[0]:,.2f}"
    )
    page.click("#knee")
    assert "Furnace 4.0 100% Mon 15 Mar 10:00" in text(page, "#load")
    words = text(page, "body").lower() + page.get_attribute("#front", "aria-valuetext")
    assert "2 late orders" in words and not any(
        other in words for other in ("tardy", "orders late", "drag to move")
    )

    page.locator("#front").press("Home")
    assert "Waits for a crew" in text(page, "#gantt-legend")
    x, y, colour, labels = page.evaluate("""() => {
      const labels = {}, { fillText } = CanvasRenderingContext2D.prototype;
      CanvasRenderingContext2D.prototype.fillText = function (label, ...place) {
        (labels[this.canvas.ariaLabel] ??= []).push(label);
        fillText.call(this, label, ...place);
      };
      byId("zoom-fit").click();
      const canvas = byId("gantt").querySelector("canvas"), layout = ganttLayout("machine", 0);
      const mill = content.machines.findIndex(({ name }) => name === "Mill");
      const [x, y] = [92 + (canvas.width / 2 - 112) / 10, layout.rowTop(mill) + layout.pitch / 2];
      return [x, y, [...canvas.getContext("2d").getImageData(2 * x, 2 * y, 1, 1).data], labels];
    }""")
    assert colour == [214, 33, 155, 255]
    for chart in ("Crew in use", "Power over time", "Price over time"):
        assert {"Mon\xa015\xa0Mar", "08:00"} <= set(labels[chart])
    page.hover("#gantt canvas", position={"x": x, "y": y})
    assert "It waits 1 h: there is not enough of Crew" in text(page, "#tooltip")


@pytest.mark.parametrize("size", [(1280, 600), (375, 700)])
def test_a_found_order_is_in_view_and_says_all_that_explain_says(show, size):
    page = show(small_plant(), point=5)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    for order in ("Ring", "Axle"):
        page.fill("#follow", order)
        for box in (page.locator(part).bounding_box() for part in ("#follow", "#order")):
            assert 0 <= box["y"] <= size[1] - box["height"] and box["x"] + box["width"] <= size[0]
        found, told = ps.explain(small_plant(), order, point=5), text(page, "#order").lower()
        assert all(
            words.lower() in told for words in (*(part.text for part in found.parts), *found.notes[1:])
        )
        assert {"Ring": "delay, which saves", "Axle": "even with the shop to itself"}[order] in told
        assert "mon 15 mar 06:00" in text(page, "#steps").lower()


def test_the_printed_list_has_eight_columns_and_tells_its_version(show):
    page = show(small_plant())
    page.select_option("#dispatch-machine", label="Lathe")
    page.evaluate("window.print = () => {}")
    page.click("#print-list")
    sheet = printed(page.pdf(format="A4"))
    assert sheet.startswith("Lathe · from Mon 15 Mar 06:00 · Small plant · plan 1, version")
    assert "Order Step Start End Work Due Details Notes Ring" in sheet
    assert all(words in sheet for words in ("Planner 1", "Changeover from Mon 15 Mar 09:45", "Holds Jig"))


def test_running_work_that_a_breakdown_delays_has_moved_and_its_list_looks_new(show):
    shop, plan = monday()
    titles = [show(result_of([plan], ["makespan"])).text_content(".sheet-title")]
    broken = edited(shop, lambda machines, _: machines["Mill"].update(downtime=[[340, 340 + 3 * 1440]]))
    page = show(ps.replan(broken, plan, now=340, method=SEEDS_ONLY))
    assert text(page, "#moved-summary") == "1 order ends later, by 3 d. 1 step delayed on the same machine."
    assert text(page, "#moved-orders tbody") == "C Mon 15 Mar 12:30 Thu 18 Mar 12:30, late 3 d later"
    assert text(page, "#moved-values tbody") == "Late orders 0 1 +1"
    assert text(page, "#moved-work") == "Lists to print again: Mill"
    page.click("#moved-work >> text=Mill")
    assert text(page, "#dispatch").endswith("Ends 3 d later")
    titles.append(page.text_content(".sheet-title"))
    assert "Mill · replanned at Mon 15 Mar 11:40, changed" in " ".join(titles[1].split())
    assert titles[0].split()[-1] != titles[1].split()[-1]


def test_cancelled_held_and_new_work_is_named(show):
    shop, plan = monday()
    rush = {"name": "R", "operations": [{"options": [{"machine": "Saw 2", "time": 10}]}]}
    status = [{"order": "B", "status": "Cancelled"}, {"order": "C", "until": "2027-03-15 12:00"}]
    today = edited(shop, lambda _, jobs: jobs.update(R=rush))
    page = show(ps.replan(today, plan, now=150, status=status, method=SEEDS_ONLY))
    assert text(page, "#moved-work").startswith("On hold: C New work: R Cancelled: B Lists to print again:")
    assert page.locator("#dispatch-machine option").all_inner_texts() == [
        f"{name} (changed)" for name in ("Mill", "Saw", "Saw 2")
    ]


def test_a_repaired_plan_has_a_before_and_an_after(show, tmp_path):
    shop, plan = monday()
    path = ps.report(result_of([plan], ["makespan"]), tmp_path / "plan.csv")[1]
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    rows.insert(3, rows.pop() | {"start": ""})  # C is sawn first
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    page = show(ps.repair(shop, path))
    assert text(page, "#moved-values tbody") == "Late orders 0 2 +2 Weighted tardiness 0 min 60 min +60 min"
    assert "C 1 Saw Mon 15 Mar 06:00 Moved: 4 h 30 min earlier" in text(page, "#moved")


def test_the_saving_against_due_date_order_and_the_chance_of_being_on_time(show):
    page, plan = show(small_plant()), small_plant().points[0]
    rule = ps.solve(plan.schedule.shop, small_plant().objectives, method="edd", workers=1).points[0]
    bills = [each.values["bill"] for each in (plan, rule)]
    assert f"{bills[1] - bills[0]:,.2f} in bill" in text(page, "#saving").partition("adds")[0]
    assert all(words in text(page, "#saving") for words in ("Against due-date order", "kW in peak power"))
    assert f"Bill {bills[0]:,.2f} {bills[1]:,.2f}" in text(page, "#comparison")

    found = ps.simulate(small_plant())
    chance = found.orders[3].on_time  # Ring is planned to end just when it is due
    assert chance == pytest.approx(0.53, abs=0.06)
    assert f"expect {round(found.values['tardy_jobs'].mean)} late order" in text(page, "#risk")
    assert "1 more has less than a 90% chance" in text(page, "#late-summary")
    date = f"Mon 15 Mar 11:{round(found.orders[3].end_p90 - 300):02}"
    assert f"0 min to spare {int(100 * chance + 0.5)}% {date}" in text(page, "#late")
    page.fill("#follow", "Ring")
    assert f"its 90% date is {date}" in text(page, "#order-summary")


@pytest.mark.skipif(not find_firefox(), reason="needs Firefox and geckodriver")
def test_limits_a_saved_copy_and_printing_in_firefox(tmp_path):
    from selenium.webdriver.support.ui import Select, WebDriverWait

    def find(selector):
        return driver.find_element("css selector", selector)

    def visit(path):
        driver.get(path.as_uri())
        WebDriverWait(driver, 120).until(lambda _: find("body.ready"))

    with firefox(tmp_path) as driver:
        visit(ps.report(small_plant(), tmp_path / "plan.html", point=ROUNDED)[0])
        Select(find("#limit-measure")).select_by_visible_text("Bill")
        find("#limit-value").send_keys(f"{BILLS[ROUNDED - 1]:,.2f}")
        assert find("#plan-title").text == f"Plan {ROUNDED} of 40"
        Select(find("#against select")).select_by_index(1)
        find("#weight-0").send_keys("\ue014" * 5)  # the right arrow
        parts = ("#plan-title", "#limits", "#verdict", "#preferences")
        before = [find(part).text for part in parts]
        assert f"{41 - ROUNDED} of 40" in before[1] and "lowest bill" in before[2] and "52%" in before[3]
        find("#save-copy").click()
        copy = tmp_path / f"plan-{before[0].split()[1]}.html"
        WebDriverWait(driver, 120).until(lambda _: copy.exists() and b"</html>" in copy.read_bytes())
        visit(copy)
        assert [find(part).text for part in parts] == before

        whole = base64.b64decode(driver.print_page())
        assert "Demand charge" in printed(whole) and any(p.images for p in PdfReader(io.BytesIO(whole)).pages)
        driver.execute_script("window.print = () => {}")
        find("#print-list").click()
        sheet = printed(base64.b64decode(driver.print_page()))
        assert sheet.startswith("Furnace · from Mon 15 Mar 06:00") and "Demand charge" not in sheet
        assert "Order Step Start End Work Due Details Gear" in sheet
