"""The error that bad input raises, and help with misspelt names."""

import reprlib
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __str__(self) -> str:
        # JSON and file names can hold half a character, which nothing downstream can encode.
        return super().__str__().encode("utf-8", "backslashreplace").decode()


def quoted(value: object) -> str:
    """Any value, however long or deeply nested, in a few characters."""
    if isinstance(value, str):
        return f'"{value:.60}{"..." * (len(value) > 60)}"'
    return str(value).lower() if isinstance(value, bool) else f"{reprlib.repr(value):.60}"


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that offers the nearest known name or else lists them."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(str(name).lower()[:200], by_lower_case, n=1)
    if nearest:
        return f' Did you mean "{by_lower_case[nearest[0]]}"?'
    if 0 < len(by_lower_case) <= 20:
        return f" Choose from: {', '.join(by_lower_case.values())}."
    return ""
