"""Legal shops that probably do not say what was meant, as a value silently counts as 0."""

import re
from collections.abc import Iterator
from itertools import islice

from paretoshop.instances.errors import nearest, quoted, suggestion
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.shop import Shop

_MOST_NOTES = 5  # of each kind
_MOST_COMPARED = 100  # families that no changeover names


def report_oversights(shop: Shop, place: object) -> None:
    for message in (*_stray_families(shop), *islice(_powerless_speeds(shop), _MOST_NOTES)):
        notify(f"{place}: {message}")


def _stray_families(shop: Shop) -> Iterator[str]:
    """A family may be misspelt in a changeover table or on an operation."""
    listed = dict.fromkeys(
        family
        for machine in shop.machines
        for earlier, row in machine.changeovers.items()
        for family in (earlier, *row)
    )
    if not listed:
        return
    used = dict.fromkeys(operation.family for operation in shop.operations() if operation.family)
    used |= dict.fromkeys(machine.family for machine in shop.machines if machine.family)
    unused = [family for family in listed if family not in used]
    unlisted = [family for family in used if family not in listed]
    for family in unused[:_MOST_NOTES]:
        # A family in use that the tables lack is the likeliest one to be meant.
        hint = suggestion(family, unlisted if nearest(family, unlisted) else used)
        yield f"no operation has the family {quoted(family)}, so its changeovers never apply.{hint}"
    if len(unused) > _MOST_NOTES:
        yield f"no operation has {len(unused) - _MOST_NOTES:,} more of the changeovers' families"
    in_both = [family for family in listed if family in used]
    yield from islice(_near_misses(unlisted[:_MOST_COMPARED], in_both), _MOST_NOTES)


def _near_misses(unlisted: list[str], listed: list[str]) -> Iterator[str]:
    """Names with different numbers in them are meant to differ."""
    by_numbers: dict[tuple[str, ...], list[str]] = {}
    for family in listed if unlisted else ():
        by_numbers.setdefault(_numbers_in(family), []).append(family)
    for family in unlisted:
        if meant := nearest(family, by_numbers.get(_numbers_in(family), ()), likeness=0.8):
            hint = suggestion(family, [meant])
            yield f"no changeover names the family {quoted(family)}, so it needs none.{hint}"


def _numbers_in(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+", name))


def _powerless_speeds(shop: Shop) -> Iterator[str]:
    for machine in shop.machines:
        if machine.power and not all(speed.gives("power") for speed in machine.speeds):
            yield (
                f"the machine {quoted(machine.name)} has speeds, so its own power is not used, "
                "and a speed without a power draws none. Give each speed its power"
            )
