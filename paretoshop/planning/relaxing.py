"""Letting hard rules give way: only those that cannot hold, and by as little as they can."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction

from paretoshop.instances.checker import Checker
from paretoshop.instances.schedule import Schedule
from paretoshop.planning.buffers import overfills
from paretoshop.planning.hard_rules import EXCESS, Excesses, Rule, Rules, harm
from paretoshop.planning.remaining import Remaining
from paretoshop.planning.searching import Searches

# Each of the time that is then left: to keep all rules that may hold, to find any plan at all, to keep one
# more rule, and to lessen the excess of the rest.
_STRICT_SHARE, _ANY_SHARE, _RESTORING_SHARE, _LESSENING_SHARE = 0.3, 0.5, 0.1, 0.2
_MOST_RESTORED = 4


class Relaxation:
    """A `shop` whose rules can hold, `seeds` that keep them, and `notes` on those that gave way."""

    def __init__(self, remaining: Remaining, searches: Searches) -> None:
        self._remaining, self._searches, self._rules = remaining, searches, Rules(remaining)
        self._checker, self._proved = Checker(remaining.shop), set[Rule]()
        self._found: list[tuple[Schedule, Excesses]] = []
        carrying = remaining.carrying(searches.clock)
        self._offer(carrying.schedules())
        if self._broken:
            late = (rule for rule in self._broken if rule.field not in ("pinned", "horizon"))
            urgent = [remaining.on_plan[rule.operation] for rule in late]
            self._offer(carrying.with_first(urgent) if urgent else ())
        if self._rules.all and (self._broken or not self._found):
            self._search()
        excesses = self._broken if self._found or not self._rules.all else self._rules.unavoidable
        self.shop, self.notes = self._rules.relaxed(excesses), list(self._rules.told(excesses, self._proved))
        checker = Checker(self.shop) if excesses else None
        self.seeds = [
            replace(schedule, shop=self.shop)
            for schedule, own in self._found
            if own.keys() <= excesses.keys() and (not checker or checker.judge(schedule, ()).feasible)
        ]

    @property
    def _broken(self) -> Excesses:
        """By the best schedule so far."""
        return min((excesses for _, excesses in self._found), key=harm, default={})

    def _offer(self, schedules: Iterable[Schedule]) -> None:
        """One counts if it breaks nothing but rules that may give way."""
        for schedule in schedules:
            excesses = self._rules.excesses(schedule)
            checker = Checker(self._rules.relaxed(excesses)) if excesses else self._checker
            if checker.judge(schedule, ()).feasible:
                self._found.append((schedule, excesses))

    def _search(self) -> None:
        least = self._rules.unavoidable
        self._proved, tried = set(least), list[Collection[Rule]]()
        if not self._found or self._broken.keys() != least.keys():
            tried.append(least.keys())
            self._try_without(least, _STRICT_SHARE)
        if not self._found:
            self._try_without(self._rules.all, _ANY_SHARE)
        doubtful = sorted(self._broken.keys() - self._proved, key=self._urgency)
        for rule in doubtful[:_MOST_RESTORED]:
            # A pin may give way for the sake of any other rule.
            pins = [each for each in self._rules.all if each.field == "pinned" != rule.field]
            if rule in self._broken and (others := {*self._broken, *pins} - {rule}) not in tried:
                tried.append(others)
                self._try_without(others, _RESTORING_SHARE)
        if self._broken != least and self._broken.keys() not in tried:
            self._try_without(self._broken, _LESSENING_SHARE)

    def _urgency(self, rule: Rule) -> tuple[bool, Fraction, Rule]:
        return rule.field == "pinned", self._broken[rule], rule

    def _try_without(self, dropped: Collection[Rule], share: float) -> None:
        """Search for the least excess of these rules, with all others kept."""
        if self._found and not self._searches.has_time(self._remaining.shop, share):
            return
        seeds = [schedule for schedule, excesses in self._found if all(each in dropped for each in excesses)]
        shop = self._rules.to_minimise(dropped, self._found[0][0] if self._found else None)
        result = self._searches.solve(shop, [EXCESS], seeds, share, max_points=None)
        found = (point.schedule for point in result.points)
        self._offer(each for each in found if not overfills(each, self._remaining.waiting))
