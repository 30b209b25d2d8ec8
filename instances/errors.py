"""The error that bad input raises, and help with misspelt names."""

import reprlib
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __str__(self) -> str:
        # JSON and file names can hold half a character, which nothing downstream can encode.
        return super().__str__().encode("utf-8", "backslashreplace").decode()


class SearchWarning(RuntimeWarning):
    """A part of the search failed through a fault of ours. What had been found is kept."""


def quoted(value: object) -> str:
    """Any value, however long or deeply nested, in a few characters."""
    if isinstance(value, str):
        return f'"{value:.60}{"..." * (len(value) > 60)}"'
    return str(value).lower() if isinstance(value, bool) else f"{reprlib.repr(value):.60}"


def nearest(name: object, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that is most like this one, whatever the case, if any is alike enough."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    found = get_close_matches(str(name).lower()[:200], by_lower_case, n=1, cutoff=likeness)
    return by_lower_case[found[0]] if found else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the nearest known name or else lists them."""
    names = list(dict.fromkeys(known))
    if (meant := nearest(name, names)) is not None:
        return f' Did you mean "{meant}"?'
    return f" Choose from: {', '.join(names)}." if 0 < len(names) <= 20 else ""


def require_function(name: str, given: object) -> None:
    if given and not callable(given):
        raise InputError(f"{name}: expected a function, not {quoted(given)}")
