"""The nogood that a conflict teaches."""

from typing import NamedTuple

from paretoshop.exact.learning.state import (
    CLASH,
    CONFLICTS,
    DECIDED,
    EARLIER,
    EVENTS,
    IMPLIED,
    IN_NOGOOD,
    LENGTH,
    LEVEL,
    LITERALS,
    MARK,
    NEEDED,
    NOT_IMPLIED,
    REASON,
    UNMARKED,
    USED,
    VALUE,
    VIEW,
    VIEW_BITS,
    VIEW_MASK,
    Inequalities,
    State,
)
from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.instances.schedule import Floats, Ints


class Analysis(NamedTuple):
    causes: Ints  # rows of (event, the value that is needed of it)
    nogood: Ints  # its events, the latest first
    in_nogood: Ints  # by view: its event there, or 0
    marked: Ints  # events
    per_level: Ints  # how many marked events each has
    activity: Floats  # of each variable; and last, what a conflict adds to it


@inner
def analyse(rules: Inequalities, state: State, work: Analysis) -> int:
    """Replace events by their causes until the last level has one left. Returns the nogood's length."""
    events, view, count = state.events, state.counters[CLASH], 0
    value = 1 - state.bound[view ^ 1]
    work.causes[0, 0], work.causes[0, 1] = _first_to_reach(state, view, value), value
    work.causes[1, 0], work.causes[1, 1] = state.latest[view ^ 1], state.bound[view ^ 1]
    left = _mark_causes(state, work, signed(2))
    event = state.counters[EVENTS]
    while left:
        event -= 1
        if events[event, MARK] == UNMARKED:
            continue
        left -= 1
        level, view = events[event, LEVEL], events[event, VIEW]
        work.per_level[level] -= 1
        work.activity[view >> 1] += work.activity[-1]
        is_clash = event == state.counters[EVENTS] - 1  # left in, it would only contradict the other bound
        if not count and (work.per_level[level] or is_clash):
            events[event, MARK] = UNMARKED
            left += _mark_causes(state, work, _explain(rules, state, work, event))
        elif work.in_nogood[view]:  # with a higher value
            events[event, MARK] = UNMARKED
        else:
            work.in_nogood[view], work.nogood[count] = event, event
            count += 1
    return _shorten(rules, state, work, count)


@inlined
def _mark_causes(state: State, work: Analysis, count: int) -> int:
    news = 0
    for cause in range(count):
        event, value = state.events[work.causes[cause, 0]], work.causes[cause, 1]
        if event[MARK] != UNMARKED:
            event[NEEDED] = max(event[NEEDED], value)
        elif event[LEVEL]:
            event[MARK], event[NEEDED] = IN_NOGOOD, value
            work.per_level[event[LEVEL]] += 1
            news += 1
    return news


@inlined
def _first_to_reach(state: State, view: int, value: int) -> int:
    events, event = state.events, state.latest[view]
    while events[event, LEVEL] and events[events[event, EARLIER], VALUE] >= value:
        event = events[event, EARLIER]
    return int(event)


@inner
def _explain(rules: Inequalities, state: State, work: Analysis, event: int) -> int:
    """List the earlier bounds that imply what is NEEDED of an event, as weak as they may be."""
    events, causes, count = state.events, work.causes, 0
    reason, opposite = events[event, REASON], events[event, VIEW] ^ 1
    if reason < 0:
        store, nogood = state.store, ~reason
        store[nogood + USED] = state.counters[CONFLICTS]
        for place in range(nogood + LITERALS, nogood + LITERALS + store[nogood + LENGTH]):
            view, value = store[place] & VIEW_MASK, store[place] >> VIEW_BITS
            if view != opposite:
                causes[count, 0], causes[count, 1] = _first_to_reach(state, view, value), value
                count += 1
        return count
    slack = -rules.limit[reason] - 1
    for term in range(rules.first_term[reason], rules.first_term[reason + 1]):
        view, factor = rules.terms[term, 0], rules.terms[term, 1]
        if view == opposite:
            slack += factor * (1 - events[event, NEEDED])
            continue
        cause = state.latest[view]
        while cause > event:
            cause = events[cause, EARLIER]
        slack += factor * events[cause, VALUE]
        if events[cause, LEVEL]:
            causes[count, 0], causes[count, 1] = cause, factor
            count += 1
    _weaken(events, causes, count, slack)
    return count


@inlined
def _weaken(events: Ints, causes: Ints, count: int, slack: int) -> None:
    """Spend the slack on earlier events, and then on lower values. The causes come with their factors."""
    for place in range(count):
        cause, factor = causes[place, 0], causes[place, 1]
        while events[cause, LEVEL] and events[cause, MARK] != IN_NOGOOD:
            if factor * _rise(events, cause) > slack:
                break
            slack, cause = slack - factor * _rise(events, cause), events[cause, EARLIER]
        causes[place, 0] = cause
    for place in range(count):
        cause, factor, spare = causes[place, 0], causes[place, 1], 0
        if events[cause, LEVEL] and slack >= factor:
            spare = min(slack // factor, _rise(events, cause) - 1)
        slack, causes[place, 1] = slack - spare * factor, events[cause, VALUE] - spare


@inlined
def _rise(events: Ints, event: int) -> int:
    return signed(events[event, VALUE] - events[events[event, EARLIER], VALUE])


@inlined
def _shorten(rules: Inequalities, state: State, work: Analysis, count: int) -> int:
    """Leave out each literal that earlier ones imply, and clear the marks."""
    events, marked, kept, marks = state.events, work.marked, min(count, 1), count
    for place in range(count):
        marked[place] = work.nogood[place]
        work.per_level[events[marked[place], LEVEL]] = 1
    for place in range(1, count):
        is_implied, marks = _trace(rules, state, work, marked[place], marks)
        if not is_implied:
            work.nogood[kept] = marked[place]
            kept += 1
    for place in range(marks):
        row = events[marked[place]]
        row[MARK], work.in_nogood[row[VIEW]], work.per_level[row[LEVEL]] = UNMARKED, 0, 0
    return kept


@inlined
def _trace(rules: Inequalities, state: State, work: Analysis, event: int, first: int) -> tuple[bool, int]:
    """Whether all of an event's causes lead back to the nogood; and the length of `marked`, from `first`."""
    events, marked = state.events, work.marked
    current, pending, marks = event, first, first
    while events[current, REASON] != DECIDED:
        is_implied = True
        for cause in range(_explain(rules, state, work, current)):
            earlier, value = work.causes[cause, 0], work.causes[cause, 1]
            row = events[earlier]
            listed = work.in_nogood[row[VIEW]]
            # Only what came before `current` may imply it, or two literals could stand in for each other.
            if not row[LEVEL] or (0 < listed < current and events[listed, NEEDED] >= value):
                continue
            if row[MARK] == IMPLIED and row[NEEDED] >= value:
                continue
            if row[MARK] != UNMARKED or row[REASON] == DECIDED or not work.per_level[row[LEVEL]]:
                is_implied = False
                break
            row[MARK], row[NEEDED], marked[marks] = IMPLIED, value, earlier
            marks += 1
        if not is_implied:
            break
        if pending == marks:
            return True, marks
        current = marked[pending]
        pending += 1
    for place in range(first, marks):
        events[marked[place], MARK] = UNMARKED
    if current == event:
        return False, first
    events[current, MARK], marked[first] = NOT_IMPLIED, current
    return False, first + 1
