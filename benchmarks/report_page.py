"""The size and speed of the report at 2,000 operations and 600 points.

    python benchmarks/report_page.py [RESULT ...]

With no result files it takes random plans that have nothing in common, which compress worst. Needs Chromium.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import paretoshop as ps

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import chromium
from support.results import unrelated_plans

# Reading the page's height makes the browser lay it out, and reading a pixel makes it paint the chart.
STEPS = """() => Array.from({ length: 20 }, (_, turn) => {
  const began = performance.now();
  document.getElementById(turn % 2 ? "previous" : "next").click();
  document.body.offsetHeight;
  document.querySelector("#gantt canvas").getContext("2d").getImageData(0, 0, 1, 1);
  return performance.now() - began;
})"""


def main(files: list[str]) -> None:
    results = [ps.read_result(file) for file in files] or [unrelated_plans(200, 10, 20, 600)]
    print("| Operations | Points | Result file | Page | Writing it | Opening it | Choosing another plan |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        stored, page_file = Path(folder, "result.json"), Path(folder, "page.html")
        for result in results:
            result.save(stored)
            began = time.perf_counter()
            ps.report(result, page_file, point=1)
            writing = time.perf_counter() - began
            page = browser.new_page()
            page.goto(page_file.as_uri())
            page.wait_for_selector("body.ready")
            opening = page.evaluate("performance.now()") / 1000
            sizes = " | ".join(f"{file.stat().st_size / 1e6:.1f} MB" for file in (stored, page_file))
            times = f"{writing:.1f} s | {opening:.1f} s | {statistics.median(page.evaluate(STEPS)):.0f} ms"
            print(f"| {result.shop.operation_count:,} | {len(result.points):,} | {sizes} | {times} |")


if __name__ == "__main__":
    main(sys.argv[1:])
