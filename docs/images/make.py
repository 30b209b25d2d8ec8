"""Make the pictures of the README and the manual from real solves. Needs Chromium.

python docs/images/make.py [SECONDS]
"""

import sys
import tempfile
from pathlib import Path

from PIL import Image

import paretoshop as ps

HERE = Path(__file__).parent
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


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as opened:
        image = opened.convert("RGB")
    image.thumbnail((1600, 2000), Image.Resampling.LANCZOS)
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)


def main(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "image.png")
        ps.solve("nanjing", time_limit=seconds).save(scratch)
        shrink(scratch, HERE / "front.png")
        photograph(ps.solve("week", time_limit=seconds), Path(folder, "week.html"), scratch)
        shrink(scratch, HERE / "report.png")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 30)
