"""Recognising which field a column's title stands for."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from paretoshop.instances.formats.tables.dates import STATED_ORDER
from paretoshop.instances.formats.tables.numerals import STATED_MARK
from paretoshop.instances.formats.tables.units import PIECES, SECONDS, UNIT_WORDS, is_per_piece
from paretoshop.instances.formats.tables.words import squeezed, words_of

Vocabulary = Mapping[str, str]
"""Each field's titles, separated by commas. One that ends in ? counts only if no other column fits.

After those come the ones that begin with *, in their order. They fit any title that holds the word.
"""

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
STATED = re.compile(
    f"{STATED_MARK.pattern}|{STATED_ORDER.pattern}|(start|end) of day|optional|required", re.IGNORECASE
)
_SUFFIX_RANKS = {"": 0, "s": 0, "no": 1, "nr": 1, "num": 1, "number": 1, "id": 1, "code": 1, "name": 2}
_LAST_RESORT = 3
_ANY_WORD = 6
# "Est. run hours" and "Std setup" are a run time and a setup.
_QUALIFIERS = {"est", "estimated", "expected", "std", "standard", "planned"}
_QUALIFIED = {"time", "piece_time", "setup", "quantity"}
_TIMES = ("time", "piece_time")


class Match(NamedTuple):
    """Of two columns for one field, the lower rank wins."""

    key: str | None
    unit: str
    rank: int = 0
    is_confirmed: bool = False  # by a map that says the same


class Recogniser:
    """Matches a column's title with a field of the vocabulary."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._keys, self._known = set(vocabulary), _spellings(tuple(vocabulary.items()))
        self._words = [
            (squeezed(title), key)
            for key, titles in vocabulary.items()
            for title in titles.split(",")
            if "*" in title
        ]

    def __call__(self, title: str) -> Match:
        match, words = self._whole(title), words_of(title)
        if match.key == "time" and "piece_time" in self._keys and is_per_piece(match.unit):
            return Match("piece_time", "" if match.unit in PIECES else match.unit, match.rank)
        if match.key is None and words and words[0] in _QUALIFIERS:
            bare = self._whole(re.sub(rf"^\W*{words[0]}", "", title, flags=re.IGNORECASE))
            match = bare._replace(rank=_ANY_WORD) if bare.key in _QUALIFIED else match
        for rank, (word, key) in enumerate(self._words, _ANY_WORD):
            if match.key is None and word in words:
                match = Match(key, match.unit, rank)
        # Of a local time and the same in UTC, the local one needs no time zone.
        return match._replace(rank=match.rank + 1) if "utc" in words or "gmt" in words else match

    def _whole(self, title: str) -> Match:
        name, unit = split_unit(title)
        if unit and squeezed(title) in self._known:
            key, rank = self._known[squeezed(title)]
            return Match(key, unit if _names_a_unit(unit) else "", rank)
        words = words_of(name)
        for cut in range(len(words), 0, -1):
            if "".join(words[:cut]) in self._known:
                key, rank = self._known["".join(words[:cut])]
                if key in _TIMES and words[0] in SECONDS and not unit:
                    unit = words[0]  # "Hours" and "Min/pc" are their own unit.
                return Match(key, " ".join([unit, *words[cut:]]).strip(), rank)
            if words[cut - 1] not in UNIT_WORDS or words[cut - 1] == "std":  # Hours, or standard?
                break
        return Match(None, unit)


def split_unit(title: str) -> tuple[str, str]:
    """'Setup (min, decimal comma)' gives ("Setup", "min")."""
    title = title[:200]
    unit = STATED.sub("", " ".join(_BRACKETS.findall(title)))
    return _BRACKETS.sub(" ", title).strip(), unit.strip(" ,;")


def _names_a_unit(text: str) -> bool:
    return UNIT_WORDS.issuperset(words_of(text))


@cache
def _spellings(vocabulary: tuple[tuple[str, str], ...]) -> dict[str, tuple[str, int]]:
    known: dict[str, tuple[str, int]] = {}
    for suffix, rank in _SUFFIX_RANKS.items():
        for key, titles in vocabulary:
            for title in (title for title in titles.split(",") if "*" not in title):
                known.setdefault(squeezed(title) + suffix, (key, rank + _LAST_RESORT * title.endswith("?")))
    return known
