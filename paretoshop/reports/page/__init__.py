"""The report: one page that holds its own data, style and scripts."""

import html
import json
import re
from pathlib import Path

from paretoshop.fronts.result import Result
from paretoshop.reports.page.content import page_content

_FOLDER = Path(__file__).parent
_SCRIPTS = (
    "dom",
    "format",
    "plan",
    "front",
    "axis",
    "gantt",
    "power",
    "timeline",
    "panels",
    "dispatch",
    "main",
)


def render_page(result: Result, chosen: int) -> str:
    """The page's text, with the point of this index selected."""
    content = page_content(result, chosen)
    parts = {
        "title": html.escape(content["title"]),
        "style": _asset("page.css"),
        # With no "<" in it, no name can end the element that holds the data.
        "content": json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")
