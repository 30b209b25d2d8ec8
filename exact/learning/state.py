"""The arrays of one search, and the bounds in them.

Variable v has two *views*: 2v is its value and 2v + 1 the negative, so that every bound is a lower bound.
A *literal* says that a view is at least some value. A *nogood* lists literals that cannot all hold.
"""

from typing import NamedTuple

from paretoshop.fronts.jit import inlined
from paretoshop.instances.schedule import Ints

VIEW_BITS = 20  # of a literal; the others hold its value
VIEW_MASK = (1 << VIEW_BITS) - 1
VIEW, VALUE, EARLIER, REASON, LEVEL, NEEDED, MARK, EVENT_FIELDS = range(8)  # EARLIER: the view's last event
DECIDED = -1  # as a reason. An inequality is its number, and a nogood ~(its place in the store)
LENGTH, LEVELS, USED, LITERALS = range(4)  # of a stored nogood. USED is the last conflict that it was in
# The counters. The store's entries from FRESH on were learnt in the last call, and STEPS are all events ever.
EVENTS, PROPAGATED, DEPTH, STORED, FRESH, CONFLICTS, QUEUED, CLASH, STEPS, COUNTERS = range(10)
UNMARKED, IN_NOGOOD, IMPLIED, NOT_IMPLIED = range(4)
FIRST, PAST = range(2)  # of a view's watches


class Inequalities(NamedTuple):
    """Each says that Σ factor × view ≤ limit, with factors above 0.

    One of two views under one flag is a *difference*. Those are most, and propagate without a queue.
    """

    first_term: Ints
    terms: Ints  # rows of (view, factor)
    limit: Ints
    first_difference: Ints  # by view: those that its rise concerns
    differences: Ints  # rows of (view, other view, flag, limit, inequality)
    first_sum: Ints  # the same for the other inequalities
    sums: Ints


class State(NamedTuple):
    bound: Ints  # of each view
    latest: Ints  # each view's last event
    events: Ints  # each is the rise of a bound. The first ones, one for each view, hold at the root
    counters: Ints
    store: Ints  # the nogoods, one after another. The first two literals of each are watched
    watched: Ints  # by view: where its watches are
    watches: Ints  # rows of (its value, another literal of the nogood, the nogood's place)
    queue: Ints  # of sums to propagate
    is_queued: Ints


@inlined
def literal(view: int, value: int) -> int:
    return value << VIEW_BITS | view


@inlined
def negation(of: int) -> int:
    return literal((of & VIEW_MASK) ^ 1, 1 - (of >> VIEW_BITS))


@inlined
def holds(bound: Ints, which: int) -> bool:
    return bool(bound[which & VIEW_MASK] >= which >> VIEW_BITS)


@inlined
def fails(bound: Ints, which: int) -> bool:
    return holds(bound, negation(which))


@inlined
def tighten(state: State, view: int, value: int, reason: int) -> bool:
    """Raise a bound. Returns False if that leaves this view, the CLASH, no value, or fills `events`."""
    counters, bound = state.counters, state.bound
    event = state.events[counters[EVENTS]]
    event[VIEW], event[VALUE], event[EARLIER] = view, value, state.latest[view]
    event[REASON], event[LEVEL], event[MARK] = reason, counters[DEPTH], UNMARKED
    bound[view], state.latest[view] = value, counters[EVENTS]
    counters[EVENTS] += 1
    counters[CLASH] = view
    counters[STEPS] += 1
    return bool(value + bound[view ^ 1] <= 0 and counters[EVENTS] < len(state.events))


@inlined
def forbid(state: State, which: int, reason: int) -> bool:
    return tighten(state, (which & VIEW_MASK) ^ 1, 1 - (which >> VIEW_BITS), reason)
