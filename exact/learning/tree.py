"""The search: decide, propagate, learn a nogood from each conflict, and jump back."""

from typing import NamedTuple

from paretoshop.exact.learning.analysis import Analysis, analyse
from paretoshop.exact.learning.propagation import attach, propagate, rewatch
from paretoshop.exact.learning.state import (
    CONFLICTS,
    DECIDED,
    DEPTH,
    EARLIER,
    EVENTS,
    LENGTH,
    LEVEL,
    LEVELS,
    LITERALS,
    NEEDED,
    PROPAGATED,
    STEPS,
    STORED,
    USED,
    VALUE,
    VIEW,
    Inequalities,
    State,
    fails,
    forbid,
    holds,
    literal,
    negation,
)
from paretoshop.fronts.jit import inlined, inner, kernel, signed
from paretoshop.instances.schedule import Floats, Ints

PAUSED, SOLVED, REFUTED, EXHAUSTED, OVERFLOWED = range(5)  # REFUTED holds under the assumptions only
_NO_DECISION = 0
_LARGEST_ACTIVITY = 1e100


class Choices(NamedTuple):
    assumed: Ints  # literals
    flags: Ints  # the variables with two values, which are decided first
    objectives: Ints  # views
    numbers: Ints  # the other variables
    guide: Ints  # the bounds of a solution, whose flags are tried first


class Pace(NamedTuple):
    """The tuned constants of `explore`."""

    conflicts: int = 300
    steps: int = 200_000  # events; with fine ticks a single conflict can take thousands
    growth: float = 1.05  # of what a conflict adds to the activities, so that older ones fade
    core_levels: int = 6  # a nogood over so few levels is kept
    memory: int = 5000  # conflicts, for which any other is kept since its last use
    longer_memory: float = 0.002  # of all conflicts, on top. A fixed memory could go round in a circle


@kernel
def explore(rules: Inequalities, state: State, work: Analysis, choices: Choices, pace: Pace) -> int:
    """Start again from the root, with any nogoods added to the store. SOLVED leaves all variables fixed."""
    counters = state.counters
    _jump_back(state, signed(0))
    oldest = int(counters[CONFLICTS] * (1 - pace.longer_memory)) - pace.memory
    if not rewatch(state, pace.conflicts, pace.core_levels, oldest):
        return OVERFLOWED if counters[EVENTS] == len(state.events) else EXHAUSTED
    last_conflict, last_step = counters[CONFLICTS] + pace.conflicts, counters[STEPS] + pace.steps
    while True:
        if propagate(rules, state):
            decision = _decision(state, work.activity, choices)
            if decision == _NO_DECISION:
                return SOLVED
            if fails(state.bound, decision):
                return REFUTED
            counters[DEPTH] += 1
            forbid(state, negation(decision), signed(DECIDED))
        elif counters[EVENTS] < len(state.events):
            length = analyse(rules, state, work) if counters[DEPTH] else 0
            if not length:
                return EXHAUSTED
            _learn(state, work, length)
            _fade(work.activity, pace.growth)
            if counters[CONFLICTS] == last_conflict or counters[STEPS] > last_step:
                return PAUSED
        if counters[EVENTS] == len(state.events):
            return OVERFLOWED


@inner
def _jump_back(state: State, level: int) -> None:
    counters, events = state.counters, state.events
    while events[counters[EVENTS] - 1, LEVEL] > level:
        counters[EVENTS] -= 1
        event = events[counters[EVENTS]]
        view = event[VIEW]
        state.bound[view], state.latest[view] = events[event[EARLIER], VALUE], event[EARLIER]
    counters[PROPAGATED], counters[DEPTH] = min(counters[PROPAGATED], counters[EVENTS]), level


@inlined
def _decision(state: State, activity: Floats, choices: Choices) -> int:
    bound = state.bound
    for assumed in choices.assumed:
        if not holds(bound, assumed):
            return signed(assumed)
    flag = _most_active(bound, activity, choices.flags)
    if flag >= 0:
        view = 2 * flag + (choices.guide[2 * flag] <= bound[2 * flag])
        return literal(view, bound[view] + 1)
    for view in choices.objectives:
        if bound[view] + bound[view ^ 1]:
            return _lower_half(bound, view)
    number = _most_active(bound, activity, choices.numbers)
    return _lower_half(bound, 2 * number) if number >= 0 else _NO_DECISION


@inlined
def _most_active(bound: Ints, activity: Floats, variables: Ints) -> int:
    """Of those that are not fixed, or -1."""
    best, highest = signed(-1), -1.0
    for variable in variables:
        if activity[variable] > highest and bound[2 * variable] + bound[2 * variable + 1]:
            best, highest = variable, activity[variable]
    return best


@inlined
def _lower_half(bound: Ints, view: int) -> int:
    return literal(view ^ 1, -((bound[view] - bound[view ^ 1]) // 2))


@inlined
def _learn(state: State, work: Analysis, length: int) -> None:
    """Store the nogood, and go back to the level at which it first forbids something."""
    events, store, counters = state.events, state.store, state.counters
    nogood, levels, level = counters[STORED], 0, 0
    for place in range(length):
        event = events[work.nogood[place]]
        store[nogood + LITERALS + place] = literal(event[VIEW], event[NEEDED])
        levels, level = levels + (event[LEVEL] != level), event[LEVEL]
    counters[CONFLICTS] += 1
    counters[STORED] += LITERALS + length
    store[nogood + LENGTH], store[nogood + LEVELS], store[nogood + USED] = length, levels, counters[CONFLICTS]
    _jump_back(state, events[work.nogood[1], LEVEL] if length > 1 else 0)
    if length > 1:
        attach(state, nogood)
    forbid(state, store[nogood + LITERALS], ~nogood)


@inlined
def _fade(activity: Floats, growth: float) -> None:
    activity[-1] *= growth
    if activity[-1] > _LARGEST_ACTIVITY:
        for variable in range(len(activity)):
            activity[variable] /= _LARGEST_ACTIVITY
