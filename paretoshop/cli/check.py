"""`paretoshop check`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import status
from paretoshop.cli.options import ShopArgument
from paretoshop.cli.summary import heading, show_values
from paretoshop.cli.terminal import counted, say, table
from paretoshop.fronts.outputs import TABLE_FORMATS

SHOWN_FAULTS = 10
_MOMENT = re.compile(r"\b(at|horizon of) (-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")


def check(
    shop: ShopArgument,
    result: Annotated[
        str, typer.Argument(metavar="RESULT", help="A result file, a JSON list of rows, or a dispatch list.")
    ],
) -> None:
    """Check the feasibility and values of anyone's schedules.

    The exit status is 1 if a schedule breaks a rule or a value is misreported.
    """
    audit = ps.check(shop, result)
    _show_values(audit)
    for number, schedule in enumerate(audit.schedules, 1):
        if Path(result).suffix.lower() in TABLE_FORMATS:
            schedule = replace(schedule, faults=tuple(_dated(each, audit.shop) for each in schedule.faults))
        _show_faults(f"point {number}: " * (len(audit.schedules) > 1), schedule)
    for note in audit.notes:
        say(note)
    checked = counted(len(audit.schedules), "schedule")
    if not audit.ok:
        say(
            f"{checked} checked, {sum(not each.ok for each in audit.schedules):,} at fault.", style="bold red"
        )
        raise typer.Exit(status.REFUTED)
    if audit.schedules:
        say(f"{checked} checked, no fault found.", style="bold green")


def _show_values(audit: "ps.Audit") -> None:
    """Every value of a single schedule; of a front, the objectives of some points."""
    import numpy as np

    feasible = {number: each.values for number, each in enumerate(audit.schedules, 1) if each.values}
    if len(audit.schedules) == len(feasible) == 1:
        rows = [(heading(name, audit.shop), value) for name, value in feasible[1].items()]
        say(table(["objective", "value"], rows))
    elif feasible:
        values = np.array([[each.get(name, 0) for name in audit.objectives] for each in feasible.values()])
        show_values(audit.shop, audit.objectives, values, list(feasible))
    else:
        return
    say()


def _dated(fault: "ps.Fault", shop: "ps.Shop") -> "ps.Fault":
    """The fault with its moments as dates, which is how a dispatch list has them."""
    from paretoshop.reports.dates import Dates

    def as_date(match: re.Match[str]) -> str:
        dates = Dates.of(shop, float(match[2]))
        if dates is None:
            return match[0]
        return f"{match[1]} {dates.date(float(match[2])).isoformat(' ').removesuffix(':00')}"

    # A cause with quotes holds names, which must stay as they are.
    return fault if '"' in fault.cause else replace(fault, cause=_MOMENT.sub(as_date, fault.cause))


def _show_faults(place: str, schedule: "ps.CheckedSchedule") -> None:
    for fault in schedule.faults[:SHOWN_FAULTS]:
        say(f"{place}{fault}")
    if len(schedule.faults) > SHOWN_FAULTS:
        say(f"{place}and {counted(len(schedule.faults) - SHOWN_FAULTS, 'more fault')}")
    for name, claimed in schedule.misreported.items():
        say(f"{place}{name} is {schedule.values[name]:.12g}, but is reported as {claimed:.12g}")
