"""Reading a shop from its sheets, or adding sheets to a shop."""

from pathlib import Path

from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.oversights import misspelt_family, report_oversights
from paretoshop.instances.formats.tables.words import listed, natural_key
from paretoshop.instances.formats.workbook import machines, settings
from paretoshop.instances.formats.workbook.assemblies import Links
from paretoshop.instances.formats.workbook.calendars import read_calendars
from paretoshop.instances.formats.workbook.closing import closed_without_crew
from paretoshop.instances.formats.workbook.columns import CHANGEOVERS, CURVES
from paretoshop.instances.formats.workbook.lots import settle_lots
from paretoshop.instances.formats.workbook.maps import read_map
from paretoshop.instances.formats.workbook.operators import add_crews, read_operators
from paretoshop.instances.formats.workbook.orders import read_jobs
from paretoshop.instances.formats.workbook.prices import profile_of
from paretoshop.instances.formats.workbook.resources import read_resources
from paretoshop.instances.formats.workbook.survey import Survey
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.origin import Origin
from paretoshop.instances.plant import Tariff
from paretoshop.instances.shop import Shop


@collector_paused()
def shop_of_tables(path: PathLike, options: Options, base: Shop | None = None) -> Shop:
    """The shop that the file and the options' further files describe, or that those make of a `base`."""
    return shop_of_survey(Survey(path, options, read_map(options), base), base)


def shop_of_survey(draft: Survey, base: Shop | None = None) -> Shop:
    file = draft.path
    draft.require_no_questions()
    read_operators(draft)
    read_resources(draft)
    _read_work(draft, base)
    draft.require_no_questions()
    with located(file):
        shop = Shop.from_dict(draft.shop if base else {"name": Path(file).stem} | draft.shop)
    shop = _with_curves(shop, draft)
    with located(file):
        shop = _closed(shop, draft, base)
    _require_known_families(shop, draft)
    report_oversights(shop, file)
    if "objectives" in draft.settings:
        shop = shop.model_copy(
            update={"objectives": settings.read_objectives(draft.settings["objectives"], shop)}
        )
    elif base is None and (objectives := settings.usual_objectives(shop)) != shop.objectives:
        notify(f"{file}: no objectives are set, so the shop's own are {' and '.join(objectives)}")
        shop = shop.model_copy(update={"objectives": objectives})
    notes, titles = base.origin.notes if base else (), draft.titles
    return shop.with_origin(Origin(notes, titles.for_lists(), titles.on_progress(), draft.reported))


def _closed(shop: Shop, draft: Survey, base: Shop | None) -> Shop:
    """Without the crews of these sheets, and those of a base shop that already keeps to this rule."""
    rows = draft.rows("operators", "resources")
    if "closes_without_crew" not in draft.values:
        rows = [row for row in rows if not draft.is_first_format(row.table)]
    names = {draft.resource_names.of(row["resource"]) for row in rows}
    has_hours = draft.tables["shifts"] or draft.tables["overtime"]
    if base and has_hours and closed_without_crew(base, base.needed_names) is base:
        names.update(base.needed_names)
    adding = (
        row for row in rows if "roster" in row.data or (row.data.get("capacity") and not row["from"].void)
    )
    if base and base.resources and not has_hours and (row := next(adding, None)):
        row.table.sheet.note(
            "these hours open no machine that the shop has closed. For that, add Shifts or Overtime"
        )
    closed = closed_without_crew(shop, names) if draft.values.get("closes_without_crew", True) else shop
    if changed := [a.name for a, b in zip(shop.machines, closed.machines, strict=True) if a != b]:
        notify(f"while nobody is there to run them, these machines are closed: {listed(changed)}")
    return closed


def _read_work(draft: Survey, base: Shop | None) -> None:
    machines.read_machines(draft)
    is_listed = draft.machine_names.closed
    orders = read_jobs(draft)
    Links(draft, orders).add_all()
    draft.machine_names.closed = True
    machines.refuse_stray_rules(draft)
    machines.read_buffers(draft)
    settle_lots(draft, orders)
    add_crews(draft, base, is_listed=bool(draft.rows("machines")) and not base)
    for operation in draft.operations():
        if "rows" in operation:
            del operation["rows"], operation["label"], operation["lot"]
    for kind in CHANGEOVERS:
        machines.read_changeovers(draft, kind)
    read_calendars(draft)
    machines.read_speeds(draft)
    settings.read_meter(draft)
    names = list(draft.machine_names) if is_listed else sorted(draft.machine_names, key=natural_key)
    draft.shop |= {"machines": list(map(draft.machine, names)), "jobs": list(draft.jobs.values())}
    machines.read_trips(draft)
    settings.read_sums(draft)


def _require_known_families(shop: Shop, draft: Survey) -> None:
    tables = (table for kind in CHANGEOVERS for table in draft.tables[kind])
    sheets = [table.sheet for table in tables if not draft.is_first_format(table)]
    if sheets and draft.values.get("checks_families", True) and (cause := misspelt_family(shop)):
        raise sheets[0].error(f'{cause}. Spell them alike or, if this is meant, set "Check families" to no')


def _with_curves(shop: Shop, draft: Survey) -> Shop:
    """They are added last, since how far dated ones are continued depends on the work."""
    changes: dict[str, object] = {key: draft.values[key] for key in ("carbon",) if key in draft.values}
    for kind in (kind for kind in CURVES if draft.rows(kind)):
        if kind in draft.values and kind != "carbon":
            raise draft.settings[kind].error(f"{draft.tables[kind][0].sheet.place} gives this too. Keep one")
        profile, ends = profile_of(draft.rows(kind), kind, shop)
        changes[kind] = profile
        if kind == "tariff":
            ends = draft.values.get("known_until") if ends is None else ends
            changes[kind] = Tariff(period=profile.period, prices=profile.steps, known_until=ends)
    if adder := draft.values.get("adder"):
        if not isinstance(tariff := changes.get("tariff", shop.tariff), Tariff):
            raise draft.settings["adder"].error(
                "there are no prices to add this to. Give a Tariff or --prices"
            )
        changes["tariff"] = tariff.replace(prices=[(at, price + adder) for at, price in tariff.prices])
    return shop.model_copy(update=changes) if changes else shop
