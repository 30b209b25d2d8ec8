"""What `explain` says of each order in each plan, for a page that cannot call it. plan.js is the reader."""

import numpy as np

from paretoshop.instances.schedule import Schedule
from paretoshop.planning.explaining import Explainer
from paretoshop.planning.waits import Waits
from paretoshop.reports.layout import Layout
from paretoshop.reports.wording import printable

# Each stands for a second or two. They count work, so that a result always gives the same page.
_MOST_TRACED = 1_000_000  # stretches, and the names in them
_MOST_PRICED = 600_000  # delays × operations
_PRICING_OVERHEAD = 400  # what each price costs besides, in operations
_FOR_OTHERS = 0.2  # the share of those that all plans but the first may take together


class Reasons:
    def __init__(self, explainer: Explainer) -> None:
        self.explainer, self.traces_left, self.prices_left = explainer, _MOST_TRACED, _MOST_PRICED

    def of_plan(self, schedule: Schedule, layout: Layout) -> dict[str, object]:
        """A job's stretches are the steps' positions, the indices in `texts` and the lengths, in turn.

        Jobs that are left when the work is used up have none.
        """
        if self.traces_left <= 0:
            return {"texts": [], "jobs": {}}
        explainer, texts, jobs = self.explainer, dict[tuple[str, str], int](), dict[int, list[float]]()
        waits, facts = Waits(explainer.timing, layout), layout.line.facts
        for job in np.argsort(-layout.lateness, kind="stable").tolist():
            if self.traces_left <= 0:
                break
            first, reached, jobs[job] = int(facts.first[job]), facts.now, []
            for each in waits.of_job(job):
                kind, text = each.kind, explainer.text(waits, each)
                if kind == "delay" and self.prices_left > 0:
                    text += explainer.price_of_delay(schedule, layout, waits, each.operation)
                    self.prices_left -= len(schedule) + _PRICING_OVERHEAD
                elif kind == "delay":
                    kind = "unpriced delay"
                length, reached = round(each.ends - reached, 6), each.ends
                told = texts.setdefault((kind, text), len(texts))
                jobs[job] += [each.operation - first, told, length if length % 1 else int(length)]
                self.traces_left -= 1 + len(each.names)
        self.traces_left = min(self.traces_left, int(_FOR_OTHERS * _MOST_TRACED))
        self.prices_left = min(self.prices_left, int(_FOR_OTHERS * _MOST_PRICED))
        return {"texts": [[kind, printable(text)] for kind, text in texts], "jobs": jobs}
