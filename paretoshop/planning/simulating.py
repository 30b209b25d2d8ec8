"""`simulate`: how a plan fares when the times of its operations vary."""

import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from paretoshop.fronts.outputs import TABLE_FORMATS, require_output, write_output
from paretoshop.fronts.sources import ShopSource, shop_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.timeline import SLACK
from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike, located, write_text
from paretoshop.instances.formats.tables import Page, write_delimited, write_workbook
from paretoshop.instances.jobs import MOST_VARIATION
from paretoshop.instances.numbers import exact
from paretoshop.instances.objectives import available_objectives
from paretoshop.instances.records import Record
from paretoshop.instances.schedule import Floats, Schedule
from paretoshop.instances.shop import Shop
from paretoshop.planning.baseline import compared_objectives
from paretoshop.planning.plans import PlanSource, plan_of
from paretoshop.reports.layout import lay_out
from paretoshop.reports.times import Times
from paretoshop.reports.wording import counted, heading, number, printable, with_unit
from paretoshop.solving import Seed

SIMULATION_FORMATS = (".json", *TABLE_FORMATS)
DEFAULT_VARIATION = Fraction(15, 100)
_USUAL_SAMPLES, _LEAST_SAMPLES = 1000, 50
_USUAL_OPERATIONS = 3000  # beyond them, the queues for crews make a sample's time grow with the square
_MOST_KEPT = 10**8  # samples × orders in memory


class OrderRisk(NamedTuple):
    """A `job`'s share of samples `on_time`, and the ends `end_p50` and `end_p90` that 50% and 90% keep.

    Also its `due` date, its `planned_end`, and the share in which a longest wait or its deadline is `broken`.
    """

    job: str
    on_time: float
    end_p50: float
    end_p90: float
    due: float | None
    planned_end: float
    broken: float


class Spread(NamedTuple):
    """An objective's `mean`, the value `p90` that 90% of the samples keep, and the `planned` one."""

    mean: float
    p90: float
    planned: float


@dataclass(frozen=True)
class Simulation:
    """What `simulate` found for the `shop` in so many `samples`: its `orders`, `values` and `notes`."""

    shop: Shop
    samples: int
    orders: tuple[OrderRisk, ...]
    values: dict[str, Spread]
    notes: tuple[str, ...]

    def save(self, path: PathLike) -> None:
        """Write it to `path`: a .json or .xlsx file, or the orders alone as .csv or .tsv."""
        extension = require_output(path, SIMULATION_FORMATS)
        if extension == ".json":
            document = {
                "samples": self.samples,
                "orders": [each._asdict() for each in self.orders],
                "values": {name: each._asdict() for name, each in self.values.items()},
                "notes": self.notes,
            }
            write_text(path, json.dumps(document, indent=1) + "\n")
        elif extension == ".xlsx":
            values = [[heading(name, self.shop), *each] for name, each in self.values.items()]
            write_workbook(path, [self._orders(), Page("Values", ["objective", *Spread._fields], values)])
        else:
            page = self._orders()
            write_delimited(path, [page.header, *page.rows])

    def _orders(self) -> Page:
        times = Times(self.shop, max(each.end_p90 for each in self.orders))
        unit, rows = None if times.dated else self.shop.time_unit, []
        for each in self.orders:
            ends = (each.planned_end, each.end_p50, each.end_p90)
            due = times.due_date(each.due) if times.dated and each.due is not None else each.due
            dates = [times.date(end).replace(microsecond=0) if times.dated else end for end in ends]
            rows.append([printable(each.job), each.on_time, due, *dates, each.broken])
        titles = [with_unit(title, unit) for title in ("due", "planned end", "50% end", "90% end")]
        return Page("Orders", ["job", "on time", *titles, "wait or deadline broken"], rows)


class _Settings(Record):
    samples: Annotated[int, Field(gt=0)] | None = None
    seed: Seed = 0


def simulate(
    plan: PlanSource,
    *,
    variation: float | str | None = None,
    samples: int | None = None,
    seed: int = 0,
    point: int | None = None,
    shop: ShopSource | None = None,
    out: PathLike | None = None,
) -> Simulation:
    """Multiply each operation's setup and time by an independent lognormal factor of mean 1, many times.

    The plan keeps its routes, options, loads and sequences, and nothing starts before its planned time.

    Args:
        plan: A result, point or schedule, a result file, or a dispatch list.
        variation: The standard deviation of a time over its mean, such as 0.15 or "15%". It replaces the
            shop's, but not an operation's own. With none of these, it is 15%.
        samples: The default is 1,000, or fewer above 3,000 operations.
        seed: The seed of the factors.
        point: Which of a result's points. The default is the one that its files show.
        shop: The shop of a dispatch list.
        out: A .json, .xlsx, .csv or .tsv file to write.
    """
    from paretoshop.planning.sampling import sampled  # It loads Numba.

    if out is not None:
        require_output(out, SIMULATION_FORMATS, inputs=[plan, shop])
    settings, given = _Settings(samples=samples, seed=seed), _share(variation)
    chosen = plan_of(None if shop is None else shop_from(shop), plan, point)
    if chosen.listed:
        raise InputError(f"{plan}: a dispatch list holds no shop. Give --shop too")
    schedule, known, notes = chosen.schedule, chosen.shop, list(chosen.notes)
    share = min(_USUAL_OPERATIONS / len(schedule), 1) ** 2
    count = settings.samples or max(round(_USUAL_SAMPLES * share), _LEAST_SAMPLES)
    if count * len(known.jobs) > _MOST_KEPT:
        raise InputError(f"samples: at most {_MOST_KEPT // len(known.jobs):,} fit in memory for this shop")
    layout, available = lay_out(Checker(known), schedule), available_objectives(known)
    names = compared_objectives(known, [name for name in chosen.objectives if name in available])
    found = sampled(schedule, names, _variations(schedule, given, notes), count, settings.seed)
    due, planned = layout.line.facts.due, layout.line.end[layout.line.facts.last]
    columns = (
        (found.ends <= due + SLACK + found.slack).mean(axis=0),
        *np.quantile(found.ends, [0.5, 0.9], axis=0),
        planned,
        found.broken.mean(axis=0),
    )
    orders = tuple(
        OrderRisk(job.name, on_time, median, late, None if job.due is None else float(job.due), end, broken)
        for job, (on_time, median, late, end, broken) in zip(
            known.jobs, np.column_stack(columns).tolist(), strict=True
        )
    )
    values = {
        name: Spread(float(column.mean()), float(np.quantile(column, 0.9)), layout.values[name])
        for name, column in zip(names, found.values.T, strict=True)
    }
    if broken := int(found.broken.any(axis=1).sum()):
        notes.append(f"A longest wait or a deadline breaks in {broken:,} of {counted(count, 'sample')}.")
    if stuck := int(found.stuck.sum()):
        notes.append(
            f"In {stuck:,} of {counted(count, 'sample')}, some step outgrows every span in which its "
            "machine, crews and tools are there. It counts as ending long after the plan."
        )
    simulation = Simulation(known, count, orders, values, tuple(notes))
    if out is not None:
        write_output(simulation.save, Path(out))
    return simulation


def _share(given: float | str | None) -> Fraction | None:
    if given is None:
        return None
    with located("variation"):
        is_percent = isinstance(given, str) and given.strip().endswith("%")
        share = exact(str(given).strip().removesuffix("%").strip()) / 100 if is_percent else exact(given)
        if not 0 <= share <= MOST_VARIATION:
            raise InputError(
                f'expected a share up to {MOST_VARIATION:.0%}, such as 0.15 or "15%", not {quoted(given)}'
            )
    return share


def _variations(plan: Schedule, given: Fraction | None, notes: list[str]) -> Floats:
    own = [operation.variation for operation in plan.on_its_routes().shop.operations()]
    usual = plan.shop.variation if given is None else given
    if usual is None and all(each is None for each in own):
        usual = DEFAULT_VARIATION
        notes.append(f"The shop states no variation, so {number(float(100 * usual))}% is taken.")
    return np.array([float((usual or 0) if each is None else each) for each in own])
