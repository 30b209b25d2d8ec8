"""The lists for each person in a front's plans. people.js is the reader."""

from paretoshop.instances.shop import Shop
from paretoshop.reports.layout import Layout
from paretoshop.reports.staffing import people_of, stints_of

_MOST_STINTS = 20_000  # about half a second. It counts work, so that a result always gives the same page
_OVERHEAD = 10  # what each person's list costs besides, in stints


class Rosters:
    def __init__(self, shop: Shop) -> None:
        self.people, self.stints_left = people_of(shop), _MOST_STINTS

    def of_plan(self, layout: Layout) -> list[tuple[object, ...]] | None:
        """None once the work is used up."""
        if self.stints_left <= 0:
            return None
        stints = stints_of(layout.line, self.people)
        self.stints_left -= len(stints) + _OVERHEAD * len(self.people)
        return [(each.person, round(each.begins, 7), round(each.ends, 7), *each[3:]) for each in stints]
