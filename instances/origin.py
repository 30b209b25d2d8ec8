"""What a shop's files said besides the shop. It goes with the shop, but is no part of its value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple


class Reported(NamedTuple):
    """An operation's progress in an export. The shop holds only the work that is left."""

    status: str | None
    share_done: Fraction | None


@dataclass(frozen=True)
class Origin:
    notes: tuple[str, ...] = ()
    """What was assumed or ignored."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """The user's own title for a column of a dispatch list, as their map gives it, by ours."""
    words: Mapping[str, str] = field(default_factory=dict)
    """What the map says of progress, and what it ignores, which holds for status tables too."""
    progress: Mapping[tuple[str, int], Reported] = field(default_factory=dict)
    """By the job's name and the operation's position, from 0."""
