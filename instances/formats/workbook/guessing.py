"""What an unknown title may stand for, by its words and its values. Guesses only draft the map."""

from collections.abc import Collection, Mapping
from itertools import islice

from paretoshop.instances.formats.tables import Heading, Sheet, Table, text_of
from paretoshop.instances.formats.tables.headers import Match, split_unit
from paretoshop.instances.formats.tables.numerals import looks_numeric
from paretoshop.instances.formats.tables.table import MOST_TITLE_ROWS
from paretoshop.instances.formats.tables.units import PIECES, UNIT_WORDS
from paretoshop.instances.formats.tables.words import words_of
from paretoshop.instances.formats.workbook.column_types import TYPES
from paretoshop.instances.formats.workbook.columns import SHEETS, Column
from paretoshop.instances.formats.workbook.unknowns import kind_of

_LEAST_LIKENESS = 0.5
_FILLERS = {*words_of("no nr num number id code std est of by date"), *(UNIT_WORDS - PIECES.keys())}
_TYPES_FOR = {
    "numbers": TYPES.keys() - {"flag", "status", "uses", "family", "info", "names"},
    "dates or times": {"release", "end", "instant", "cell", "duration", "run"},
    "yes and no": {"flag", "count", "number", "pieces", "cell", "step"},
    None: {"name", "text", "step", "cell", "family", "status", "uses", "info", "names"},
}


def plain_table(sheet: Sheet) -> Table:
    """Under the first of the widest rows that hold no number."""
    rows = islice(sheet.rows.items(), MOST_TITLE_ROWS)
    number, row = max(rows, key=lambda each: sum(not looks_numeric(text_of(v)) for v in each[1].values()))
    return Table(sheet, number, {at: Match(None, split_unit(text_of(title))[1]) for at, title in row.items()})


def guess_kind(table: Table, among: Collection[str]) -> str | None:
    """The kind that explains most columns, its required ones and more than half of all among them."""

    def explained(kind: str) -> float:
        guesses = guess_columns(table.headings, SHEETS[kind].columns)
        is_whole = not SHEETS[kind].lacking(guesses.values()) and 2 * len(guesses) > len(table.headings)
        return len(guesses) if is_whole and SHEETS[kind].sign.intersection(guesses.values()) else 0

    kind = max(among, key=explained, default=None)
    return kind if kind and explained(kind) else None


def guess_columns(headings: list[Heading], free: Mapping[str, Column]) -> dict[Heading, str]:
    """The key of one of the `free` columns for some headings, the likeliest pairs first."""
    pairs = []
    for heading in headings:
        holds = kind_of(heading.values, ())
        for key, column in free.items():
            if column.type in _TYPES_FOR.get(holds, _TYPES_FOR[None]):
                titles = f"{column.titles}, {column.guesses}".split(",")
                likeness = max(_likeness(heading.written, title) for title in titles if "*" not in title)
                is_odd = holds == "numbers" and column.type in ("release", "end")
                pairs.append((likeness / (1 + is_odd), heading, key))
    guesses: dict[Heading, str] = {}
    for likeness, heading, key in sorted(pairs, key=lambda pair: -pair[0]):
        if likeness >= _LEAST_LIKENESS and heading not in guesses and key not in guesses.values():
            guesses[heading] = key
    return guesses


def _likeness(theirs: str, ours: str) -> float:
    """The share of the words of both that have a match in the other. All of ours need one."""
    their_words, our_words = (
        [word for at, word in enumerate(words_of(title)) if word not in _FILLERS or (at, word) == (0, "min")]
        for title in (split_unit(theirs)[0], ours)
    )
    found = [max((_shortens(word, our) for word in their_words), default=0) for our in our_words]
    return 2 * sum(found) / (len(their_words) + len(our_words)) if found and all(found) else 0


def _shortens(short: str, word: str) -> float:
    """1 for the word itself, and a little less for MACH or STAT, which have its letters in their order."""
    letters = iter(word)
    is_short = len(short) > 1 and short[0] == word[0] and all(letter in letters for letter in short)
    return 1 if short == word else 0.8 * is_short
