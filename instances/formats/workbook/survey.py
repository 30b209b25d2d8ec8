"""Going through all sheets before any shop is made, so that every open point is named at once."""

import re
from datetime import datetime, time

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Heading, Row, Sheet, Table, Timescale, text_of
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.words import folded, squeezed, words_of
from paretoshop.instances.formats.workbook.claiming import UNIT_TITLES, claim_columns, with_two_meanings
from paretoshop.instances.formats.workbook.column_types import Run, read_cell, read_columns
from paretoshop.instances.formats.workbook.columns import CURVES, FIELDS, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK, Draft
from paretoshop.instances.formats.workbook.finding import IGNORED, kinds_of, table_in
from paretoshop.instances.formats.workbook.hours import read_hours, settle_zones
from paretoshop.instances.formats.workbook.maps import EVERY_UNKNOWN, Map, kind_named
from paretoshop.instances.formats.workbook.matrices import MATRIX, Grid, as_list, grid_in
from paretoshop.instances.formats.workbook.prices import read_rates
from paretoshop.instances.formats.workbook.settings import (
    collect_settings,
    read_settings,
    stated_units,
    timescale_of,
)
from paretoshop.instances.formats.workbook.unknowns import bearing_of_sheet, why_it_matters
from paretoshop.instances.shop import Shop

_CALENDARS = ("shifts", "breaks", "overtime", "downtime", "resources")
_STAMPS = ("date", "from", "to", "actual end", "instant", "release", "end")  # keys and types
_NAMING = ("job", "part", "machine", "operation", "family", "resource", "group", "calendar")
_FILLED_DOWN = {"routings": "job", "parts": "parent", "sums": "sum", "stock": "part"}
_FILLED_DOWN |= dict.fromkeys(("resources", "operators"), "resource")
_DURATIONS = ("duration", "dauer", "hours", "minutes")
_MOST_QUESTIONS = 200
_TWO_MEANINGS = {
    "priority": 'Title it "Rank" if 1 is the most urgent, or "Weight" if a larger number is',
    "deadline": 'Title it "Due" if a plan may miss it, or "Hard deadline" if none may',
    "family": 'No changeover uses it. If a setup is skipped within a group, title the setup "Changeover". '
    'If only a group may share a load, title this "Recipe"',
    "crew": 'To count people, list them on a sheet "Operators" or "Shared resources"',
    "load": 'If it is about loads, give their machines a "Load capacity"',
    "uses": 'To limit these, list them on a sheet "Shared resources"',
}


class Survey(Draft):
    """A draft whose tables are found and read, or else whose `questions` say why not."""

    def __init__(
        self, sheets: list[Sheet], prices: list[Sheet], titles: Map, options: Options, base: Shop | None
    ) -> None:
        super().__init__(base)
        self.kinds = kinds_of(sheets, titles, needs_routings=base is None) if sheets else {}
        self.titles = titles
        self._find_tables(prices, titles)
        self.names = self._all_names()
        whole = [(kind, table) for kind, table in self._each() if claim_columns(self, kind, table, options)]
        self.scale = Timescale("min", options.start or datetime(2027, 1, 1))  # if the settings are faulty
        with self.asking((sheets or prices)[0]):
            self.scale = timescale_of(self, options)
        self._ask_about_columns()
        self._ask_about_sheets()
        if self.scale.unit is None and self.questions:  # An unknown column may state it.
            self.scale = Timescale("min", self.scale.start, self.scale.zone)
        self.values = read_settings(self)
        for kind, table in self._each():
            read_columns(table, SHEETS[kind].columns, self)
        for kind, table in whole:
            with self.asking(table.sheet):
                self._read_rows(kind, table, is_published=table.sheet in prices)
        self._ask_per_what()
        if base is None and "time_unit" not in self.settings and (stated := stated_units(self)):
            self._ask_for_units(stated)

    def require_no_questions(self, file: str) -> None:
        """A cause that many cells share, such as a missing start, is named once."""
        by_cause = {(q.cause if "--start" in q.cause else q.text): q.text for q in reversed(self.questions)}
        kept = set(by_cause.values())
        texts = [text for text in dict.fromkeys(q.text for q in self.questions) if text in kept]
        if len(texts) == 1:
            raise InputError(texts[0])
        if texts:
            raise InputError(
                f"{file}: {len(texts)} points are open. Settle them in the files, or in a map that "
                '"paretoshop map" drafts:' + "".join(f"\n- {text}" for text in texts[:_MOST_QUESTIONS])
            )

    def _each(self) -> list[tuple[str, Table]]:
        return [(kind, table) for kind in SHEETS for table in self.tables.get(kind, ())]

    def _find_tables(self, prices: list[Sheet], titles: Map) -> None:
        if prices:
            self.kinds = {sheet: IGNORED if kind == "tariff" else kind for sheet, kind in self.kinds.items()}
            tables = ((sheet, table_in(sheet, "tariff", titles)) for sheet in prices)
            fitting = (
                sheet for sheet, table in tables if table and not SHEETS["tariff"].lacking(table.fields)
            )
            self.kinds[next(fitting, prices[0]) if len(prices) > 1 else prices[0]] = "tariff"
        for sheet, kind in self.kinds.items():
            titles.apply(sheet, kind)
            with self.asking(sheet):
                if kind == "settings":
                    collect_settings(self, sheet)
                elif kind and kind != IGNORED:
                    self._find_table(sheet, kind, titles)
        for grid in (table for table in self.tables.get("routings", ()) if isinstance(table, Grid)):
            for sheet, kind in self.kinds.items():
                other = grid_in(sheet) if kind in (None, "machines") else None
                if other and other.is_sequence and not grid.sequence:
                    grid.sequence, self.kinds[sheet] = other, IGNORED
                    self.tables["machines"] = [
                        t for t in self.tables.get("machines", ()) if t.sheet is not sheet
                    ]

    def _find_table(self, sheet: Sheet, kind: str, titles: Map) -> None:
        table = table_in(sheet, kind, titles)
        if table is None and not (kind == "machines" and grid_in(sheet)):
            bare = ". For bare numbers, name their layout with --format" if kind == "routings" else ""
            raise sheet.error(
                f"no header row with the columns {', '.join(SHEETS[kind].lacking(()))} found. "
                f"If they have other titles, say which they are with --map{bare}"
            )
        if table:
            self.tables.setdefault(kind, []).append(table)
        if table and kind in ("routings", "orders"):
            collect_settings(self, sheet, table.header_row)
            if not table.rows:
                raise sheet.error(f"no {'operations' if kind == 'routings' else 'orders'} follow the header")

    def _all_names(self) -> set[str]:
        for row in self.rows("operators") + self.rows("resources"):
            with self.asking(row.table.sheet):
                if not row["resource"].blank:
                    self.resource_names.of(row["resource"])
                for skill in read_cell(row["skills"], "names", self) or ():
                    self.skills.add(self.resource_names.of(row["skills"], skill))
        self.resource_names.closed = True
        values = {
            value for _, table in self._each() for key in _NAMING for value in table.heading(key).values
        }
        return {folded(text_of(name)) for name in (*values, *self.machines, *self.jobs)}

    def _ask_about_columns(self) -> None:
        for kind, table in self._each():
            ignores_all, remarks = EVERY_UNKNOWN in table.sheet.renamed, []
            for heading in table.spare() + table.untitled:
                cause = self._cause(heading, table, kind)
                if heading in table.rivals and SHEETS[kind].columns[_key(heading, kind)].type != "info":
                    with self.asking(table.sheet):
                        raise table.rivals[heading]
                elif cause and not ignores_all:
                    self.ask(heading, cause)
                else:
                    remarks.append(heading)
            table.report_ignored(remarks + [h for h in table.headings if h.key == REMARK and h.values])

    def _ask_about_sheets(self) -> None:
        for sheet, kind in self.kinds.items():
            if kind == IGNORED and kind_named(sheet.name).key == IGNORED and sheet.name != "Guide":
                sheet.note("ignored the sheet")
            if kind is not None:
                continue
            holds = bearing_of_sheet(sheet, self.names)
            if EVERY_UNKNOWN in sheet.renamed or (not holds and len(sheet.siblings) > 1):
                sheet.note("ignored the sheet" if sheet.name else "ignored the file")
                continue
            self.ask(
                sheet,
                "cannot tell what this holds, and it may change the plan. Name it after one of our sheets, "
                "such as Orders or Downtime; or say which it is, or ignore it, with --map",
            )

    def _cause(self, heading: Heading, table: Table, kind: str) -> str | None:
        """Why an unknown column stops the reading, with the cure."""
        key = _key(heading, kind)
        if key and (heading.values == table.heading(key).values or "name" in words_of(heading.title)):
            return None  # A copy of a known column, or the long name beside its code.
        if kind in ("orders", "routings", "machines") and (meaning := with_two_meanings(heading.title).key):
            return (
                f"this may mean several things. {_TWO_MEANINGS[meaning]}; or say so, or ignore it, with --map"
            )
        of_rules = kind in (*_CALENDARS, *CURVES)
        is_unit = not UNIT_TITLES.isdisjoint(words_of(heading.title))
        return why_it_matters(heading, table, self.names, by_one_word=of_rules or is_unit)

    def _read_rows(self, kind: str, table: Table, *, is_published: bool) -> None:
        """What takes several cells of a row."""
        repeating = [_FILLED_DOWN.get(kind, "origin")]
        if kind not in ("routings", "machines", "buffers"):
            repeating.append("machine")
        elif kind == "routings" and not table.has("job"):
            repeating.append("part")
        if not isinstance(table, Grid):
            for key in filter(table.has, repeating):
                _fill_down(table, key)
        if kind not in CURVES:
            stamps = [
                key for key in table.fields if key in _STAMPS or SHEETS[kind].columns[key].type in _STAMPS
            ]
            settle_zones(table, stamps, self.scale)
        if kind in CURVES:
            read_rates(table, kind, self, is_published=is_published)
        elif kind in _CALENDARS:
            read_hours(table, kind, self.scale)
        else:
            table.rows = as_list(table, kind, self)
        for key in filter(table.has, ("due", "deadline")):
            _refuse_midnights(table, key)

    def _ask_per_what(self) -> None:
        """Beside quantities, a Time may be for a piece or the order. An order's Duration is for all of it."""
        rows = self.rows("orders") + self.rows("routings")
        if all(row.data.get("quantity", 1) == 1 == row.data.get("step_quantity", 1) for row in rows):
            return
        for table in self.tables.get("routings", ()):
            is_duration = table.has("job") and squeezed(table.heading("time").title).startswith(_DURATIONS)
            if (
                is_duration
                or table.has("piece_time")
                or table.has("rate_time")
                or not (row := next(filter(_is_per_what, table.rows), None))
            ):
                continue
            cure = 'Title it "Time per piece" or "Time per order"'
            if MATRIX in row.data:
                cure = 'Give the unit, as in "(min per piece)" or "(min per order)"'
            cause = f"this could be for each piece, or for the whole order. {cure}; or say so with --map"
            self.ask(row.data.get(MATRIX, row["time"]).heading, cause)

    def _ask_for_units(self, stated: set[str]) -> None:
        """Dates as numbers follow the other times, and setups are seldom in anything but minutes."""
        pairs = (table for _, table in self._each() if table.has("origin"))
        corners = {h: table.heading("origin") for table in pairs for h in table.headings if h.key == MATRIX}
        for heading in dict.fromkeys(corners.get(each, each) for each in self.scale.unitless):
            is_moment = heading.key in (*FIELDS["job"], "release", "from", "to", "period", "horizon", "now")
            is_setup = heading.key in ("setup", "changeover", "origin", "duration")
            if (is_moment and len(stated) == 1) or (is_setup and stated == {"min"}):
                heading.sheet.note(
                    f"numbers with no unit under {quoted(heading.title)} are read as {self.scale.unit}"
                )
            else:
                cure = f'Add one, as in "{heading.title} (min)", here or with --map'
                self.ask(heading, f"these numbers have no unit. {cure}")


def _is_per_what(row: Row) -> bool:
    run = row.data.get("time")
    is_settled = "batch" in row.data or "base_quantity" in row.data
    return isinstance(run, Run) and bool(run.length) and not (run.per or is_settled)


def _key(heading: Heading, kind: str) -> str:
    """What the title of a spare column would stand for, had no other column come first."""
    return Recogniser(SHEETS[kind].vocabulary)(heading.title).key or ""


def _fill_down(table: Table, key: str) -> None:
    column, above = table.heading(key).column, None
    for row in table.rows:
        if column in row.values:
            above = row
        elif above:
            row.values = row.values | {column: above.values[column]}
            row.data[key] = above.data.get(key)


def _refuse_midnights(table: Table, key: str) -> None:
    """Exports add 00:00 to plain dates, which would make the orders due a day early."""
    heading = table.heading(key)
    moments = (row[key].moment() for row in table.rows if key in row.data)
    is_stated = re.search("(start|end) of day", heading.title.lower())
    if (
        any(key in row.data for row in table.rows)
        and not is_stated
        and all(isinstance(m, datetime) and m.time() == time() for m in moments)
    ):
        raise heading.cell.error(
            "all of these are at 00:00, which may stand for the whole day. Show the dates without a time, or "
            'add "(end of day)" or "(start of day)" to the title or in the map'
        )
