"""Reading a shop from its sheets, or adding sheets to a shop."""

from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.oversights import misspelt_family, report_oversights
from paretoshop.instances.formats.tables import Sheet, load_sheets
from paretoshop.instances.formats.tables.words import natural_key
from paretoshop.instances.formats.workbook import machines
from paretoshop.instances.formats.workbook.assemblies import Links
from paretoshop.instances.formats.workbook.calendars import read_calendars
from paretoshop.instances.formats.workbook.maps import Map, read_map
from paretoshop.instances.formats.workbook.orders import read_jobs
from paretoshop.instances.formats.workbook.prices import profile_of
from paretoshop.instances.formats.workbook.resources import closed_without_crew, read_resources
from paretoshop.instances.formats.workbook.settings import read_objectives, read_sums, usual_objectives
from paretoshop.instances.formats.workbook.survey import Survey
from paretoshop.instances.memory import collector_paused
from paretoshop.instances.origin import Origin
from paretoshop.instances.plant import Tariff
from paretoshop.instances.shop import Shop


def survey_of(
    sheets: list[Sheet], options: Options, base: Shop | None = None, titles: Map | None = None
) -> Survey:
    """Of these sheets, and those that the options add."""
    added = [sheet for path in options.with_ for sheet in load_sheets(path, options.encoding)]
    prices = load_sheets(options.prices, options.encoding) if options.prices else []
    titles = titles or (read_map(options.map, options.encoding) if options.map else Map())
    return Survey(sheets + added, prices, titles, options, base)


@collector_paused()
def shop_of_sheets(
    sheets: list[Sheet], file: PathLike, name: str, options: Options, base: Shop | None = None
) -> Shop:
    """The shop that the sheets describe, alone or together with a `base`."""
    return shop_of_survey(survey_of(sheets, options, base), file, name, base)


def shop_of_survey(draft: Survey, file: PathLike, name: str, base: Shop | None = None) -> Shop:
    draft.require_no_questions(str(file))
    crews = read_resources(draft)
    _read_work(draft)
    with located(file):
        shop = Shop.from_dict({"name": name} | draft.shop if base is None else draft.shop)
    shop = _with_curves(shop, draft)
    is_exact = all(table.sheet.file in draft.first_format for table in draft.tables.get("resources", ()))
    if draft.values.get("closes_without_crew", not is_exact):
        with located(file):
            shop = closed_without_crew(shop, crews)
    _require_known_families(shop, draft)
    report_oversights(shop, file)
    if "objectives" in draft.settings:
        shop = shop.model_copy(update={"objectives": read_objectives(draft.settings["objectives"], shop)})
    elif base is None and (objectives := usual_objectives(shop)) != shop.objectives:
        notify(f"{file}: no objectives are set, so the shop's own are {' and '.join(objectives)}")
        shop = shop.model_copy(update={"objectives": objectives})
    notes = base.origin.notes if base else ()
    return shop.with_origin(
        Origin(notes, draft.titles.for_lists(), draft.titles.on_progress(), draft.reported)
    )


def _read_work(draft: Survey) -> None:
    machines.read_machines(draft)
    is_listed = draft.machine_names.closed
    rows_of = read_jobs(draft)
    Links(draft, rows_of).add_all()
    for operation in draft.operations():
        operation.pop("rows", None)
        operation.pop("label", None)
    draft.machine_names.closed = True
    machines.read_changeovers(draft)
    read_calendars(draft)
    machines.read_speeds(draft)
    machines.read_buffers(draft)
    names = list(draft.machine_names) if is_listed else sorted(draft.machine_names, key=natural_key)
    draft.shop |= {"machines": list(map(draft.machine, names)), "jobs": list(draft.jobs.values())}
    machines.read_trips(draft)
    read_sums(draft, draft.values.get("demand_charge"))


def _require_known_families(shop: Shop, draft: Survey) -> None:
    sheets = [
        each.sheet
        for each in draft.tables.get("changeovers", ())
        if each.sheet.file not in draft.first_format
    ]
    if sheets and draft.values.get("checks_families", True) and (cause := misspelt_family(shop)):
        raise sheets[0].error(f'{cause}. Spell them alike or, if this is meant, set "Check families" to no')


def _with_curves(shop: Shop, draft: Survey) -> Shop:
    """They are added last, since how far dated ones are continued depends on the work."""
    changes: dict[str, object] = {key: draft.values[key] for key in ("carbon",) if key in draft.values}
    if rows := draft.rows("carbon"):
        changes["carbon"] = profile_of(rows, shop)[0]
    if rows := draft.rows("tariff"):
        profile, ends = profile_of(rows, shop)
        ends = draft.values.get("known_until") if ends is None else ends
        changes["tariff"] = Tariff(period=profile.period, prices=profile.steps, known_until=ends)
    return shop.model_copy(update=changes) if changes else shop
