"""Going through all sheets before any shop is made, so that every open point is named at once."""

import re
from datetime import datetime, time
from itertools import pairwise

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Heading, Row, Sheet, Table, Timescale, load_sheets
from paretoshop.instances.formats.tables.words import folded, squeezed
from paretoshop.instances.formats.workbook import hours, settings, unknowns
from paretoshop.instances.formats.workbook.claiming import UNIT_TITLES, claim_columns, with_two_meanings
from paretoshop.instances.formats.workbook.column_types import Run, read_cell, read_columns
from paretoshop.instances.formats.workbook.columns import CURVES, FIELDS, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK, Draft
from paretoshop.instances.formats.workbook.finding import IGNORED, kinds_of, table_in
from paretoshop.instances.formats.workbook.maps import EVERY_UNKNOWN, Map, kind_named
from paretoshop.instances.formats.workbook.matrices import MATRIX, Grid, as_list, cell_of, grid_in
from paretoshop.instances.formats.workbook.prices import read_rates
from paretoshop.instances.shop import Shop

_CALENDARS = ("shifts", "breaks", "overtime", "downtime", "resources")
_NAMING = ("job", "part", "machine", "operation", "family", "resource", "group", "calendar")
_DURATIONS = ("duration", "dauer", "hours", "minutes")
_MOST_QUESTIONS = 200


class Survey(Draft):
    """A draft whose tables are found and read, or else whose `questions` say why not."""

    def __init__(self, path: PathLike, options: Options, titles: Map, base: Shop | None = None) -> None:
        """The file at `path` is not opened if it has given the `base`."""
        super().__init__(base)
        files = options.with_ if base else (path, *options.with_)
        sheets = [sheet for file in files for sheet in load_sheets(file, options.encoding)]
        prices = load_sheets(options.prices, options.encoding) if options.prices else []
        self.path, self.titles = path, titles
        self.kinds = kinds_of(sheets, titles, needs_routings=base is None) if sheets else {}
        self._find_tables(prices)
        names = self._all_names()
        has_zone = bool(options.time_zone or "time_zone" in self.settings or "time_zone" in self.shop)
        whole = [table for kind, table in self.each() if claim_columns(self, kind, table, has_zone=has_zone)]
        self.scale = Timescale("min", options.start or datetime(2027, 1, 1))  # if the settings are faulty
        with self.asking():
            self.scale = settings.timescale_of(self, options)
        self._ask_about_columns(names)
        self._ask_about_sheets(names)
        if self.scale.unit is None and self.questions:  # An unknown column may state it.
            self.scale = Timescale("min", self.scale.start, self.scale.zone)
        settings.read_settings(self)
        for kind, table in self.each():
            _fill_down(table, kind)
            read_columns(table, SHEETS[kind].columns, self)
        for kind, table in (each for each in self.each() if each[1] in whole):
            with self.asking():
                self._read_rows(kind, table, is_published=table.sheet in prices)
        self._ask_per_what()
        if base is None and "time_unit" not in self.settings and (stated := settings.stated_units(self)):
            self._ask_for_units(stated)

    def require_no_questions(self) -> None:
        """A missing start, which many cells share, is named once."""
        starts = [text for text in map(str, self.questions) if "--start" in text][:1]
        texts = [
            text
            for text in dict.fromkeys(map(str, self.questions))
            if "--start" not in text or text in starts
        ]
        if len(texts) == 1:
            raise InputError(texts[0])
        if texts:
            raise InputError(
                f"{self.path}: {len(texts)} points are open. Settle them in the files, or in a map that "
                '"paretoshop map" drafts:' + "".join(f"\n- {text}" for text in texts[:_MOST_QUESTIONS])
            )

    def each(self) -> list[tuple[str, Table]]:
        return [(kind, table) for kind, tables in self.tables.items() for table in tables]

    def _find_tables(self, prices: list[Sheet]) -> None:
        if prices:
            self.kinds = {sheet: IGNORED if kind == "tariff" else kind for sheet, kind in self.kinds.items()}
            tables = filter(None, (table_in(sheet, "tariff", self.titles) for sheet in prices))
            fitting = (table.sheet for table in tables if not SHEETS["tariff"].lacking(table.fields))
            self.kinds[next(fitting, prices[0]) if len(prices) > 1 else prices[0]] = "tariff"
        for sheet, kind in self.kinds.items():
            self.titles.apply(sheet, kind)
            with self.asking():
                if kind == "settings":
                    settings.collect_settings(self, sheet)
                elif kind and kind != IGNORED:
                    self._find_table(sheet, kind)
        for grid in (table for table in self.tables["routings"] if isinstance(table, Grid)):
            others = (grid_in(sheet) for sheet, kind in self.kinds.items() if kind in (None, "machines"))
            if sequence := next((other for other in others if other and other.is_sequence), None):
                grid.sequence, self.kinds[sequence.sheet] = sequence, IGNORED
                self.tables["machines"] = [
                    t for t in self.tables["machines"] if t.sheet is not sequence.sheet
                ]

    def _find_table(self, sheet: Sheet, kind: str) -> None:
        if table := table_in(sheet, kind, self.titles):
            self.tables[kind].append(table)
        elif not (kind == "machines" and grid_in(sheet)):
            bare = ". For bare numbers, name their layout with --format" if kind == "routings" else ""
            raise sheet.error(
                f"no header row with the columns {', '.join(SHEETS[kind].lacking(()))} found. "
                f"If they have other titles, say which they are with --map{bare}"
            )
        if table and kind in ("routings", "orders"):
            settings.collect_settings(self, sheet, table.header_row)
            if not table.rows:
                raise sheet.error(f"no {'operations' if kind == 'routings' else 'orders'} follow the header")

    def _all_names(self) -> set[str]:
        for row in self.rows("operators", "resources"):
            with self.asking():
                if not row["resource"].blank:
                    self.resource_names.of(row["resource"])
                for skill in read_cell(row["skills"], "names", self) or ():
                    self.skills.add(self.resource_names.of(row["skills"], skill))
        self.resource_names.closed = True
        texts = {text for _, table in self.each() for key in _NAMING for text in table.heading(key).texts}
        return set(map(folded, [*texts, *self.machines, *self.jobs]))

    def _ask_about_columns(self, names: set[str]) -> None:
        for kind, table in self.each():
            remarks, recognise = [], SHEETS[kind].recognise
            for heading in table.spare() + table.untitled:
                key = recognise(heading.title).key or ""  # had no other column come first
                is_copy = key and (heading.values == table.heading(key).values or "name" in heading.words)
                is_ignored = is_copy or EVERY_UNKNOWN in table.sheet.renamed
                if heading in table.rivals and key not in SHEETS[kind].keys_of("info"):
                    self.questions.append(table.rivals[heading])
                elif not is_ignored and (cause := _cause(heading, table, kind, names)):
                    self.ask(heading.cell, cause)
                else:
                    remarks.append(heading)
            table.report_ignored(remarks + [h for h in table.headings if h.key == REMARK and h.values])

    def _ask_about_sheets(self, names: set[str]) -> None:
        for sheet, kind in self.kinds.items():
            if kind == IGNORED and kind_named(sheet.name).key == IGNORED and sheet.name != "Guide":
                sheet.note("ignored the sheet")
            if kind is not None:
                continue
            if EVERY_UNKNOWN in sheet.renamed or (
                sheet.siblings[1:] and not unknowns.bearing_of_sheet(sheet, names)
            ):
                sheet.note("ignored the sheet" if sheet.name else "ignored the file")
                continue
            self.ask(
                sheet,
                "cannot tell what this holds, and it may change the plan. Name it after one of our sheets, "
                "such as Orders or Downtime; or say which it is, or ignore it, with --map",
            )

    def _read_rows(self, kind: str, table: Table, *, is_published: bool) -> None:
        """What takes several cells of a row."""
        if kind in CURVES:
            read_rates(table, kind, self, is_published=is_published)
            return
        hours.settle_zones(table, SHEETS[kind].keys_of("instant", "release", "end"), self.scale)
        if kind in _CALENDARS:
            hours.read_hours(table, kind, self.scale)
        table.rows = as_list(table, kind, self)
        for key in filter(table.has, ("due", "deadline")):
            _refuse_midnights(table, key)

    def _ask_per_what(self) -> None:
        """Beside quantities, a Time may be for a piece or the order. An order's Duration is for all of it."""
        rows = self.rows("orders", "routings")
        if all(row.data.get("quantity", 1) == 1 == row.data.get("step_quantity", 1) for row in rows):
            return
        for table in (table for table in self.tables["routings"] if not table.has("piece_time", "rate_time")):
            is_duration = table.has("job") and squeezed(table.heading("time").title).startswith(_DURATIONS)
            if not is_duration and (row := next(filter(_is_per_what, table.rows), None)):
                cure = 'Title it "Time per piece" or "Time per order"'
                if MATRIX in row.data:
                    cure = 'Give the unit, as in "(min per piece)" or "(min per order)"'
                cause = f"this could be for each piece, or for the whole order. {cure}; or say so with --map"
                self.ask(cell_of(row, "time").heading.cell, cause)

    def _ask_for_units(self, stated: set[str]) -> None:
        """Dates as numbers follow the other times, and setups are seldom in anything but minutes."""
        pairs = (table for _, table in self.each() if table.has("origin"))
        corners = {h: table.heading("origin") for table in pairs for h in table.headings if h.key == MATRIX}
        for heading in dict.fromkeys(corners.get(each, each) for each in self.scale.unitless):
            is_moment = heading.key in (*FIELDS["job"], "release", "from", "to", "period", "horizon", "now")
            is_setup = heading.key in ("setup", "changeover", "origin", "duration")
            title, unit = heading.title, self.scale.unit
            if (is_moment and len(stated) == 1) or (is_setup and stated == {"min"}):
                heading.sheet.note(f"numbers with no unit under {quoted(title)} are read as {unit}")
            else:
                cure = f'Add one, as in "{title} (min)", here or with --map'
                self.ask(heading.cell, f"these numbers have no unit. {cure}")


def _cause(heading: Heading, table: Table, kind: str, names: set[str]) -> str | None:
    """Why an unknown column stops the reading, with the cure."""
    if kind in ("orders", "routings", "machines") and (cure := with_two_meanings(heading.title).key):
        return f"this may mean several things. {cure}; or say so, or ignore it, with --map"
    by_one_word = kind in (*_CALENDARS, *CURVES) or bool(heading.words & UNIT_TITLES)
    return unknowns.why_it_matters(heading, table, names, by_one_word=by_one_word)


def _is_per_what(row: Row) -> bool:
    run = row.data.get("time")
    is_settled = "batch" in row.data or "base_quantity" in row.data
    return isinstance(run, Run) and bool(run.length) and not (run.per or is_settled)


def _fill_down(table: Table, kind: str) -> None:
    """Routings that go by part have it in place of the order."""
    owner = "part" if kind == "routings" and not table.has("job") else None
    for key, heading in table.fields.items():
        if ("above" in SHEETS[kind].columns[key].blank or key == owner) and not isinstance(table, Grid):
            for above, row in pairwise(table.rows):
                if heading.column in above.values and heading.column not in row.values:
                    row.values = row.values | {heading.column: above.values[heading.column]}


def _refuse_midnights(table: Table, key: str) -> None:
    """Exports add 00:00 to plain dates, which would make the orders due a day early."""
    rows, heading = [row for row in table.rows if key in row.data], table.heading(key)
    are_midnights = all(isinstance(m := row[key].moment(), datetime) and m.time() == time() for row in rows)
    if rows and are_midnights and not re.search("(start|end) of day", heading.title.lower()):
        raise heading.cell.error(
            "all of these are at 00:00, which may stand for the whole day. Show the dates without a time, or "
            'add "(end of day)" or "(start of day)" to the title or in the map'
        )
