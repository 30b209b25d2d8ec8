"""The peak of power that a plan has reached by the moment of replanning."""

from fractions import Fraction

from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.profiles import peak_power
from paretoshop.instances.checker.timeline import Timeline, match_rows
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.schedule import Row, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.plans import converter, simplest
from paretoshop.planning.progress import Progress
from paretoshop.planning.steps import WAITING

_DIGITS = 4  # more would cost the search its exact grid


def is_metered(shop: Shop) -> bool:
    """Whether its peak is one of a billing period, and not just of the work that is planned."""
    is_charged = any(weights.get("peak_power") for weights in shop.sums.values())
    return is_charged or shop.peak_interval is not None or shop.gives("peak_so_far")


def peak_reached(progress: Progress) -> Fraction:
    earlier = [simplest(each.power) for each in progress.plan.history if each.status == "peak"]
    past = _listed_past(progress) if progress.plan.listed else progress.plan.schedule
    return max([_peak_of(past, progress) if past else ZERO, *earlier])


def _peak_of(past: Schedule, progress: Progress) -> Fraction:
    facts, options, faults = match_rows(Checker(past.shop).facts, past)
    if faults or (now := converter(progress.shop, past.shop)(progress.now)) <= 0:
        return past.shop.peak_so_far
    line = Timeline(facts, past, options)
    line.makespan = min(line.makespan, now)  # profiles end there
    return max(Fraction(f"{peak_power(line):.{_DIGITS}g}"), past.shop.peak_so_far)


def _listed_past(progress: Progress) -> Schedule | None:
    """A list knows no powers, so its begun steps become the jobs of the present shop."""
    jobs, rows = list[dict[str, object]](), list[Row]()
    for step in progress.steps:
        placed, option = step.placed, step.own_option
        if placed and option and step.state != WAITING and placed.start < progress.now:
            name, end = str(len(jobs)), progress.now if placed.end is None else placed.end
            operation = {"family": step.operation.family, "size": step.operation.size, "options": [option]}
            jobs.append({"name": name, "operations": [operation]})
            rows.append(Row(name, 1, option.machine, float(step.speed), placed.start, end, end))
    dropped = dict.fromkeys(["objectives", "sums", "permutation"])
    return Schedule.from_rows(progress.shop.replace(jobs=jobs, **dropped), rows) if jobs else None
