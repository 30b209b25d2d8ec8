"""Make the pictures of the README and the manual from real solves. Needs Chromium.

python docs/images/make.py [SECONDS]
"""

import sys
import tempfile
from pathlib import Path

import paretoshop as ps

HERE = Path(__file__).parent
FRIDAY_NIGHT = 6720  # minutes from Monday 06:00 to the end of the week's last shift
sys.path.insert(0, str(HERE.parents[1] / "tests"))
from support.browser import chromium  # noqa: E402


def photograph(result: ps.Result, page_file: Path, image: Path) -> None:
    """The report from its top to the end of the schedule."""
    ps.report(result, page_file)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 1600}, device_scale_factor=1.25)
        page.goto(page_file.as_uri())
        page.wait_for_selector("body.ready")
        bottom = page.evaluate("document.getElementById('gantt').parentNode.getBoundingClientRect().bottom")
        page.screenshot(path=image, clip={"x": 0, "y": 0, "width": 1280, "height": bottom + 14})


def main(seconds: float) -> None:
    ps.solve("nanjing", time_limit=seconds).save(HERE / "front.png")
    week = ps.solve("week", limits={"makespan": FRIDAY_NIGHT}, time_limit=seconds)
    with tempfile.TemporaryDirectory() as folder:
        photograph(week, Path(folder, "week.html"), HERE / "report.png")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 10)
