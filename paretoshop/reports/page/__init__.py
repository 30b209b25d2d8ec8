"""The report: one page that holds its own data, style and scripts."""

import html
import json
import re
from pathlib import Path

from paretoshop.fronts.result import Result
from paretoshop.reports.layout import chosen_index, default_row, tardiness_of
from paretoshop.reports.page.content import page_content

_SCRIPTS = """dom format plan front choice axis gantt steps power resources timeline panels orders moves
dispatch people view main"""


def render_page(result: Result, point: int | None = None) -> str:
    """The page's text. It opens on this point, or else on the one that all outputs show."""
    content, tardiness = page_content(result, chosen_index(result, point)), tardiness_of(result)
    content["punctual"] = (
        None if tardiness is None else default_row(result.values, result.objectives, tardiness)
    )
    parts = {
        "title": html.escape(content["title"]),
        "style": _asset("page.css"),
        # With no "<" in it, no name can end the element that holds the data.
        "content": json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS.split()),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
