"""The user's own titles: a saved mapping to ours, and advice on columns that we could not place."""

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.tables import Cell, load_sheets
from paretoshop.instances.formats.tables.cells import Heading, Value, text_of
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.units import SECONDS, unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook import vocabulary
from paretoshop.instances.formats.workbook.progress import status_of

_IGNORE = {"", "ignore", "ignored", "none"}
_VOCABULARIES = [
    *(vocabulary.ROUTINGS, vocabulary.ORDERS, vocabulary.MACHINES, vocabulary.SHIFTS, vocabulary.RESOURCES),
    *(
        vocabulary.PAIRS,
        vocabulary.BUFFERS,
        vocabulary.SPEEDS,
        vocabulary.SUMS,
        vocabulary.PARTS,
        vocabulary.SHEETS,
    ),
    {"price": "price, carbon, hour ending, settlement period", "break": "break, break from, break to"},
    {"unit": "unit, time unit, setup unit"},
]
_HEADER_WORDS = {
    "ours",
    "our",
    "theirs",
    "their",
    "your",
    "yours",
    "my",
    "mine",
    "paretoshop",
    "column",
    "title",
}
_HEADERS = {("from", "to"), ("source", "target"), ("old", "new"), ("export", "shop")}
_CURES = {
    "queue move wait waiting cooling drying curing lag delay offset transport travel liegezeit wartezeit "
    "transportzeit": 'For a wait before the step, title it "Min wait"',
    "overlap transfer ahead split": "Steps never overlap here: enter each transfer batch as an order",
    "predecessor predecessors successor successors depends previous next parent component components bom "
    "after": 'Steps follow their numbers. To link orders, name them under "After" or "Parent order"',
    "capacity capacities concurrent machines parallel": 'For a number of machines, title it "Count" '
    "on the Machines sheet",
    "operator operators crew labor labour workers tool fixture setter needs holds": "To limit these, list "
    'them on a sheet "Shared resources", and name them under "Needs"',
    "break breaks lunch pause": 'Say when the break is, under "Break from" and "Break to"',
    "batch lot cavities cavity cycle": 'For the pieces that run at once, title it "Batch size", '
    'beside a "Time per batch"',
    "time duration hours hrs minutes days date start finish end due efficiency oee utilization utilisation "
    "yield qty quantity remaining status shift calendar alternative alternate factor teardown setup run lead "
    "complete completed done finished cancelled actual "
    "availability available performance speed multiplier repeat repeats passes level before earliest "
    "skip optional outsourced hold blocked deleted weekday month season per basis std "
    "valid week holiday overtime working active planned": "If it does, give it one of our titles, "
    "in the file or with --map",
}


def read_map(path: PathLike, encoding: str | None) -> dict[str, str]:
    """Our title for each of the user's, from rows that hold first theirs and then ours."""
    sheet, renamed = load_sheets(path, encoding)[0], dict[str, str]()
    first = min(min(row) for row in sheet.rows.values())
    recognisers = [Recogniser(titles) for titles in _VOCABULARIES]
    for number, row in sheet.rows.items():
        theirs, ours = (Cell(Heading(sheet, at), number, row.get(at)) for at in (first, first + 1))
        title = "" if squeezed(ours.text) in _IGNORE else ours.text
        is_ours = any(known(title).key for known in recognisers) or status_of(title) or ":" in title
        is_header = (squeezed(theirs.text), squeezed(title)) in _HEADERS or (
            not is_ours and _HEADER_WORDS.intersection(words_of(f"{theirs.text} {title}"))
        )
        if not renamed and (is_header or ours.blank):
            continue
        if title and not is_ours:
            titles = [titles.split(",")[0].capitalize() for each in _VOCABULARIES for titles in each.values()]
            raise ours.error(f'"{title:.60}" is none of our titles.{suggestion(title, titles)}')
        if renamed.setdefault(squeezed(theirs.text), title) != title:
            raise theirs.error(f'"{theirs.text:.60}" has another meaning in an earlier row')
    if not renamed:
        raise InputError(f"{path}: expected rows with one of your titles and then ours, as in: WC_ID,Machine")
    return renamed


def cure_for_prices(heading: Heading) -> str | None:
    if {"month", "months", "season", "valid", "holiday", "holidays"}.isdisjoint(words_of(heading.title)):
        return None
    return "Keep the rows that hold during the plan, or give each row its dates under From and To"


def _names_a_time(value: Value) -> bool:
    return any(len(word) > 1 and word in SECONDS for word in words_of(text_of(value)))


def cure_for(heading: Heading) -> str | None:
    """What to do about an unused column, if it looks as if it changes a time, a route or a calendar."""
    words = {*words_of(heading.title), *["time"] * (unit_name(heading.unit) in SECONDS)}
    if words & {"unit", "units", "uom"} and any(map(_names_a_time, set(heading.values))):
        return 'For a time per 100 pieces, write its unit as "min" or "h", and 100 under "Base quantity"'
    if words & {"price", "cost", "value"}:
        words -= {"per", "std", "basis"}
    return next((cure for signs, cure in _CURES.items() if words.intersection(signs.split())), None)
