"""The unit of a price, or of carbon, for an amount of energy."""

import re
from fractions import Fraction
from functools import lru_cache
from statistics import median

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.formats.tables import Cell
from paretoshop.instances.formats.tables.headers import split_unit
from paretoshop.instances.formats.tables.units import CURRENCIES, KILOWATT_HOURS
from paretoshop.instances.formats.tables.words import words_of

_ENERGY = re.compile(r"(?<![a-z])([km])\W*wh[re]?(?![a-z])", re.IGNORECASE)
_CENTS = set(words_of("cts cent cents eurocent eurocents centime centimes centimos snt pence ore øre rappen"))
_HUNDREDTHS = _CENTS | {"c", "ct", "p", "gr", "rp"}  # These are also areas, and p is also "per".
_WHOLE = CURRENCIES.union(
    words_of("dollar dollars pound pounds kr zł kc ft lei rs yen fr"),
    words_of("aud brl cad czk dkk huf inr jpy krw mxn nok nzd pln ron sek sgd try zar"),
    words_of("price prices preis rate tariff cost value carbon intensity emissions"),
)
_DEAREST_KILOWATT_HOUR = 5  # In euros, dollars or pounds. A usual price above it has another unit.
_CENT = Fraction(1, 100)
_MASS = re.compile(r"(g|kg|t|lb)?(co2(e|eq)?)?|eq?")


@lru_cache(maxsize=256)
def price_factor(unit: str) -> Fraction | None:
    """What turns a price in this unit into one per kWh. None if the text states no such unit."""
    text = re.sub("¢|GBp|GBX", " ct ", unit)
    energy = _ENERGY.search(text)
    money = re.sub(r"(?<=\s)p\.?\s+$", "", text[: energy.start()]) if energy else text  # "EUR p. kWh"
    words = [word for word in words_of(money.lower()) if word not in ("per", "pro", "in", "je", "par")]
    last, before = [*reversed(words), "", ""][:2]
    is_currency = last in _WHOLE or bool(re.search(r"[$€£¥₹]|\b[A-Z]{3}\W*$", money))
    if last in _HUNDREDTHS:
        is_per = last == "p" and (before in CURRENCIES - {"gbp"} or re.search("[$€]", money))
        scale = None if is_per or (not energy and text.isupper() and last not in _CENTS) else _CENT
    elif is_currency or not words or _MASS.fullmatch(last):
        scale = _CENT if before in _CENTS else Fraction(1)
    else:
        scale = None
    if scale is None:
        raise InputError(
            f"the unit {quoted(unit)} could be a currency or its hundredth. "
            'Write "per kWh", "per MWh" or "ct/kWh", in the title or with --map'
        )
    if energy is None:
        return _CENT if scale == _CENT else None
    return scale / KILOWATT_HOURS[f"{energy[1].lower()}wh"]


def stated_factor(cell: Cell) -> Fraction | None:
    """From the cell's own unit, its row's or its column's, which must agree."""
    heading, own = cell.heading, cell.quantity().unit
    name = split_unit(heading.title)[0]
    in_title = heading.unit or (name if _ENERGY.search(name) or _CENTS.intersection(words_of(name)) else "")
    with cell.located():
        factors = {price_factor(unit) for unit in (cell.unit, in_title)} - {None}
        if factor := price_factor(own):
            return factor
    if len(factors) > 1:
        raise cell.error(f"the row's unit, {quoted(cell.unit)}, differs from the title's")
    misfit = own if not own.isupper() else ""  # A currency's code is no unit.
    if misfit or (not factors and {"kw", "mw", "gwh", "wh", "therm", "gj"} & set(words_of(cell.unit))):
        raise cell.error(f"the unit {quoted(misfit or cell.unit)} does not fit here. Convert the values")
    return factors.pop() if factors else None


def per_kilowatt_hour(cell: Cell) -> Fraction:
    return cell.quantity().value * (stated_factor(cell) or 1)


def require_price_unit(cells: list[Cell], place: Cell) -> None:
    if any(map(stated_factor, cells)):
        return
    if (usual := median(abs(cell.quantity().value) for cell in cells)) > _DEAREST_KILOWATT_HOUR:
        raise place.error(
            f"{float(usual):g} could be a price per kWh, per MWh or in cents. Give the unit in the "
            'title or with --map, as in "Price (EUR/MWh)", "Price (ct/kWh)" or "Price (per kWh)"'
        )


def names_energy(text: str) -> bool:
    return bool(_ENERGY.search(text))
