"""Work that an export shows as finished, cancelled or partly done."""

from datetime import date
from fractions import Fraction
from functools import lru_cache

from paretoshop.instances.formats.tables import Cell, Row
from paretoshop.instances.formats.tables.cells import Heading, text_of
from paretoshop.instances.formats.tables.units import PIECES
from paretoshop.instances.formats.tables.words import listed, words_of
from paretoshop.instances.formats.workbook.draft import amount, share

PROGRESS = ("status", "is_over", "ended", "done", "share_done")
# In this order, as "not completed" is open, and SAP lists several at once: "CNF REL".
_STATUSES = {
    "open": "not partly partial partially part pcnf nicht teilweise be",
    "cancelled": "cancelled canceled cancel deleted void voided dlfl dlt storniert",
    "done": "done complete completed finished closed cnf teco clsd dlv shipped fertig erledigt abgeschlossen",
    "Open": "open o released rel crtd created planned new ready waiting pending queued firm firmed "
    "active draft scheduled started running progress process wip todo offen freigegeben",
}
_FILLERS = {"fully", "technically", "order", "operation", "job", "work", "and"}


@lru_cache(maxsize=256)
def status_of(text: str) -> str | None:
    """Open, done or cancelled, and None for a word that we do not know."""
    words = set(words_of(text))
    status = next((name.lower() for name, known in _STATUSES.items() if words & set(known.split())), None)
    others = {word for word in words - _FILLERS if word.isalpha()} - set(_STATUSES["done"].split())
    # "Setup complete" is not. Codes in capitals come in lists, of which we know only some.
    is_codes = text.isupper() and all(len(word) <= 4 for word in words)
    return None if status == "done" and others and not is_codes else status


def _is_recent(moment: date | None) -> bool:
    """Databases write their first or last day for no date."""
    return moment is not None and 2001 < moment.year < 2100


class Progress:
    """Judges rows, and tells at the end what it left out."""

    def __init__(self) -> None:
        self._left_out: dict[Heading, dict[str, None]] = {}
        self._shortened: dict[Heading, dict[str, None]] = {}
        self._unknown: dict[Heading, dict[str, None]] = {}

    def status(self, cell: Cell) -> str | None:
        """None for a blank."""
        if cell.void:
            return None
        status = status_of(cell.heading.sheet.our_title(text_of(cell.value)))
        if status is None:
            self._unknown.setdefault(cell.heading, {})[f'"{text_of(cell.value)}"'] = None
        elif status != "open":
            self._left_out.setdefault(cell.heading, {})[str(cell.row)] = None
        return status or "open"

    def is_ticked_off(self, row: Row) -> bool:
        """By a yes under Completed or the like, or by the date when it ended."""
        flag, ended = row["is_over"], row["ended"]
        if flag.text[:1].isdigit() and flag.text != "0":
            raise flag.error(
                'a number could be a yes or a quantity. Write yes, or title the column "Qty done"'
            )
        for cell, is_over in ((flag, not flag.void and flag.flag()), (ended, _is_recent(ended.moment()))):
            if is_over:
                self._left_out.setdefault(cell.heading, {})[str(cell.row)] = None
                return True
        return False

    def is_over(self, cell: Cell) -> bool:
        return self.status(cell) in ("done", "cancelled")

    def open_rows(self, rows: list[Row]) -> list[Row]:
        """What is left of a step's alternatives."""
        statuses = ["done" if self.is_ticked_off(row) else self.status(row["status"]) for row in rows]
        if "done" in statuses or ("cancelled" in statuses and "open" not in statuses):
            return []
        return [row for row, status in zip(rows, statuses, strict=True) if status != "cancelled"]

    def share_left(self, row: Row, quantity: Fraction | None) -> Fraction:
        cell = row["share_done"] if row["done"].void else row["done"]
        if cell.void:
            return Fraction(1)
        done = amount(cell, PIECES) if cell.heading.key == "done" else share(cell, largest=1)
        if done and cell.heading.key == "done":
            if not quantity:
                raise cell.error("a quantity done needs the order's Quantity")
            done /= quantity
        if done:
            (self._left_out if done >= 1 else self._shortened).setdefault(cell.heading, {})[str(cell.row)] = (
                None
            )
        return max(1 - done, Fraction(0))

    def report(self) -> None:
        for heading, rows in self._left_out.items():
            heading.cell.note(f"left out the finished or cancelled work in row {listed(list(rows))}")
        for heading, rows in self._shortened.items():
            heading.cell.note(f"only what is left is planned, with a full setup, in row {listed(list(rows))}")
        for heading, words in self._unknown.items():
            heading.cell.note(
                f"work with the status {listed(list(words))} is planned. "
                "To leave it out, write Done or Cancelled, or map the status to one of these with --map"
            )
