"""A shop as pages, one for each part of the model that it uses."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import groupby

from paretoshop.instances.formats.tables import Page
from paretoshop.instances.formats.tables.headers import Recogniser, split_unit
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.calendar_pages import (
    curve_page,
    machines_alike,
    resources_page,
    shifts_page,
    spans_page,
)
from paretoshop.instances.formats.workbook.job_pages import USE_TITLES, JobPages
from paretoshop.instances.formats.workbook.spelling import Spelling, exact_cell, given
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import Shop

WIDEST_MATRIX = 40
_MACHINE_TITLES = {
    "power": "Power",
    "idle_power": "Idle power",
    "setup_power": "Setup power",
    "cost_rate": "Cost rate",
    "unlimited": "Unlimited",
    "family": "Set up for",
}
_SWITCH_OFF_TITLES = ["Switch-off time", "Restart energy"]
_TRANSPORT_TITLES = {
    "power": "Transport power",
    "empty_power": "Empty power",
    "station": "Loading station",
    "vehicles": "Vehicles",
}

Trip = tuple[str, str, Fraction]


def shop_pages(shop: Shop, *, flat: bool) -> dict[str, Page]:
    """`flat` gives each machine of an operation a row, which repeats its order's fields."""
    spelling = Spelling(shop)
    jobs = JobPages(shop, spelling)
    machines = [_machine(machine) | jobs.uses_of_machine(machine.name) for machine in shop.machines]
    sums = [
        {"Name": name, "Objective": part, "Weight": weight}
        for name, weights in shop.sums.items()
        for part, weight in weights.items()
    ]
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
        jobs.orders(),
        jobs.routings(flat=flat),
        spelling.page(
            "Machines",
            ["Machine", *_MACHINE_TITLES.values(), *_SWITCH_OFF_TITLES, *USE_TITLES.values()],
            machines,
        ),
        shifts_page(shop, spelling),
        spans_page(shop, spelling, "overtime"),
        spans_page(shop, spelling, "downtime"),
        resources_page(shop, spelling),
        _pair_page("Changeovers", list(machines_alike(shop, spelling, _changeovers)), spelling),
        curve_page("Tariff", "Price", shop.tariff, spelling),
        curve_page("Carbon", "Carbon", shop.carbon, spelling),
        _pair_page("Transport", [(None, trips)], spelling),
        spelling.page("Buffers", ["Machines", "Capacity"], buffers),
        spelling.page("Speeds", ["Machines", "Speed", "Power"], speeds),
        spelling.page("Own objectives", ["Name", "Objective", "Weight"], sums),
        _settings_page(shop, spelling),
    ]
    return {page.name: page for page in pages if page.rows}


def _machine(machine: Machine) -> dict[str, object]:
    entry = {"Machine": machine.name, **given(machine, **_MACHINE_TITLES)}
    if off := machine.switch_off:
        entry |= dict(zip(_SWITCH_OFF_TITLES, (off.time, off.energy), strict=True))
    return entry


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
    known = shop.tariff.known_until if shop.tariff else None
    settings = {
        "Source": shop.source or None,
        "Objectives": ", ".join(shop.objectives),
        **given(shop, time_unit="Time unit", start="Start", time_zone="Time zone"),
        "Now": spelling.moment(shop.now) if shop.gives("now") else None,
        "Horizon": None if shop.horizon is None else spelling.moment(shop.horizon, end_of_day=True),
        "Prices known until": known and spelling.moment(known, end_of_day=True),
        **given(shop, idle_window="Idle window", auxiliary_power="Auxiliary power"),
        **given(shop, permutation="One job order"),
        "Carbon": shop.carbon if isinstance(shop.carbon, Fraction) else None,
        **(given(shop.transport, **_TRANSPORT_TITLES) if shop.transport else {}),
    }
    rows = [
        [spelling.titled(title, [value]), exact_cell(value)]
        for title, value in settings.items()
        if value is not None
    ]
    return Page("Settings", ["Setting", "Value"], [["Name", shop.name or None], *rows])
