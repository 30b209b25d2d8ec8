"""The search for a whole front by clause learning.

Each known point is a nogood, so the front is complete when no solution is left. The search assumes a
limit on one objective, and raises it in stages. Under a tight one, few poor points are found on the way.
"""

import math
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random

import numpy as np

from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.bounds.lower_bounds import LowerBounds
from paretoshop.exact.cpsat.formulation import ShopModel
from paretoshop.exact.cpsat.operation import Fragment
from paretoshop.exact.epsilon.formulation import OutOfTimeError
from paretoshop.exact.epsilon.points import Points
from paretoshop.exact.epsilon.search import Gain
from paretoshop.exact.learning.program import Program
from paretoshop.exact.learning.scope import UnreadableError
from paretoshop.exact.learning.solver import Learner, Lesson
from paretoshop.exact.learning.tree import EXHAUSTED, OVERFLOWED, REFUTED, SOLVED, Pace
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.instances.objectives import TimeCost
from paretoshop.instances.schedule import Ints


@dataclass(frozen=True)
class Tuning:
    pace: Pace = field(default_factory=Pace)
    # Below the least known value, each stage takes this share of the gap, so that a stopped run has a bound.
    # Within a small gap, those stages would each cost as much as the last.
    share_of_gap: float = 0.25
    small_gap: float = 0.15  # of that value
    # Above it, each stage repeats much of the last one's work, so they grow fast.
    first_width: float = 0.02  # of the least value
    widening: float = 2.0  # × the distance from that value
    free_share: float = 0.1  # of the restarts assume no limit, so that the rest of the front improves too
    most_lessons: int = 20  # that wait for a thread; older ones would be forgotten at once


@dataclass
class _Thread:
    learner: Learner
    random: Random
    inbox: deque[Lesson]
    told: set[tuple[int, ...]] = field(default_factory=set)  # points


class LearningSearch:
    """Like `BoxSearch`, it finds points for the run's archive and raises its bounds, until they meet."""

    def __init__(self, run: Run, tuning: Tuning | None = None) -> None:
        self._run, self._tuning = run, tuning or Tuning()
        self._bound_set, self._points = LowerBoundSet(run), Points(run)
        terms = [run.network.terms[name] for name in run.objectives]
        self._axis = int(np.argmax([all(isinstance(term, TimeCost) for _, term in each) for each in terms]))
        self._threads, self._guides = list[_Thread](), dict[bytes, Ints]()
        self._lock = threading.Lock()  # for all but a thread's own learner
        self.has_given_up = False

    @property
    def complete(self) -> bool:
        return self._bound_set.is_covered_by(self._points.current())

    def advance(self, budget: Budget, threads: int = 1, *, start_within: float = math.inf) -> Gain:
        """It can stop at any time and lose nothing, and so does after `start_within` seconds."""
        try:
            if not self._threads:
                self._load(budget)
        except (OutOfTimeError, UnreadableError) as error:
            self.has_given_up = isinstance(error, UnreadableError)
            return Gain(timeouts=1)
        while len(self._threads) < threads:
            learner = Learner(self._program, self._objectives, self._tuning.pace)
            random = Random(f"{self._run.seed} {len(self._threads)}")
            self._threads.append(_Thread(learner, random, deque(maxlen=self._tuning.most_lessons)))
        gain, turn = Gain(), budget.part(start_within)
        with ThreadPoolExecutor(threads, thread_name_prefix="paretoshop-learning") as pool:
            list(pool.map(partial(self._work, turn, gain), self._threads[:threads]))
        gain.timeouts += not self.complete
        return gain

    def _load(self, budget: Budget) -> None:
        """The model has no pools, since flags for who shares a machine make better nogoods."""
        run, bounds = self._run, LowerBounds(self._run.network)
        fragment = replace(Fragment.everything(bounds, run.network.horizon - bounds.tail), by_flags=True)
        self.model = ShopModel(bounds, run.measured, fragment, budget)
        self._program = program = Program(self.model.model)
        variables = {name: variable.index for name, variable in self.model.objectives.items()}
        program.nogoods += [
            [program.at_least(variables[name], most + 1)] for name, most in run.limits.items()
        ]
        self._objectives = [variables[name] for name in run.objectives]

    def _work(self, turn: Budget, gain: Gain, thread: _Thread) -> None:
        try:
            while not turn.spent and not self.has_given_up and self._step(thread, gain):
                pass
        finally:
            turn.stop()

    def _step(self, thread: _Thread, gain: Gain) -> bool:
        """Returns False once nothing is left to ask."""
        learner, program, swept = thread.learner, self._program, self._objectives[self._axis]
        with self._lock:
            points, corners = self._points.current(), self._bound_set.corners
            if not len(open_corners := corners[~covered(corners, by=points)]):
                return False
            low = int(open_corners[:, self._axis].min())
            is_free = not len(points) or thread.random.random() < self._tuning.free_share
            high = NO_LIMIT if is_free else self._stage_end(low, points)
            news = set(map(tuple, points.tolist())) - thread.told
            thread.told |= news
            learner.add([list(map(program.at_least, self._objectives, point)) for point in news])
            learner.add([[program.at_most(swept, low - 1)]])
            while thread.inbox:
                learner.take(thread.inbox.popleft())
            guide = self._guide(low, high, thread.random)
        status = learner.advance([program.at_most(swept, high)], guide)
        with self._lock:
            self.has_given_up |= status == OVERFLOWED
            if status == SOLVED:
                gain.points += self._offer(program.values(learner.bound))
            elif status in (REFUTED, EXHAUSTED):
                empty = np.full(len(self._objectives), NO_LIMIT)
                empty[self._axis] = high if status == REFUTED else NO_LIMIT
                gain.bounds += self._bound_set.exclude(empty, spared=points)
                gain.proofs += 1
                self._run.findings.count("solves")
            if status not in (EXHAUSTED, OVERFLOWED):
                lesson = learner.lesson()
                for other in (other for other in self._threads if other is not thread):
                    other.inbox.append(lesson)
        return status != EXHAUSTED

    def _stage_end(self, low: int, points: Ints) -> int:
        """The limit to assume, when nothing is left to find below `low`."""
        tuning, least = self._tuning, int(points[:, self._axis].min())
        if low >= least:
            return low + int(tuning.first_width * least + tuning.widening * (low - least))
        if least - low > tuning.small_gap * least:
            return low + int(tuning.share_of_gap * (least - low))
        return least - 1

    def _guide(self, low: int, high: int, random: Random) -> Ints | None:
        """A known schedule of this stage, or the nearest, as the program's bounds."""
        values, schedules = self._run.archive.front
        if not schedules:
            return None
        distance = np.maximum(np.maximum(low - values[:, self._axis], values[:, self._axis] - high), 0)
        row = random.choice(np.flatnonzero(distance == distance.min()).tolist())
        if (key := values[row].tobytes()) not in self._guides:
            self._guides = {each: self._guides[each] for each in self._guides.keys() & map(bytes, values)}
            self._guides[key] = self._program.bounds_at(self.model.hint_values(schedules[row]))
        return self._guides[key]

    def _offer(self, solution: Ints) -> bool:
        is_news = self._points.offer(self.model.schedule(solution))
        if not covered(solution[None, self._objectives], by=self._points.current()).all():
            raise RuntimeError("a schedule is worse than its model says")  # and would be found for ever
        return is_news
