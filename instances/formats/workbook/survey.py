"""Going through all sheets before any shop is made, so that every open point is named at once."""

import re
from datetime import datetime, time

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.formats.options import Options
from paretoshop.instances.formats.tables import Heading, Sheet, Table, Timescale, text_of, units
from paretoshop.instances.formats.tables.headers import Recogniser
from paretoshop.instances.formats.tables.words import folded, squeezed, words_of
from paretoshop.instances.formats.workbook.column_types import Run, read_columns
from paretoshop.instances.formats.workbook.columns import FIELDS, SHEETS
from paretoshop.instances.formats.workbook.draft import REMARK, Draft, Fields
from paretoshop.instances.formats.workbook.exchanges import claim_price_columns
from paretoshop.instances.formats.workbook.finding import IGNORED, kinds_of, table_in
from paretoshop.instances.formats.workbook.hours import read_hours, settle_zones
from paretoshop.instances.formats.workbook.maps import EVERY_UNKNOWN, Map, kind_named
from paretoshop.instances.formats.workbook.matrices import (
    MATRIX,
    Grid,
    as_list,
    claim_machine_columns,
    claim_pair_columns,
    grid_in,
    is_matrix,
)
from paretoshop.instances.formats.workbook.prices import read_rates
from paretoshop.instances.formats.workbook.settings import (
    collect_settings,
    read_settings,
    stated_units,
    timescale_of,
)
from paretoshop.instances.formats.workbook.unknowns import bearing_of_sheet, why_it_matters
from paretoshop.instances.shop import USES, Shop

_CURVES = ("tariff", "carbon")
_CALENDARS = ("shifts", "breaks", "overtime", "downtime", "resources")
_STAMPS = ("date", "from", "to", "actual end", "instant", "release", "end")  # keys and types
_NAMING = ("job", "part", "machine", "operation", "family", "resource", "group", "calendar")
_FILLED_DOWN = {"routings": "job", "resources": "resource", "parts": "parent", "sums": "sum"}
_STEP = re.compile(r"(o|op|opn|operation|step)?[\s_.#-]*\(?\d+([.,_-]\s?\d+)?\)?", re.IGNORECASE)
_UNIT_TITLES = {"unit", "units", "uom", "um", "einheit", "zeiteinheit", "method", "basis"}
_MOST_QUESTIONS = 200
_MASSES = {"kg", "g", "t", "lb", "lbs", "tons", "tonnes"}
_TWO_MEANINGS = {
    "priority": 'Title it "Rank" if 1 is the most urgent, or "Weight" if a larger number is',
    "deadline": 'Title it "Due" if a plan may miss it, or "Hard deadline" if none may',
    "family": 'No changeover uses it. If a setup is skipped within a group, title the setup "Changeover"',
    "uses": 'To limit these, list them on a sheet "Shared resources"',
}
_with_two_meanings = Recogniser(
    {
        "priority": "priority, prio",
        "deadline": "deadline",
        "family": "setup group, setup family, changeover group, changeover family",
        "uses": "crew, operator, setter, setup crew, tool, fixture",
    }
)


class Survey(Draft):
    """A draft whose tables are found and read, or else whose `questions` say why not."""

    def __init__(
        self, sheets: list[Sheet], prices: list[Sheet], titles: Map, options: Options, base: Shop | None
    ) -> None:
        super().__init__(base)
        self.kinds = kinds_of(sheets, titles, needs_routings=base is None) if sheets else {}
        self.titles = titles
        self.values: Fields = {}
        """Those of the settings."""
        self._find_tables(prices, titles)
        self.names = self._all_names()
        whole = [(kind, table) for kind, table in self._each() if self._claim_columns(kind, table, options)]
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
        self._ask_about_times(has_unit=base is not None or "time_unit" in self.settings)

    def require_no_questions(self, file: str) -> None:
        """A cause that many cells share, such as a missing start, is named once."""
        by_cause = {(q.cause if "--start" in q.cause else q.text): q.text for q in reversed(self.questions)}
        texts = [text for text in dict.fromkeys(q.text for q in self.questions) if text in by_cause.values()]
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
            bare = ". For bare numbers, name their layout with --format" * (kind == "routings")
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
        for row in self.rows("resources"):
            with self.asking(row.table.sheet):
                if not row["resource"].blank:
                    self.resource_names.of(row["resource"])
        self.resource_names.closed = True
        values = {
            value for _, table in self._each() for key in _NAMING for value in table.heading(key).values
        }
        return {folded(text_of(name)) for name in (*values, *self.machines, *self.jobs)}

    def _claim_columns(self, kind: str, table: Table, options: Options) -> bool:
        """Settle which columns count, given the others. Return whether all the required ones are there."""
        _trust_points(table, kind, self)
        if kind in _CURVES:
            with self.asking(table.sheet):
                has_zone = options.time_zone or "time_zone" in self.settings or "time_zone" in self.shop
                claim_price_columns(table, has_zone=bool(has_zone))
        elif kind in ("changeovers", "transport"):
            claim_pair_columns(table)
        elif kind == "routings":
            self._claim_routings(table)
        elif kind == "shifts" and not table.has("machine"):
            calendars = {text_of(row["calendar"].value) for row in self.rows("machines")}
            if (names := set(map(text_of, table.heading("shift").values))) and names <= calendars:
                table.rename("shift", "machine")
        self._drop_doubtful(table)
        _take_row_units(table, kind)
        has_matrix = any(heading.key == MATRIX for heading in table.headings)
        lacking = [] if has_matrix else SHEETS[kind].lacking(table.fields)
        lacking += ["Time"] * (table.has("destination") and not table.has("duration"))
        if lacking and table.rows:
            self.ask(
                Heading(table.sheet, 0, row=table.header_row),
                f"no column for {' or for '.join(lacking)}. Title it so, or say which it is with --map",
            )
        return not lacking and bool(table.rows)

    def _claim_routings(self, table: Table) -> None:
        if is_matrix(set(table.fields)) and not isinstance(table, Grid):
            listed_machines = (text_of(row["machine"].value) for row in self.rows("machines"))
            claim_machine_columns(table, {folded(name) for name in (*listed_machines, *self.machines)})
        labels = table.heading("operation").values
        if not table.heading("step").values and 2 * sum(
            bool(_STEP.fullmatch(text_of(v))) for v in labels
        ) > len(labels):
            table.ignore("step")
            table.rename("operation", "step")
        orders = self.tables.get("orders", [])
        if not any(
            each.has("quantity") or each.has("step_quantity") for each in (table, *orders)
        ) and table.has("batch"):
            table.rename("batch", "quantity")
        if table.has("batch") and not any(table.heading(key).values for key in ("time", "order_time")):
            table.ignore("batch")
        if orders and not table.has("job"):  # A part's routing says nothing of any one order.
            for key in SHEETS["orders"].columns.keys() - {"part", "family", "after", "description"}:
                table.ignore(key)
        if not (table.heading("planned_machine").values or table.heading("pinned").values):
            for key in ("planned_start", "planned_speed"):  # An export's own estimate.
                table.ignore(key, REMARK)
        schedule = [h for h in table.spare() if squeezed(h.title) in ("start", "end", "finish")]
        for heading in schedule if len(schedule) == 2 else ():  # One table may be a shop and its plan.
            heading.key = REMARK
        for heading in table.spare():
            if heading.title.lower().startswith("amount:"):
                heading.key = "amount"

    def _drop_doubtful(self, table: Table) -> None:
        """Columns whose title is ours, but whose content shows that it means something else here."""
        for heading in table.spare():
            if heading.title.lower().startswith("info:"):
                heading.key = "info"
        for key in (*USES, "family"):
            heading = table.heading(key)
            if _with_two_meanings(heading.title).key == "uses":
                is_used = any(self.resource_names.find(text_of(value)) for value in set(heading.values))
            else:
                has_changeovers = (
                    "changeovers" in self.tables or bool(self.machines) or table.has("changeover")
                )
                is_used = has_changeovers or not _with_two_meanings(heading.title).key
            if not is_used:
                table.ignore(key)
        if _MASSES.intersection(words_of(table.heading("weight").unit)):
            table.ignore("weight")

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
        if kind in ("orders", "routings", "machines") and (meaning := _with_two_meanings(heading.title).key):
            return (
                f"this may mean several things. {_TWO_MEANINGS[meaning]}; or say so, or ignore it, with --map"
            )
        of_rules = kind in (*_CALENDARS, *_CURVES)
        is_unit = not _UNIT_TITLES.isdisjoint(words_of(heading.title))
        return why_it_matters(heading, table, self.names, by_one_word=of_rules or is_unit)

    def _read_rows(self, kind: str, table: Table, *, is_published: bool) -> None:
        """What takes several cells of a row."""
        is_listed_by_machine = kind not in ("routings", "machines", "buffers")
        for key in (
            _FILLED_DOWN.get(kind, "origin"),
            "machine" * is_listed_by_machine,
            "part" * (kind == "routings" and not table.has("job")),
        ):
            if table.has(key) and not isinstance(table, Grid):
                _fill_down(table, key)
        if kind not in _CURVES:
            stamps = [
                key for key in table.fields if key in _STAMPS or SHEETS[kind].columns[key].type in _STAMPS
            ]
            settle_zones(table, stamps, self.scale)
        if kind in _CURVES:
            read_rates(table, self, is_published=is_published)
        elif kind in _CALENDARS:
            read_hours(table, kind, self.scale)
        else:
            table.rows = as_list(table, self)
        for key in ("due", "deadline") if kind in ("orders", "routings") else ():
            _refuse_midnights(table, key)

    def _ask_about_times(self, *, has_unit: bool) -> None:
        """Whether each is for a piece or the order, and in which unit."""
        counts = (
            row.data.get(key, 1)
            for row in self.rows("orders") + self.rows("routings")
            for key in ("quantity", "step_quantity")
        )
        has_quantities = any(
            t.has(k) for _, t in self._each() for k in ("quantity", "step_quantity")
        ) and any(count != 1 for count in counts)
        for table in self.tables.get("routings", ()) if has_quantities else ():
            is_duration = table.has("job") and squeezed(table.heading("time").title).startswith(
                ("duration", "dauer", "hours", "minutes")
            )
            for row in () if is_duration or table.has("piece_time") else table.rows:
                run = row.data.get("time")
                if (
                    isinstance(run, Run)
                    and run.length
                    and not (run.per or row.data.keys() & {"batch", "base_quantity"})
                ):
                    cure = 'Title it "Time per piece" or "Time per order"'
                    if MATRIX in row.data:
                        cure = 'Give the unit, as in "(min per piece)" or "(min per order)"'
                    cause = (
                        f"this could be for each piece, or for the whole order. {cure}; or say so with --map"
                    )
                    self.ask(row.data.get(MATRIX, row["time"]).heading, cause)
                    break
        stated, asked = stated_units(self), set()
        for heading in self.scale.unitless if stated and not has_unit else ():
            if heading.key == MATRIX and (
                table := next(t for _, t in self._each() if heading in t.headings)
            ).has("origin"):
                heading = table.heading("origin")
            # Dates as numbers follow the other times, and setups are seldom in anything but minutes.
            is_moment = heading.key in (*FIELDS["job"], "release", "from", "to", "period", "horizon", "now")
            if len(stated) == 1 and (
                is_moment
                or (stated == {"min"} and heading.key in ("setup", "changeover", "origin", "duration"))
            ):
                heading.sheet.note(
                    f"numbers with no unit under {quoted(heading.title)} are read as {self.scale.unit}"
                )
            elif heading not in asked:
                asked.add(heading)
                self.ask(
                    heading,
                    f'these numbers have no unit. Add one, as in "{heading.title} (min)", here or with --map',
                )


def _key(heading: Heading, kind: str) -> str:
    """What the title of a spare column would stand for, had no other column come first."""
    return Recogniser(SHEETS[kind].vocabulary)(heading.title).key or ""


def _trust_points(table: Table, kind: str, draft: Draft) -> None:
    """1.250 has decimals where commas separate the cells, unless it counts pieces. We never write that 0."""
    begins_as_ours = [heading.written for heading in table.headings[:2]] == ["Order", "Step"]
    is_ours = (
        table.sheet.file in draft.first_format
        or "format" in draft.settings
        or begins_as_ours
        or (table.sheet.delimiter == "\t" and bool(table.sheet.name))
    )
    for key, heading in [*((heading.key, heading) for heading in table.headings)]:
        counts = (
            key in SHEETS[kind].columns
            and SHEETS[kind].columns[key or ""].type in ("pieces", "count")
            and key != "capacity"
        )
        could_be_ours = is_ours and not any(
            re.fullmatch(r"\d+\.\d\d0", v) for v in set(heading.values) if type(v) is str
        )
        heading.trusts_point = not counts and (table.sheet.delimiter == "," or could_be_ours)


def _take_row_units(table: Table, kind: str) -> None:
    """A column of units is for the time in its title, or for all, or if one of several, that on its left."""
    columns = SHEETS[kind].columns
    timed = [
        h for h in table.headings if h.key in columns and columns[h.key or ""].type in ("run", "duration")
    ]
    givers = []
    for heading in table.headings:
        if _UNIT_TITLES.isdisjoint(words_of(heading.title)) or heading.key == "unit":
            continue
        texts = set(map(text_of, heading.values))
        if timed and any(
            units.unit_name(text) in units.SECONDS or units.rate_period(text) for text in texts - {"m", "M"}
        ):
            givers.append(heading)
        elif heading.key is None and {units.unit_name(text) for text in texts} <= units.PIECES.keys():
            heading.key = REMARK
    for giver in givers:
        table.ignore(giver.key or "")
        others = [heading for heading in timed if heading not in givers]
        named = [h for h in others if words_of(h.title)[:1] == words_of(giver.title)[:1]]
        bare = [
            h
            for h in others
            if units.unit_name(h.unit) not in units.SECONDS
            and h.key in ("time", "piece_time", "order_time", "setup", "changeover", "duration")
        ]
        on_left = [h for h in others if h.column < giver.column][-1:] or others[:1]
        is_general = len(givers) == 1 and (not named or words_of(giver.title)[0] == "time")
        for heading in bare + named if is_general else named or on_left:
            heading.row_units = {row.number: row.under(giver).text for row in table.rows}
        giver.key = "unit"
        table.rivals.pop(giver, None)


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
