"""An operation of the shop at the moment of replanning."""

from dataclasses import dataclass, field
from fractions import Fraction

from paretoshop.instances.errors import quoted
from paretoshop.instances.jobs import Job, Operation, Option
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.planning.plans import (
    Placed,
    labels,
    option_at,
)
from paretoshop.planning.status import Status

DONE, RUNNING, WAITING, CANCELLED = "done", "running", "not started", "cancelled"


@dataclass(eq=False)
class Step:
    """How far it has come, and what is left of it.

    Attributes:
        job, route: The job as on that route alone.
        placed, told: What the plan and the status table say of it.
        state, is_assumed: How far it has come, and whether only the plan says so.
        machine, position, speed, end: Where it runs or ran, in which option, and when it ended.
        load: The members of the one that it runs in.
        share, setup: The share of its processing that is left and, if it is begun, the setup that is left.
        held_until: The end of a hold.
        blocks: It is done, but its job is still on the machine. So it counts as running, with nothing left.
        drains: It is done, and keeps its machine while the next step runs.
        passes: It is cancelled, but in a permutation its job still takes its turn there, for no time.
        since: From when it works on sublots before its row starts.
        is_rest, has_moved: Of begun work: whether the shop's time is what an earlier replanning left, and
            whether it was taken off its machine since.
        exported, is_current: The share that the export has taken off the shop's time already, and whether
            the export is newer than the plan, so that this time is what is left now.
    """

    job: Job
    operation: Operation
    label: str
    route: str | None
    placed: Placed | None = None
    told: Status | None = None
    state: str = WAITING
    is_assumed: bool = False
    machine: str | None = None
    position: int | None = None
    load: list["Step"] = field(default_factory=list)
    speed: Fraction = ONE
    end: float = 0
    share: Fraction = ONE
    setup: Fraction | None = None
    held_until: Fraction = ZERO
    blocks: bool = False
    drains: bool = False
    passes: bool = False
    since: float = 0
    is_rest: bool = False
    has_moved: bool = False
    exported: Fraction = ZERO
    is_current: bool = False

    @property
    def name(self) -> str:
        return f"{quoted(self.job.name)} step {self.label}"

    @property
    def option(self) -> Option | None:
        """With the setup and the time of its load."""
        if (own := self.own_option) is None or len(self.load) < 2:
            return own
        options = [each.own_option or own for each in self.load]
        longest = {key: max(getattr(each, key) for each in options) for key in ("setup", "time")}
        return own.replace(**longest)

    @property
    def own_option(self) -> Option | None:
        return option_at(self.operation, self.machine, self.position)

    @property
    def is_open(self) -> bool:
        return self.state in (RUNNING, WAITING)


def steps_of(job: Job, route: str | None) -> list[Step]:
    return [Step(job, each, label, route) for each, label in zip(job.operations, labels(job), strict=True)]


def certainty(step: Step) -> tuple[bool, bool, bool, bool, bool]:
    """How much its state says of its load's."""
    told, is_on_plan = step.told, bool(step.placed and step.placed.machine == step.machine)
    is_measured = bool(told and (told.time_left, told.share_done) != (None, None)) or step.is_current
    return bool(told) and step.state == RUNNING, is_measured, bool(told), step.state == DONE, is_on_plan
