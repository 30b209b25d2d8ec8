"""The report: one page that holds its own data, style and scripts."""

import html
import json
import re
from datetime import datetime
from pathlib import Path
from typing import Any

from paretoshop.fronts.choice import knee
from paretoshop.fronts.result import Point, Result
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.values import energy_by_kind, energy_cost_by_kind
from paretoshop.instances.files import located
from paretoshop.instances.objectives import available_objectives, unit_of
from paretoshop.instances.schedule import Floats
from paretoshop.instances.shop import Job, Shop
from paretoshop.reports.colours import JOB_COLOURS
from paretoshop.reports.layout import Layout, chosen_index, closed_spans, lay_out, price_steps, punctual_index
from paretoshop.reports.page.content import page_content
from paretoshop.reports.page.packing import Packer
from paretoshop.reports.wording import (
    caveats,
    counted,
    objective_title,
    printable,
    provenance,
    short_forms,
    status_line,
)

_SCRIPTS = "dom format plan waits front choice axis gantt power timeline panels orders dispatch view main"


def render_page(result: Result, point: int | None = None) -> str:
    """The page's text. It opens on this point, or else on the result's own choice or the most punctual."""
    chosen, punctual = chosen_index(result, point), punctual_index(result)
    is_free = point is None and "best" not in result.stats
    content = page_content(result, punctual if is_free and punctual is not None else chosen) | {
        "punctual": punctual
    }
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
