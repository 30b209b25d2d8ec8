"""The `.fjs` format of flexible job shops, and its kin with changeovers, vehicles, workers or precedences."""

import re
from contextlib import suppress

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.lines import (
    Choice,
    Line,
    Route,
    job_shop,
    names_for,
    read_header,
    read_matrix,
    require_count,
    require_width,
)
from paretoshop.instances.shop import MOST_MACHINES
from paretoshop.instances.sites import Fields

STATION = "Station"


def parse_fjs(lines: list[Line]) -> Fields:
    """A shop's fields, from a header and each job's operations with their machine and time pairs."""
    if any("(" in word for line in lines[1:2] for word in line.words):
        return parse_vehicles(lines)
    jobs, machines, rows = read_header(lines, most_words=3)
    try:
        routes = _routes(lines[0], rows[:jobs], jobs)
    except InputError:
        with suppress(InputError):  # A job may take several lines.
            if len(rows) > jobs:
                return job_shop(_Numbers(rows).routes(range(1, jobs + 1)), machines, first_machine=1)
        raise
    fields, rest = job_shop(routes, machines, first_machine=1), rows[jobs:]
    has_trips = len(rest) == machines + 1 and all(len(row.words) == machines + 1 for row in rest)
    if has_trips and len(rest) != sum(map(len, routes)) * machines:
        return parse_vehicles(lines)
    if rest:
        _add_changeovers(fields, rest)
    return fields


def parse_vehicles(lines: list[Line]) -> Fields:
    """Travel times follow the jobs, the station's first. With brackets, the header counts the vehicles."""
    plain = [line._replace(words=re.sub("[()]", " ", " ".join(line.words)).split()) for line in lines]
    header, (jobs, machines, rows) = plain[0], read_header(plain, most_words=3)
    fields = job_shop(_routes(header, rows[:jobs], jobs), machines, first_machine=1)
    require_count(header, rows[jobs:], machines + 1, "rows of travel times, the station's included")
    matrix = read_matrix(rows[jobs:], machines + 1, "a travel time to the station and to each machine")
    places = [STATION, *(machine["name"] for machine in fields["machines"])]
    times = {origin: dict(zip(places, matrix[at], strict=True)) for at, origin in enumerate(places)}
    fields["transport"] = {"station": STATION, "times": times}
    if len(header.words) == 3 and lines[1] != plain[1]:
        fields["transport"]["vehicles"] = header.whole(header.words[2], "the number of vehicles")
    return fields


def parse_precedence(lines: list[Line]) -> Fields:
    """Counts of operations, arcs and machines, the arcs, and each operation's options. Each becomes a job."""
    header, *rows = lines
    require_width([header], 3, "operations, arcs and machines")
    count, machines, _ = read_header([header._replace(words=header.words[::2])], most_words=2)
    arcs = header.whole(header.words[1], "the number of arcs")
    require_count(header, rows, arcs + count, "lines of arcs and operations")
    require_width(rows[:arcs], 2, "the earlier and the later operation of an arc")
    routes = [[_Numbers([row]).operation(number)] for number, row in enumerate(rows[arcs:], 1)]
    fields = job_shop(routes, machines, first_machine=0)
    ends = [(row, row.whole(word, "an operation")) for row in rows[:arcs] for word in row.words]
    names = names_for(ends, count, 0, "operation", "J")
    operations = {job["name"]: job["operations"][0] for job in fields["jobs"]}
    for (_, before), (_, after) in zip(ends[::2], ends[1::2], strict=True):
        if names[before] not in (waits_for := operations[names[after]].setdefault("after", [])):
            waits_for.append(names[before])
    return fields


def parse_workers(lines: list[Line]) -> Fields:
    """The header also counts the workers. Each machine is followed by its workers, each with a time."""
    require_width([header := lines[0]], 3, "jobs, machines and workers")
    jobs, machines, rows = read_header(lines, most_words=3)
    workers = header.whole(header.words[2], "the number of workers")
    if not 1 <= workers <= MOST_MACHINES:
        raise header.error(f"a shop has 1 to {MOST_MACHINES:,} workers, not {workers:,}")
    return job_shop(_routes(header, rows, jobs, has_workers=True), machines, first_machine=1, workers=workers)


def holds_a_job(line: Line) -> bool:
    with suppress(InputError):
        return "(" in "".join(line.words) or bool(_Numbers([line]).routes(range(1, 2)))
    return False


def _routes(header: Line, rows: list[Line], jobs: int, *, has_workers: bool = False) -> list[Route]:
    """Each on a line of its own."""
    require_count(header, rows, jobs, "jobs")
    routes = []
    for job, row in enumerate(rows, 1):
        try:
            routes += _Numbers([row], has_workers).routes(range(job, job + 1))
        except InputError as error:
            if has_workers or not _shares_durations(row):
                raise
            raise InputError(
                f"{error}. It seems that each operation lists its machines and then one shared time, "
                "whereas .fjs has a time after each machine"
            ) from None
    return routes


class _Numbers:
    """The numbers of some lines, one at a time."""

    def __init__(self, lines: list[Line], has_workers: bool = False) -> None:
        self.line, self.has_workers = lines[0], has_workers
        self.rest = ((line, word) for line in lines for word in line.words)

    def routes(self, jobs: range) -> list[Route]:
        """Of these jobs, which take all the numbers."""
        routes = []
        for job in jobs:
            if not (count := self._whole("the number of operations")):
                raise self.line.error(f"job {job} has no operations")
            routes.append([self._choices(f"job {job}, operation {at + 1}") for at in range(count)])
        self._require_end(f"the last operation that job {jobs[-1]} promises")
        return routes

    def operation(self, number: int) -> list[Choice]:
        """One that takes all the numbers."""
        choices = self._choices(f"operation {number}")
        self._require_end(f"operation {number}")
        return choices

    def _require_end(self, last: str) -> None:
        for line, word in self.rest:
            raise line.error(f'a stray "{word:.30}" follows {last}')

    def _choices(self, operation: str) -> list[Choice]:
        choices: dict[tuple[int, int], Choice] = {}
        for _ in range(self._whole(f"the number of machines of {operation}")):
            machine = self._whole(f"a machine of {operation}")
            for _ in range(self._whole(f"a number of workers of {operation}") if self.has_workers else 1):
                worker = self._whole(f"a worker of {operation}") if self.has_workers else 0
                time = self._word(f"a time of {operation}")
                if (machine, worker) in choices:
                    twice = f"machine {machine} twice. For workers' times, give --format workers"
                    twice = f"worker {worker} on machine {machine} twice" if self.has_workers else twice
                    raise self.line.error(f"{operation} lists {twice}")
                choices[machine, worker] = Choice(self.line, machine, self.line.time(time), worker)
        if not choices:
            raise self.line.error(f"{operation} has no machine{' with a worker' if self.has_workers else ''}")
        return list(choices.values())

    def _word(self, what: str) -> str:
        self.line, word = next(self.rest, (self.line, ""))
        if not word:
            raise self.line.error(f"the line ends where {what} should follow")
        return word

    def _whole(self, what: str) -> int:
        word = self._word(what)
        return self.line.whole(word, what)


def _shares_durations(line: Line) -> bool:
    if not all(word.isdecimal() and len(word) < 10 for word in line.words):
        return False
    position, operations = 1, 0
    while position < len(line.words):
        position, operations = position + int(line.words[position]) + 2, operations + 1
    return position == len(line.words) and operations == int(line.words[0]) > 0


def _add_changeovers(fields: Fields, rows: list[Line]) -> None:
    """Each operation becomes a family of its own. Only pairs that can meet on a machine are kept."""
    operations = []
    for job in fields["jobs"]:
        for number, operation in enumerate(job["operations"], 1):
            operation["family"] = f"{job['name']}.{number}"
            operations.append((operation["family"], {option["machine"] for option in operation["options"]}))
    size, machines = len(operations), fields["machines"]
    if len(rows) != size * len(machines):
        raise rows[0].error(
            f"the jobs that the header promises end here, and the lines that follow ({len(rows):,}) "
            f"are not a {size} × {size} changeover matrix for each machine"
        )
    for index, machine in enumerate(machines):
        matrix = read_matrix(rows[index * size : (index + 1) * size], size, "a changeover to each operation")
        able = [(at, family) for at, (family, names) in enumerate(operations) if machine["name"] in names]
        if len(able) > 1:
            machine["changeovers"] = {a: {b: matrix[i][j] for j, b in able if i != j} for i, a in able}
