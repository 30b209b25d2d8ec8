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


def misspelt_family(shop: Shop) -> str | None:
    """Why a family that has no changeovers is more likely a slip than meant."""
    causes = (_misspelt_in(shop, field) for field in ("changeovers", "changeover_costs"))
    return next(filter(None, causes), None)


def _misspelt_in(shop: Shop, field: str) -> str | None:
    tables = {machine.name: table for machine in shop.machines if (table := getattr(machine, field))}
    befores = dict.fromkeys(family for table in tables.values() for family in table)
    afters = dict.fromkeys(family for table in tables.values() for row in table.values() for family in row)
    if not (listed := befores | afters):
        return None
    used = dict.fromkeys(machine.family for machine in shop.machines if machine.family) | dict.fromkeys(
        operation.family
        for operation in shop.operations()
        if operation.family and any(option.machine in tables for option in operation.options)
    )
    unlisted = [family for family in used if family not in listed]
    stray = [family for family in listed if family not in used and (family in befores) != (family in afters)]
    for family, meant in _near_misses(unlisted, list(listed)):
        return f"no changeover names the family {quoted(family)}, but one names {quoted(meant)}"
    for family, meant in _near_misses(stray, list(used)):
        return f"no operation has the family {quoted(family)}, but one has {quoted(meant)}"
    halves = [family for family in used if (family in befores) != (family in afters)]
    if stray and halves and len(befores) == len(afters) > 1:  # A matrix names each family on both sides.
        return f"no operation has the family {quoted(stray[0])}, and {quoted(halves[0])} is on one side only"
    if used.keys().isdisjoint(listed):
        return f"no operation has any of these families, such as {quoted(next(iter(listed)))}"
    return None


def _stray_families(shop: Shop) -> Iterator[str]:
    """A family may be misspelt in a changeover table or on an operation."""
    listed = dict.fromkeys(
        family
        for machine in shop.machines
        for earlier, row in (*machine.changeovers.items(), *machine.changeover_costs.items())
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
    for family, meant in islice(_near_misses(unlisted, in_both), _MOST_NOTES):
        hint = suggestion(family, [meant])
        yield f"no changeover names the family {quoted(family)}, so it needs none.{hint}"


def _near_misses(unlisted: list[str], listed: list[str]) -> Iterator[tuple[str, str]]:
    """Names with different numbers in them are meant to differ."""
    by_numbers: dict[tuple[str, ...], list[str]] = {}
    if unlisted:
        for family in listed:
            by_numbers.setdefault(_numbers_in(family), []).append(family)
    for family in unlisted[:_MOST_COMPARED]:
        if meant := nearest(family, by_numbers.get(_numbers_in(family), ()), likeness=0.8):
            yield family, meant


def _numbers_in(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+", name))


def _powerless_speeds(shop: Shop) -> Iterator[str]:
    for machine in shop.machines:
        if machine.power and not all(speed.gives("power") for speed in machine.speeds):
            yield (
                f"the machine {quoted(machine.name)} has speeds, so its own power is not used, "
                "and a speed without a power draws none. Give each speed its power"
            )
