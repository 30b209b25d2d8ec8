"""The one vocabulary for progress, which exports, status tables and dispatch lists share."""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Literal, get_args

from paretoshop.instances.errors import quoted
from paretoshop.instances.formats.tables.cells import Cell
from paretoshop.instances.formats.tables.table import Row
from paretoshop.instances.formats.tables.units import PIECES, SHARES, unit_name
from paretoshop.instances.formats.tables.words import words_of

Status = Literal["cancelled", "on hold", "running", "done", "not started", "open"]
"""Open work is unfinished, and may or may not have begun. Of several codes, the first here wins."""

TITLES = {
    "status": "Status, state, system status, operation status, op status, step status, routing status",
    "quantity done": "Qty done, quantity done, done quantity, done qty, pieces done, quantity complete, "
    "qty complete, quantity completed, qty completed, completed quantity, completed qty, confirmed yield, "
    "confirmed quantity, confirmed qty, produced qty, qty produced, produced quantity, quantity produced, "
    "finished quantity, finished qty, good quantity, good qty, act run qty, gutmenge",
    "quantity scrapped": "Qty scrapped, quantity scrapped, scrapped qty, scrapped quantity, scrap qty, "
    "scrap quantity, process loss qty, rejected qty, qty rejected, confirmed scrap, ausschussmenge",
    "per cent done": "Per cent done, percent done, percent complete, percent completed, progress, "
    "per cent?, percent?",
    "done": "Done, completed, complete, finished, closed, op complete",
    "actual end": "Actual finish, actual end, actual finish date, actual end date, actual end time, "
    "completed on, finished on, finished at",
}
"""The columns, as `find_table` takes them."""

_PHRASES: dict[Status, str] = {
    "cancelled": "cancelled, canceled, cancel, deleted, void, voided, dlfl, dlt, storniert",
    "on hold": "on hold, hold, held, stopped, paused, blocked, suspended, locked, lkd, gesperrt",
    "running": "running, started, in progress, work in progress, progress, in process, work in process, wip, "
    "partly confirmed, partially confirmed, partly done, partly completed, partially completed, partial, "
    "pcnf, in arbeit, begonnen",
    "done": "done, complete, completed, finished, closed, fully confirmed, technically completed, cnf, teco, "
    "clsd, dlv, shipped, fertig, erledigt, abgeschlossen",
    "not started": "not started, not yet started, unstarted, waiting, pending, queued, ready, to do, todo",
    "open": "open, o, released, rel, created, crtd, planned, firm planned, firm, firmed, new, active, draft, "
    "scheduled, not done, not complete, not completed, not finished, to be completed, offen, freigegeben",
}
_STATUS_OF = {words_of(text): status for status, texts in _PHRASES.items() for text in texts.split(",")}


@lru_cache(maxsize=256)
def status_of(text: str) -> Status | None:
    """None for words that we do not know."""
    words = words_of(text)
    if words in _STATUS_OF:
        return _STATUS_OF[words]
    # SAP lists several codes at once, such as "CNF PRT REL", most of which say nothing about progress.
    if not text.isupper() or "not" in words or any(len(word) > 4 for word in words):
        return None
    found = {_STATUS_OF.get((word,)) for word in words}
    return next((status for status in get_args(Status) if status in found), None)


def status_in(cell: Cell) -> Status | None:
    """None for a blank. The user's map may give a word its meaning."""
    if cell.void:
        return None
    if status := status_of(cell.heading.sheet.our_title(cell.text)):
        return status
    known = ", ".join(status.capitalize() for status in reversed(_PHRASES))
    raise cell.error(f"expected one of {known}, not {quoted(cell.text)}")


def share_done(row: Row, quantity: Fraction | None) -> Fraction | None:
    """The share of the work that is behind, or None if the row does not say. Scrapped pieces are behind too.

    More pieces than the `quantity` give a share above 1.
    """
    done, share = row["done"], row["per cent done"]
    counted = [row[key] for key in ("quantity done", "quantity scrapped") if not row[key].void]
    if not done.void and not done.text[0].isdigit():
        if done.flag():
            return Fraction(1)
    elif not done.void and row["quantity done"].void and share.void:
        unit = unit_name(done.quantity().unit or done.unit)
        if unit in PIECES:
            counted.append(done)
        elif unit in SHARES:
            share = done
        elif done.number():
            raise done.error(
                f'{done.text} could be pieces, per cent or a yes. Title the column "Qty done" or '
                '"Per cent done", or write yes'
            )
    if counted and (share.void or not row["quantity done"].void):
        return _share_of_pieces(counted, quantity)
    if share.void:
        return None
    if not 0 <= (found := share_in(share, largest=1)) <= 1:
        raise share.error(f"{share.text} is {float(found):.0%} of the work")
    return found


def share_in(cell: Cell, *, largest: int) -> Fraction:
    """80%, or a bare 0.8. Bare numbers are per cent if the title says so, or if any is above `largest`."""
    if cell.unit or cell.quantity().unit:
        return cell.number(SHARES)
    in_per_cent = cell.heading.words & {"percent", "cent"}
    return cell.number() / (100 if in_per_cent or cell.heading.largest > largest else 1)


def _share_of_pieces(cells: Iterable[Cell], quantity: Fraction | None) -> Fraction:
    share = Fraction(0)
    for cell in cells:
        if (pieces := cell.number(PIECES)) < 0:
            raise cell.error(f"must not be negative, but is {cell.text}")
        if pieces and not quantity:
            raise cell.error("pieces done need the order's Quantity. Give it, or the per cent done")
        share += pieces / (quantity or 1)
    return share
