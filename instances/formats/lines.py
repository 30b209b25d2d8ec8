"""The lines of numbers that the benchmark formats consist of, and the shop that they give."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from paretoshop.instances.errors import InputError
from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.numbers import exact
from paretoshop.instances.shop import MOST_MACHINES, MOST_MODES, MOST_OPERATIONS
from paretoshop.instances.sites import Fields

Time = int | Fraction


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

    def time(self, word: str) -> Time:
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
    time: Time
    worker: int = 0


Route = list[list[Choice]]


def split_lines(text: str) -> list[Line]:
    """The lines that hold something besides a `#` comment."""
    rows = re.split(r"\r*\n|\r", text.replace("\ufeff", " ").rstrip("\x1a"))
    lines = [Line(n, words) for n, row in enumerate(rows, 1) if (words := row.partition("#")[0].split())]
    if not lines:
        raise InputError("the file holds nothing but comments")
    return lines


def read_header(lines: list[Line], *, most_words: int) -> tuple[int, int, list[Line]]:
    """The numbers of jobs and machines in the first line, and the lines after it."""
    header, *rows = lines
    if not 2 <= len(header.words) <= most_words:
        raise header.error(f'expected the numbers of jobs and machines, not "{" ".join(header.words):.50}"')
    jobs = header.whole(header.words[0], "the number of jobs")
    machines = header.whole(header.words[1], "the number of machines")
    if not (1 <= jobs <= MOST_OPERATIONS and 1 <= machines <= MOST_MACHINES):
        raise header.error(
            f"the header promises {jobs:,} jobs on {machines:,} machines, "
            f"but a shop has 1 to {MOST_OPERATIONS:,} jobs and 1 to {MOST_MACHINES:,} machines"
        )
    return jobs, machines, rows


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


def read_matrix(rows: list[Line], width: int, what: str) -> list[list[Time]]:
    require_width(rows, width, what)
    return [list(map(row.time, row.words)) for row in rows]


def names_for(used: list[tuple[Line, int]], count: int, first: int, what: str, letter: str) -> dict[int, str]:
    """M1, M2, ... or the like, by a file's numbers. `first` gives way where they show another custom."""
    numbers = {number for _, number in used}
    if (0 in numbers) != (count in numbers):
        first = 0 if 0 in numbers else 1
    for line, number in used:
        if not first <= number < first + count:
            raise line.error(f"no {what} {number}: the header promises {first} to {first + count - 1}")
    return {first + at: f"{letter}{at + 1}" for at in range(count)}


def shop_fields(routes: list[list[list[Fields]]], machines: Iterable[str]) -> Fields:
    """The jobs J1, J2, ..., out of the options of each of their operations."""
    jobs = [
        {"name": f"J{number}", "operations": [{"options": options} for options in route]}
        for number, route in enumerate(routes, 1)
    ]
    return {"machines": [{"name": name} for name in machines], "jobs": jobs}


def job_shop(routes: list[Route], machines: int, *, first_machine: int, workers: int = 0) -> Fields:
    choices = [choice for route in routes for operation in route for choice in operation]
    names = names_for(
        [(each.line, each.machine) for each in choices], machines, first_machine, "machine", "M"
    )
    staff = (
        names_for([(each.line, each.worker) for each in choices], workers, 1, "worker", "W")
        if workers
        else {}
    )

    def option(choice: Choice) -> Fields:
        fields = {"machine": names[choice.machine], "time": choice.time}
        return fields | {"needs": {staff[choice.worker]: 1}} if staff else fields

    fields = shop_fields([[list(map(option, each)) for each in route] for route in routes], names.values())
    return fields | {"resources": [{"name": name, "capacity": 1} for name in staff.values()] or None}


def flow_shop(times: Sequence[Sequence[Time]], counts: Sequence[int] = ()) -> Fields:
    """Out of each job's times. A stage has one machine, unless `counts` gives it more."""
    counts = counts or [1] * len(times[0])
    if len(times) * sum(counts) > MOST_MODES:
        raise InputError(f"the limit is {MOST_MODES:,} choices of operation and machine")
    names = [f"M{at + 1}" for at in range(sum(counts))]
    stages = [names[first:past] for first, past in pairwise(accumulate(counts, initial=0))]
    routes = [
        [[{"machine": name, "time": time} for name in stage] for stage, time in zip(stages, row, strict=True)]
        for row in times
    ]
    return shop_fields(routes, names)
