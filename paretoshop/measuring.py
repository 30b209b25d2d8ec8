"""What the checker knows about one schedule: its values, its power over time, and who does what."""

from collections.abc import Iterable

from paretoshop.fronts.own_objectives import Objective, resolved
from paretoshop.instances.checker import Checker, profiles
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.objectives import available_objectives, require_fields
from paretoshop.instances.schedule import Floats, Schedule
from paretoshop.reports.layout import lay_out
from paretoshop.reports.staffing import Duty, duties_of


def objective_values(schedule: Schedule, objectives: str | Iterable[str] | None = None) -> dict[str, float]:
    """A feasible `schedule`'s values by name. The default `objectives` are all that its shop can measure."""
    checker, shop = _checker_of(schedule), schedule.shop
    names = available_objectives(shop) if objectives is None else resolved(shop, objectives)[0]
    require_fields(shop, built_in := [name for name in names if not isinstance(name, Objective)])
    values = _judged(checker, schedule, built_in)
    return {str(name): name(schedule) if isinstance(name, Objective) else values[name] for name in names}


def power_profile(schedule: Schedule, *, bought: bool = False) -> tuple[Floats, Floats]:
    """The times at which a feasible `schedule`'s draw may change, and the power between each and the next.

    As in `peak_power`, a machine that is switched off for a gap counts as idle. With `bought`, it is
    what the site's own power leaves of the draw.
    """
    checker = _checker_of(schedule)
    _judged(checker, schedule, [])
    if not bought:
        return profiles.power_profile(checker.timeline(schedule))
    times, drawn, own = profiles.supply_profile(checker.timeline(schedule), saves_when_off=False)
    return times, drawn - own


def duties(schedule: Schedule) -> list[Duty]:
    """The list for each person under a feasible `schedule`: person by person, in the order of time.

    At every instant the needs are shared out within skills and capacities, with few changes of hands.
    """
    return duties_of(lay_out(_checker_of(schedule), schedule))


def _checker_of(schedule: Schedule) -> Checker:
    if not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule, such as result.points[0].schedule, not {quoted(schedule)}")
    return Checker(schedule.shop)


def _judged(checker: Checker, schedule: Schedule, objectives: list[str]) -> dict[str, float]:
    judgement = checker.judge(schedule, objectives)
    if judgement.faults:
        raise InputError(f"the schedule breaks a rule: {judgement.faults[0]}")
    return judgement.values
