"""The lines of numbers that the classic benchmark formats consist of."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from paretoshop.instances.errors import InputError
from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.numbers import exact, written
from paretoshop.instances.shop import MOST_MACHINES, MOST_OPERATIONS

Fields = dict[str, Any]


class Line(NamedTuple):
    """The words of a line, with its number for error messages."""

    number: int
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    @property
    def is_caption(self) -> bool:
        return self.words[0][0].isalpha()

    def whole(self, word: str, what: str) -> int:
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise self.error(f'expected {what}, not "{word:.30}"')
        return int(word)

    def time(self, word: str) -> int | Fraction:
        try:
            time = int(word) if word.isdecimal() else exact(word)
        except ValueError:
            raise self.error(f'expected a time, not "{word:.30}"') from None
        if not 0 <= time <= LONGEST_TIME:
            raise self.error(f"a time must lie between 0 and {LONGEST_TIME:.0e}, but is {word:.30}")
        return time


class Choice(NamedTuple):
    """A machine, numbered as in the file, and an operation's time on it."""

    line: Line
    machine: int
    time: int | Fraction


Route = list[list[Choice]]


def split_lines(text: str) -> list[Line]:
    """The lines that hold something besides a `#` comment."""
    rows = re.split(r"\r*\n|\r", text.replace("\ufeff", " ").rstrip("\x1a"))
    lines = [Line(n, words) for n, row in enumerate(rows, 1) if (words := row.partition("#")[0].split())]
    if not lines:
        raise InputError("line 1: the file holds nothing but comments")
    return lines


def read_size(header: Line, *, most_words: int) -> tuple[int, int]:
    """The numbers of jobs and machines that open a file."""
    if not 2 <= len(header.words) <= most_words:
        found = " ".join(header.words[:12])
        raise header.error(f'expected the numbers of jobs and machines, not "{found:.50}"')
    jobs = header.whole(header.words[0], "the number of jobs")
    machines = header.whole(header.words[1], "the number of machines")
    if not (1 <= jobs <= MOST_OPERATIONS and 1 <= machines <= MOST_MACHINES):
        raise header.error(
            f"the header promises {jobs:,} jobs on {machines:,} machines, "
            f"but a shop has 1 to {MOST_OPERATIONS:,} jobs and 1 to {MOST_MACHINES:,} machines"
        )
    return jobs, machines


def require_count(header: Line, rows: Sequence[Line], expected: int, what: str) -> None:
    if len(rows) > expected:
        raise rows[expected].error(f"the header promises {expected:,} {what}, but more follow")
    if len(rows) < expected:
        last = rows[-1] if rows else header
        raise last.error(f"the header promises {expected:,} {what}, but the file ends after {len(rows):,}")


def require_width(rows: Iterable[Line], width: int, what: str) -> None:
    for row in rows:
        if len(row.words) != width:
            raise row.error(f"expected {width} numbers ({what}), but there are {len(row.words)}")


def shop_fields(routes: list[Route], machines: int, *, first_machine: int) -> Fields:
    """Jobs J1.. on machines M1..; `first_machine` gives way where the numbers show another custom."""
    choices = [choice for route in routes for operation in route for choice in operation]
    used = {choice.machine for choice in choices}
    if (0 in used) != (machines in used):
        first_machine = 0 if 0 in used else 1
    names = {first_machine + index: f"M{index + 1}" for index in range(machines)}
    for line, machine, _ in choices:
        if machine not in names:
            raise line.error(f"no machine {machine}: the header promises {min(names)} to {max(names)}")

    def operation(options: list[Choice]) -> Fields:
        return {"options": [{"machine": names[machine], "time": time} for _, machine, time in options]}

    return {
        "machines": [{"name": name} for name in names.values()],
        "jobs": [
            {"name": f"J{number}", "operations": [operation(options) for options in route]}
            for number, route in enumerate(routes, 1)
        ],
    }


def joined(rows: Iterable[Iterable[Fraction | int | str]]) -> str:
    """Rows of numbers as the text of a file."""

    def word(value: Fraction | int | str) -> str:
        return str(written(value) if isinstance(value, Fraction) else value)

    return "".join(" ".join(map(word, row)) + "\n" for row in rows)
