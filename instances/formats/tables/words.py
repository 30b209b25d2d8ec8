"""Comparing headers and names whatever their case, accents and spacing."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\xad"))


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def folded(name: str) -> str:
    """What two spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(maxsize=1 << 12)
def words_of(title: str) -> tuple[str, ...]:
    """'Run-Time' and 'runTime' both give ("run", "time")."""
    spaced = (
        re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title[:200]).replace("#", " no ").replace("%", " percent ")
    )
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", plain.casefold()))


def squeezed(title: str) -> str:
    return "".join(words_of(title))


def natural_key(name: str) -> list[tuple[str, int]]:
    """Sorts M2 before M10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name.casefold())]


def listed(items: list[str], most: int = 12) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(f"{item:.60}" for item in items[:most]) + more
