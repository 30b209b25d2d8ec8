"""`paretoshop check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from paretoshop.cli import status
from paretoshop.cli.options import ShopArgument
from paretoshop.cli.terminal import counted, say, table

if TYPE_CHECKING:
    from paretoshop.checking import Audit, CheckedSchedule

SHOWN_FAULTS = 10


def check(
    shop: ShopArgument,
    result: Annotated[
        str,
        typer.Argument(metavar="RESULT", help="A result file, a JSON list of rows, or a dispatch list."),
    ],
) -> None:
    """Check the feasibility and values of anyone's schedules.

    The exit status is 1 if a schedule breaks a rule or a value is misreported.
    """
    from paretoshop.checking import check as check_schedules

    audit = check_schedules(shop, result)
    _show_values(audit)
    for number, schedule in enumerate(audit.schedules, 1):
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


def _show_values(audit: "Audit") -> None:
    """Every value of a single schedule; of a front, the objectives of some points."""
    import numpy as np

    from paretoshop.cli.summary import heading, show_values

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


def _show_faults(place: str, schedule: "CheckedSchedule") -> None:
    for fault in schedule.faults[:SHOWN_FAULTS]:
        say(f"{place}{fault}")
    if len(schedule.faults) > SHOWN_FAULTS:
        say(f"{place}and {counted(len(schedule.faults) - SHOWN_FAULTS, 'more fault')}")
    for name, claimed in schedule.misreported.items():
        say(f"{place}{name} is {schedule.values[name]:.12g}, but is reported as {claimed:.12g}")
