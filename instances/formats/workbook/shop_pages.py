"""A shop as pages, one for each part of the model that it uses."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import groupby

from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.tables.headers import Recogniser, split_unit
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.calendar_pages import (
    downtime_page,
    machines_alike,
    shifts_page,
    tariff_page,
)
from paretoshop.instances.formats.workbook.spelling import Entry, Spelling, exact_cell, given
from paretoshop.instances.shop import Job, Machine, Option, Shop

WIDEST_MATRIX = 40
_ORDER_TITLES = ["Release", "Due", "Weight", "Material cost"]
_ROUTING_TITLES = [
    "Order",
    "Step",
    "Operation",
    "Machines",
    "Setup",
    "Time",
    "Power",
    "Defect rate",
    "Family",
    "Pausable",
]
_MACHINE_TITLES = {
    "power": "Power",
    "idle_power": "Idle power",
    "setup_power": "Setup power",
    "cost_rate": "Cost rate",
}

Trip = tuple[str, str, Fraction]


def shop_pages(shop: Shop, *, flat: bool) -> dict[str, Page]:
    """`flat` gives each machine of an operation a row, which repeats its order's fields."""
    spelling = Spelling(shop)
    orders = [{"Order": job.name, **_order(job, spelling)} for job in shop.jobs]
    routings = [
        {**(order if flat else {"Order": job.name}), **entry}
        for job, order in zip(shop.jobs, orders, strict=True)
        for entry in _routing(job, spelling, flat=flat)
    ]
    machines = [{"Machine": machine.name, **given(machine, **_MACHINE_TITLES)} for machine in shop.machines]
    speeds = [
        {"Machines": names, **given(speed, speed="Speed", power="Power")}
        for names, settings in machines_alike(shop, spelling, lambda machine: machine.speeds)
        for speed in settings
    ]
    buffers = [
        {"Machines": ", ".join(buffer.machines), "Capacity": buffer.capacity} for buffer in shop.buffers
    ]
    trips = _trips(shop.transport.times) if shop.transport else ()
    pages = [
        spelling.page("Orders", ["Order", *_ORDER_TITLES], orders),
        spelling.page("Routings", _ROUTING_TITLES + _ORDER_TITLES, routings),
        spelling.page("Machines", ["Machine", *_MACHINE_TITLES.values()], machines),
        shifts_page(shop, spelling),
        downtime_page(shop, spelling),
        _pair_page("Changeovers", list(machines_alike(shop, spelling, _changeovers)), spelling),
        tariff_page(shop, spelling),
        _pair_page("Transport", [(None, trips)], spelling),
        spelling.page("Buffers", ["Machines", "Capacity"], buffers),
        spelling.page("Speeds", ["Machines", "Speed", "Power"], speeds),
        _settings_page(shop, spelling),
    ]
    return {page.name: page for page in pages if page.rows}


def _order(job: Job, spelling: Spelling) -> Entry:
    return {
        "Release": spelling.moment(job.release) if job.gives("release") else None,
        "Due": None if job.due is None else spelling.moment(job.due, end_of_day=True),
        **given(job, weight="Weight", material_cost="Material cost"),
    }


def _routing(job: Job, spelling: Spelling, *, flat: bool) -> Iterator[Entry]:
    for step, operation in enumerate(job.operations, 1):
        shared = {"Step": step, **given(operation, name="Operation", family="Family", pausable="Pausable")}
        for terms, alike in groupby(operation.options, key=_terms):
            names = [option.machine for option in alike]
            for machines in names if flat else spelling.lists(names):
                yield {**shared, "Machines": machines, **terms}


def _terms(option: Option) -> Entry:
    return given(option, setup="Setup", time="Time", power="Power", defect_rate="Defect rate")


def _changeovers(machine: Machine) -> tuple[Trip, ...]:
    return _trips(machine.changeovers)


def _trips(times: Mapping[str, Mapping[str, Fraction]]) -> tuple[Trip, ...]:
    return tuple(
        (origin, destination, time) for origin, row in times.items() for destination, time in row.items()
    )


def _pair_page(name: str, blocks: list[tuple[str | None, tuple[Trip, ...]]], spelling: Spelling) -> Page:
    """A matrix, unless it would be very wide or a name could be taken for a column's title."""
    every = [trip for _, trips in blocks for trip in trips]
    names = list(dict.fromkeys([*(trip[0] for trip in every), *(trip[1] for trip in every)]))
    recognise = Recogniser(vocabulary.PAIRS)
    if len(names) > WIDEST_MATRIX or any(recognise(title).key or split_unit(title)[1] for title in names):
        entries = [
            {"Machines": at, "From": a, "To": b, "Time": time} for at, trips in blocks for a, b, time in trips
        ]
        return spelling.page(name, ["Machines", "From", "To", "Time"], entries)
    rows = []
    for machines, trips in blocks:
        for origin, group in groupby(trips, key=lambda trip: trip[0]):
            times = {destination: exact_cell(time) for _, destination, time in group}
            rows.append([*filter(None, [machines]), origin, *map(times.get, names)])
    corner = "From \\ To" + (f" ({spelling.unit})" if spelling.unit else "")
    return Page(name, [*["Machines"] * any(at for at, _ in blocks), corner, *names], rows)


def _settings_page(shop: Shop, spelling: Spelling) -> Page:
    settings = {
        "Source": shop.source or None,
        "Objectives": ", ".join(shop.objectives),
        **given(shop, time_unit="Time unit", start="Start"),
        "Horizon": None if shop.horizon is None else spelling.moment(shop.horizon, end_of_day=True),
        **given(shop, idle_window="Idle window", auxiliary_power="Auxiliary power"),
        **(given(shop.transport, power="Transport power") if shop.transport else {}),
    }
    rows = [
        [spelling.titled(title, [value]), exact_cell(value)]
        for title, value in settings.items()
        if value is not None
    ]
    return Page("Settings", ["Setting", "Value"], [["Name", shop.name or None], *rows])
