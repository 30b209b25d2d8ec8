"""The units that headers and cells may carry, each as a multiple of the model's own."""

import re
from fractions import Fraction
from functools import lru_cache

from paretoshop.instances.formats.tables.words import words_of

Units = dict[str, Fraction]


def _units(factors: dict[str, int | str]) -> Units:
    return {name: Fraction(factor) for names, factor in factors.items() for name in names.split()}


SECONDS = _units(
    {
        "s sec secs second seconds sek": 1,
        "m min mins minute minutes minuten": 60,
        "h hr hrs hour hours std stunden hur": 3600,
        "d day days calendarday calendardays elapsedday elapseddays": 86400,
        "wk week weeks": 604800,
        "ms": "1/1000",
    }
)
WORKING_DAYS = {f"{kind}{day}" for kind in ("working", "work", "business") for day in ("day", "days")}
KILOWATTS = _units({"kw kilowatt kilowatts": 1, "w watt watts": "1/1000", "mw": 1000})
KILOWATT_HOURS = _units({"kwh": 1, "wh": "1/1000", "mwh": 1000, "kj": "1/3600", "mj": "1000/3600"})
PER_HOUR = {name: 3600 / seconds for name, seconds in SECONDS.items()} | _units({"perhour": 1})
SHARES = _units({"percent": "1/100"})
PIECES = _units({"pc pcs piece pieces ea each unit units part parts item items stk stuck": 1})
MASSES = _units({"kg": 1, "g": "1/1000", "t tonne tonnes": 1000, "lb lbs": "0.45359237"})
VOLUMES = _units({"l ltr litre litres liter liters": 1, "ml": "1/1000", "hl": 100, "m3": 1000})
QUANTITIES = PIECES | MASSES | VOLUMES
CURRENCIES = {"eur", "usd", "gbp", "chf", "cny", "euro", "euros"}
_CONNECTORS = {"in", "per"}
_FILLERS = {*CURRENCIES, *_CONNECTORS, "decimal", "batch", "lot", "order"}
UNIT_WORDS = {*SECONDS, *KILOWATTS, *KILOWATT_HOURS, *SHARES, *PIECES, *CURRENCIES, *_CONNECTORS}
UNIT_WORDS |= {"kg", "l"}


@lru_cache(maxsize=256)
def unit_name(unit: str) -> str:
    """The word to look up: "EUR per MWh" gives "mwh", and "min/piece" gives "min"."""
    words = [word for word in words_of(unit.lower()) if word not in _FILLERS]
    if words and words[-1] in PIECES and (len(words) > 1 or re.match(r"\s*(/|per)", unit.lower())):
        words.pop()
    return "".join(words)


@lru_cache(maxsize=256)
def rate_period(unit: str) -> Fraction | None:
    """3600 for "pieces per hour" and "l/h", and None for what is no such rate."""
    words = [word for word in words_of(unit) if word != "per"]
    return SECONDS.get(words[1]) if len(words) == 2 and words[0] in QUANTITIES else None


@lru_cache(maxsize=256)
def is_per_piece(unit: str) -> bool:
    """As "min/pc" is, and a rate such as "pcs/h"."""
    return any(word in PIECES for word in words_of(unit)[-1:]) or bool(rate_period(unit))
