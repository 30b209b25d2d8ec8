"""The work of a shop: jobs, their operations and the options of those."""

from fractions import Fraction
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, StrictBool

from paretoshop.instances.fields import (
    NO_ENTRIES,
    Amount,
    Amounts,
    Moment,
    Name,
    Positive,
    Several,
    Text,
    Texts,
    Time,
)
from paretoshop.instances.numbers import ONE, ZERO
from paretoshop.instances.records import Record

MOST_VARIATION = 1
USES = ("needs", "setup_needs", "holds")  # an option's fields that name resources


def _as_share(variation: Fraction) -> Fraction:
    if variation > MOST_VARIATION:
        raise ValueError(f"expected a share up to {MOST_VARIATION}, such as 0.15")
    return variation


def _part_of_lot(share: Fraction) -> Fraction:
    if share > 1:
        raise ValueError("expected a share of the lot up to 1, such as 0.25")
    return share


Variation = Annotated[Amount, AfterValidator(_as_share)]


class Option(Record):
    """A machine that can do an operation, and what it takes there.

    Attributes:
        machine: The machine's name.
        time, setup: The processing time at speed 1, and the setup before it.
        power: Replaces the machine's, on a machine without speeds.
        defect_rate: The share of the job's cost so far that is lost here.
        needs, setup_needs: By resource, the amounts in use in processing; and in setup and changeover.
        holds: The same from start to leave, closed time included.
        amounts: The user's own numbers by name, such as noise. Each name is an objective.
        max_time: The longest processing that it can stand in a load.
    """

    machine: Name
    time: Time
    setup: Time = ZERO
    power: Amount | None = None
    defect_rate: Amount = ZERO
    needs: Amounts = NO_ENTRIES
    setup_needs: Amounts = NO_ENTRIES
    holds: Amounts = NO_ENTRIES
    amounts: Amounts = NO_ENTRIES
    max_time: Time | None = None


class Planned(Record):
    """An operation's `machine`, `start` and, if it is known, `speed` in an earlier plan."""

    machine: Name
    start: Moment
    speed: Positive | None = None


def _from_times(given: object) -> object:
    """A lone option that lacks its list is a mistake, and not two machines."""
    if isinstance(given, dict) and not given.keys() >= {"machine", "time"}:
        return [{"machine": machine, "time": time} for machine, time in given.items()]
    return given


class Operation(Record):
    """A step of a job. It runs once, on one of its `options`, or of the times in {"M1": 3, "M2": 4}.

    Attributes:
        name, id: What it is called, and the user's own label, which is distinct within the job.
        family: Decides the changeovers, and what may share a load.
        pausable: Whether its work may pause while the machine is closed.
        after: The jobs that must have ended before it starts.
        release, latest_start: Its own earliest and latest start.
        min_wait, max_wait: Limits on the time from the previous operation's end to its start.
        planned, pinned: Where and when an earlier plan had it, and whether it must stay there.
        variation: Replaces the shop's.
        size: The room that it takes in a load.
        sublot: The share of the lot that comes at once from the previous operation.
        drains: Whether it keeps its machine until the job's next operation ends.
    """

    name: Text | None = None
    family: Name | None = None
    pausable: StrictBool = True
    options: Annotated[Several[Option], BeforeValidator(_from_times)]
    id: Name | None = None
    after: Several[Name] = ()
    release: Time = ZERO
    latest_start: Moment | None = None
    min_wait: Time = ZERO
    max_wait: Time | None = None
    planned: Planned | None = None
    pinned: StrictBool = False
    variation: Variation | None = None
    size: Positive = ONE
    sublot: Annotated[Positive, AfterValidator(_part_of_lot)] | None = None
    drains: StrictBool = False

    @property
    def repeats_a_machine(self) -> bool:
        return len({option.machine for option in self.options}) < len(self.options)


class Route(Record):
    """One way to do a job: its `name`, its `operations`, and a `material_cost` that adds to the job's."""

    name: Name
    operations: Several[Operation]
    material_cost: Amount = ZERO

    @property
    def has_pin(self) -> bool:
        return any(each.pinned for each in self.operations)


class Job(Record):
    """A chain of `operations`, or else `routes`, of which it takes one.

    Attributes:
        name, info: What it is called, and texts by title that are only shown.
        release, due, deadline: When it may start, when it should end, and when it must.
        weight, earliness_weight: Of its lateness and of its earliness. The second defaults to the first.
        material_cost: What it costs before any work.
    """

    name: Name
    release: Time = ZERO
    due: Moment | None = None
    weight: Amount = ONE
    material_cost: Amount = ZERO
    operations: Several[Operation] = ()
    deadline: Moment | None = None
    earliness_weight: Amount | None = None
    info: Texts = NO_ENTRIES
    routes: Several[Route] = ()

    @property
    def route_names(self) -> list[str | None]:
        """A job with no routes has one with no name."""
        names: list[str | None] = [route.name for route in self.routes]
        return names or [None]

    @property
    def open_routes(self) -> list[Route]:
        """Those that it may take: a pin leaves only its own."""
        return [route for route in self.routes if route.has_pin] or list(self.routes)

    def on_route(self, route: Route) -> Self:
        """As a job with no other route."""
        cost = (
            {"material_cost": self.material_cost + route.material_cost}
            if route.gives("material_cost")
            else {}
        )
        job = self.model_copy(update={"operations": route.operations, "routes": (), **cost})
        job.model_fields_set.discard("routes")
        return job

    @property
    def weight_if_early(self) -> Fraction:
        return self.weight if self.earliness_weight is None else self.earliness_weight
