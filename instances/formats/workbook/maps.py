"""The user's map: what their titles, sheets, settings and statuses mean in our words."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import TABLE_SUFFIXES, Cell, Heading, Sheet, load_sheets, text_of
from paretoshop.instances.formats.tables.cells import Value
from paretoshop.instances.formats.tables.headers import Recogniser, split_unit
from paretoshop.instances.formats.tables.progress import TITLES, status_of
from paretoshop.instances.formats.tables.units import unit_name
from paretoshop.instances.formats.tables.words import squeezed, words_of
from paretoshop.instances.formats.workbook.columns import SHEETS

EVERY_UNKNOWN, UNDECIDED = "*", "?"
_IGNORE = {"", "ignore", "ignored", "none"}
_HEADER_WORDS = set(words_of("our ours their theirs your yours my mine column title paretoshop"))
_HEADERS = {("from", "to"), ("source", "target"), ("old", "new"), ("export", "shop")}
_IN_LISTS = {"job": "job", "machine": "machine", "step": "step id", "operation": "description", "due": "due"}
_OTHER_WORDS = {"unit": "Unit, time unit, setup unit", "row": "Work, break"}
_OUR_TITLES = [
    title for kind in SHEETS.values() for title in (kind.name, *(c.title for c in kind.columns.values()))
]
kind_named = Recogniser({key: kind.names for key, kind in SHEETS.items()})


@dataclass
class Map:
    """Its rows by the sheet that they name, which is "" for all. An empty meaning says to ignore."""

    rows: dict[str, dict[str, str]] = field(default_factory=dict)
    stated: dict[str, str] = field(default_factory=dict)
    """What the unit in the row for * says of all columns."""

    written: dict[str, str] = field(default_factory=dict)
    """The user's own spelling of each of their words."""

    def add(self, theirs: str, ours: str, sheet: str = "") -> str:
        """Return the meaning that holds, which is the first."""
        key = EVERY_UNKNOWN if theirs == EVERY_UNKNOWN else squeezed(theirs)
        self.written[key] = theirs
        return self.rows.setdefault(squeezed(sheet), {}).setdefault(key, ours)

    def meanings(self, kind: str) -> dict[str, str]:
        """Ours for the user's titles, on a sheet of this kind that we write. Its own rows come first."""
        own = self.rows.get(squeezed(SHEETS[kind].name), {})
        rows = {**own, **self.rows.get("", {}), **own}
        return {self.written[theirs]: ours for theirs, ours in rows.items()}

    def titles(self, kind: str) -> dict[str, tuple[str, str]]:
        """The user's title and its unit, by our key. Rows about whole sheets give none."""
        columns, found = SHEETS[kind].columns, dict[str, tuple[str, str]]()
        recognise, sheets = SHEETS[kind].recognise, {each.name for each in SHEETS.values()}
        for theirs, ours in self.meanings(kind).items():
            key, unit = recognise(ours)[:2]
            is_file = theirs.lower().endswith(TABLE_SUFFIXES)
            if key and not is_file and (ours not in sheets or ours == columns[key].title):
                found.setdefault(key, (theirs, unit_name(unit or recognise(theirs).unit)))
        return found

    def for_lists(self) -> dict[str, str]:
        """The user's titles by those of a dispatch list. Start and End need a row that names no sheet."""
        known = self.titles("orders") | self.titles("routings")
        times = {ours.lower(): self.written[theirs] for theirs, ours in self.rows.get("", {}).items()}
        found = {title: known[key][0] for key, title in _IN_LISTS.items() if key in known}
        return found | {title: times[title] for title in ("start", "end") if title in times}

    def on_progress(self) -> dict[str, str]:
        rows = self.rows.get("", {}) | self.rows.get("orders", {}) | self.rows.get("routings", {})
        recognise = Recogniser(TITLES)
        return {
            word: ours for word, ours in rows.items() if not ours or recognise(ours).key or status_of(ours)
        }

    def apply(self, sheet: Sheet, kind: str | None = None) -> None:
        """A row may name the sheet's kind, its file or the sheet itself. The most particular wins."""
        path = Path(sheet.file)
        names = ["", SHEETS[kind].name if kind else "", path.stem, path.name, sheet.name]
        scopes = list(dict.fromkeys(map(squeezed, [*names, f"{path.name} {sheet.name}"])))
        sheet.renamed = {theirs: ours for at in scopes for theirs, ours in self.rows.get(at, {}).items()}
        sheet.stated = " ".join(self.stated.get(at, "") for at in reversed(scopes))


def read_map(options: Options) -> Map:
    """Rows hold the user's word, then ours, and perhaps a sheet. A header may place Sheet and Unit."""
    if not options.map:
        return Map()
    sheet, found = load_sheets(options.map, options.encoding)[0], Map()
    first = min(min(row) for row in sheet.rows.values())
    columns = plain = [first, first + 1, first + 2, 0]
    for number, row in sheet.rows.items():
        theirs, ours, scope, unit = (Cell(Heading(sheet, at), number, row.get(at)) for at in columns)
        meaning = "" if ours.text.lower() in _IGNORE else ours.text
        is_unchanged = meaning == UNDECIDED or (meaning == theirs.text and not is_ours(meaning))
        if columns is plain and not found.rows and _is_header(theirs.text, ours.text, row.values()):
            columns = _placed(row, theirs)
        elif not (theirs.blank or is_unchanged or (not found.rows and len(row) == 1)):
            if meaning and (theirs.text == EVERY_UNKNOWN or not is_ours(meaning)):
                titles = ["ignore"] if theirs.text == EVERY_UNKNOWN else _OUR_TITLES
                raise ours.error(f"{quoted(meaning)} is none of our titles.{suggestion(meaning, titles)}")
            if meaning and not unit.blank:  # It replaces that in the title.
                meaning = f"{split_unit(meaning)[0]} ({unit.text})"
            if found.add(theirs.text, meaning, scope.text) != meaning:
                raise theirs.error(f"{quoted(theirs.text)} has another meaning in an earlier row")
        if theirs.text == EVERY_UNKNOWN:
            found.stated[squeezed(scope.text)] = unit.text
    if not (found.rows or found.stated) and columns is plain:
        raise InputError(
            f"{sheet.file}: expected rows with one of your titles and then ours, as in: WC_ID,Machine"
        )
    return found


def _placed(header: dict[int, Value], first: Cell) -> list[int]:
    """The columns of the user's word, ours, the sheet and the unit. 0 stands for none."""
    titled = {squeezed(text_of(value)).replace("file", "sheet"): at for at, value in header.items()}
    others = [titled.get(title, 0) for title in ("sheet", "unit")]
    pair = [titled[title] for title in ("yourtitle", "ourtitle") if title in titled]
    if len(pair) < 2:
        pair = [at for at in range(first.heading.column, first.heading.column + 3) if at not in others]
    if len(pair) < 2:
        raise first.error('a map needs the columns "Your title" and "Our title"')
    return pair[:2] + others


def is_ours(title: str) -> bool:
    return any(known(title).key for known in _recognisers()) or bool(status_of(title)) or ":" in title


def _is_header(theirs: str, ours: str, cells: Iterable[Value]) -> bool:
    if (squeezed(theirs), squeezed(ours)) in _HEADERS or "ourtitle" in (squeezed(text_of(c)) for c in cells):
        return True
    is_meaning = ours.lower() in (*_IGNORE, UNDECIDED) or is_ours(ours)
    return not is_meaning and not _HEADER_WORDS.isdisjoint(words_of(f"{theirs} {ours}"))


@cache
def _recognisers() -> list[Recogniser]:
    """Without the titles that fit by a single word, which would pass for anything."""
    vocabularies = [*(kind.vocabulary for kind in SHEETS.values()), _OTHER_WORDS]
    plain = [{key: titles.partition(", *")[0] for key, titles in each.items()} for each in vocabularies]
    return [kind_named, *map(Recogniser, plain), Recogniser({"to": "hour ending"})]
