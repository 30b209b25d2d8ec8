"""What the nogoods and the inequalities make of the bounds."""

from paretoshop.exact.learning.state import (
    DECIDED,
    EVENTS,
    FIRST,
    FRESH,
    LENGTH,
    LEVELS,
    LITERALS,
    PAST,
    PROPAGATED,
    QUEUED,
    STORED,
    USED,
    VIEW,
    VIEW_BITS,
    VIEW_MASK,
    Inequalities,
    State,
    fails,
    forbid,
    holds,
    tighten,
)
from paretoshop.fronts.jit import inlined, inner, signed


@inner
def propagate(rules: Inequalities, state: State) -> bool:
    """Returns False at a conflict."""
    counters = state.counters
    while True:
        if counters[PROPAGATED] < counters[EVENTS]:
            event = counters[PROPAGATED]
            counters[PROPAGATED] += 1
            view = state.events[event, VIEW]
            if state.latest[view] != event:
                continue
            if not (_follow_nogoods(state, view) and _follow_differences(rules, state, view)):
                return False
            for place in range(rules.first_sum[view], rules.first_sum[view + 1]):
                row = rules.sums[place]
                if not state.is_queued[row]:
                    state.is_queued[row], state.queue[counters[QUEUED]] = True, row
                    counters[QUEUED] += 1
        elif counters[QUEUED]:
            counters[QUEUED] -= 1
            row = state.queue[counters[QUEUED]]
            state.is_queued[row] = False
            if not _follow_sum(rules, state, row):
                return False
        else:
            return True


@inlined
def _follow_differences(rules: Inequalities, state: State, view: int) -> bool:
    bound = state.bound
    for place in range(rules.first_difference[view], rules.first_difference[view + 1]):
        row = rules.differences[place]
        other, flag = row[1] & VIEW_MASK, row[2]
        most = row[3] - bound[row[0] & VIEW_MASK]
        if holds(bound, flag):
            if most < -bound[other ^ 1] and not tighten(state, other ^ 1, -most, row[4]):
                return False
        elif most < bound[other] and not fails(bound, flag) and not forbid(state, flag, row[4]):
            return False
    return True


@inlined
def _follow_sum(rules: Inequalities, state: State, row: int) -> bool:
    bound, terms, slack = state.bound, rules.terms, rules.limit[row]
    for term in range(rules.first_term[row], rules.first_term[row + 1]):
        slack -= terms[term, 1] * bound[terms[term, 0]]
    for term in range(rules.first_term[row], rules.first_term[row + 1]):
        view, factor = terms[term, 0], terms[term, 1]
        is_cut = factor * (-bound[view ^ 1] - bound[view]) > slack
        if is_cut and not tighten(state, view ^ 1, -bound[view] - max(slack // factor, -1), row):
            return False
    return True


@inlined
def _follow_nogoods(state: State, view: int) -> bool:
    bound, store, watches = state.bound, state.store, state.watches
    place, past, value = state.watched[view, FIRST], state.watched[view, PAST], bound[view]
    while place < past:
        watch = watches[place]
        place += 1
        if watch[0] > value or fails(bound, watch[1]):
            continue
        nogood = watch[2]
        first = nogood + LITERALS
        if store[first] & VIEW_MASK == view:
            store[first], store[first + 1] = store[first + 1], store[first]
        other = watch[1] = store[first]
        if fails(bound, other):
            continue
        free, end = first + 2, first + store[nogood + LENGTH]
        while free < end and holds(bound, store[free]):
            free += 1
        if free < end:
            store[first + 1], store[free] = store[free], store[first + 1]
            _watch(state, store[first + 1], other, nogood)
            place, past = place - 1, past - 1
            state.watched[view, PAST] = past
            watch[0], watch[1], watch[2] = watches[past, 0], watches[past, 1], watches[past, 2]
        elif not forbid(state, other, ~nogood):
            return False
    return True


@inlined
def _watch(state: State, watched: int, other: int, nogood: int) -> None:
    view = watched & VIEW_MASK
    watch = state.watches[state.watched[view, PAST]]
    watch[0], watch[1], watch[2] = watched >> VIEW_BITS, other, nogood
    state.watched[view, PAST] += 1


@inlined
def attach(state: State, nogood: int) -> None:
    """Watch a stored nogood of two or more literals, each on a view of its own."""
    store, first = state.store, nogood + LITERALS
    _watch(state, store[first], store[first + 1], nogood)
    _watch(state, store[first + 1], store[first], nogood)


@inner
def rewatch(state: State, spare: int, core_levels: int, oldest: int) -> bool:
    """At the root, drop the nogoods that are met or unused, and watch the others. False at a conflict.

    Each view gets room for all the nogoods that hold it, and for `spare` new ones.
    """
    store, bound, watched, counters = state.store, state.bound, state.watched, state.counters
    for view in range(len(bound)):
        watched[view, PAST] = spare
    read = kept = signed(0)
    while read < counters[STORED]:
        length, levels, used = store[read + LENGTH], store[read + LEVELS], store[read + USED]
        first, read = read + LITERALS, read + LITERALS + length
        past, is_dropped = kept + LITERALS, levels > core_levels and used < oldest
        for place in range(first, read):
            is_dropped |= fails(bound, store[place])
            store[past] = store[place]
            past += not holds(bound, store[place])
        length = past - kept - LITERALS
        if is_dropped:
            continue
        if length > 1:
            for place in range(kept + LITERALS, past):
                watched[store[place] & VIEW_MASK, PAST] += 1
            store[kept + LENGTH], store[kept + LEVELS], store[kept + USED] = length, levels, used
            kept = past
        elif not (length and forbid(state, store[past - 1], signed(DECIDED))):
            return False
    counters[STORED], counters[FRESH], first = kept, kept, 0
    for view in range(len(bound)):
        room = watched[view, PAST]
        watched[view, FIRST] = watched[view, PAST] = first
        first += room
    nogood = signed(0)
    while nogood < kept:
        attach(state, nogood)
        nogood += LITERALS + store[nogood + LENGTH]
    return True
