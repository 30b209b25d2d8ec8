"""The user's own titles, from their map, on the lists that we write and read."""

from collections.abc import Sequence
from itertools import islice

from paretoshop.instances.formats.tables import Sheet, text_of
from paretoshop.instances.formats.tables.table import MOST_TITLE_ROWS
from paretoshop.instances.formats.tables.words import squeezed
from paretoshop.instances.origin import Origin


def their_header(header: Sequence[str], origin: Origin) -> list[str]:
    """A title of ours stays where theirs is that of another column."""
    titles = list(header)
    for ours, theirs in origin.titles.items():
        title = "operation" if ours == "step id" and ours not in header else ours
        if title in titles and squeezed(theirs) not in {squeezed(each) for each in titles if each != title}:
            titles[titles.index(title)] = theirs
    return titles


def with_our_titles(sheet: Sheet, origin: Origin) -> Sheet:
    """Undo `their_header`, and take the map's words for progress."""
    ours_for = {squeezed(theirs): ours for ours, theirs in origin.titles.items()}
    rows = (
        set(map(squeezed, map(text_of, row.values()))) for row in islice(sheet.rows.values(), MOST_TITLE_ROWS)
    )
    header = next((row for row in rows if not row.isdisjoint(ours_for)), set()) if ours_for else set()
    renamed = {theirs: ours for theirs, ours in origin.words.items() if ours}
    for theirs, ours in ours_for.items():
        if squeezed(ours) not in header and (theirs, ours) != ("operation", "step id"):
            renamed[theirs] = "operation" if ours == "step id" and "operation" not in header else ours
    sheet.renamed = renamed
    return sheet
