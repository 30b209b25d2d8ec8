"""What a replanned week remembers of the time before its `now`, so that it can be replanned again."""

from typing import Literal

from paretoshop.fronts.result import Result
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.records import Record


class Event(Record):
    """What had become of a `step` of a `job`, or of the whole job. Two statuses have no job.

    Attributes:
        status, time: Done at that time, cancelled, begun, held until then, or being changed over for.
            Work on sublots that goes on before its row starts does so from that time.
        machine: Where it was done or begun.
        share, setup, processing: Of a step that is begun: the share of its processing that is left,
            and the times that are left.
        family: What the machine was `set up` for.
        power: The `peak` so far.
    """

    status: Literal["done", "cancelled", "begun", "held", "changeover", "set up", "peak"]
    job: str = ""
    step: str | None = None
    time: float = 0
    machine: str | None = None
    share: float = 1
    setup: float = 0
    processing: float = 0
    family: str | None = None
    power: float = 0


def history_of(result: Result) -> list[Event]:
    with located("stats, history"):
        if not isinstance(events := result.stats.get("history", []), list):
            raise InputError("expected a list")
        return [Event.from_dict(event) for event in events]
