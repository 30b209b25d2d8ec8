"""The report: one page that holds its own data, style and scripts."""

import html
import json
import re
from pathlib import Path

from paretoshop.fronts.result import Result
from paretoshop.reports.layout import chosen_index, punctual_index
from paretoshop.reports.page.content import page_content

_SCRIPTS = "dom format plan waits front choice axis gantt power timeline panels orders dispatch view main"


def render_page(result: Result, point: int | None = None) -> str:
    """The page's text. It opens on this point, or else on the result's own choice or the most punctual."""
    chosen, punctual = chosen_index(result, point), punctual_index(result)
    if point is None and "best" not in result.stats and punctual is not None:
        chosen = punctual
    content = page_content(result, chosen)
    content["punctual"] = punctual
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
