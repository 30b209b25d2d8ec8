"""The `.fjs` format of flexible job shops, and its kin with changeovers, vehicles, workers or precedences."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.lines import (
    Choice,
    Fields,
    Line,
    Route,
    joined,
    read_size,
    require_count,
    require_width,
    shop_fields,
)
from paretoshop.instances.plant import Machine
from paretoshop.instances.shop import MOST_MACHINES, Shop

STATION = "Station"
CANNOT_OCCUR = 1_000_000
MOST_MATRIX_CELLS = 20_000_000


def parse_fjs(lines: list[Line]) -> Fields:
    """A shop's fields, from a header and each job's operations with their machine and time pairs."""
    if any("(" in word for line in lines[1:2] for word in line.words):
        return parse_vehicles(lines)
    header, *body = lines
    jobs, machines = read_size(header, most_words=3)
    try:
        routes = _routes(header, body, jobs)
    except InputError:
        if len(body) != jobs:
            with suppress(InputError):
                return shop_fields(_wrapped_jobs(header, body, jobs), machines, first_machine=1)
        raise
    fields, rest = shop_fields(routes, machines, first_machine=1), body[jobs:]
    has_trips = len(rest) == machines + 1 and all(len(row.words) == machines + 1 for row in rest)
    if has_trips and len(rest) != sum(map(len, routes)) * machines:
        return parse_vehicles(lines)
    if rest:
        _add_changeovers(fields, rest)
    return fields


def parse_vehicles(lines: list[Line]) -> Fields:
    """Travel times follow the jobs, the station's first. With brackets, the header counts the vehicles."""
    header, *body = [line._replace(words=re.sub("[()]", " ", " ".join(line.words)).split()) for line in lines]
    jobs, machines = read_size(header, most_words=3)
    fields, rows = shop_fields(_routes(header, body, jobs), machines, first_machine=1), body[jobs:]
    require_count(header, rows, machines + 1, "rows of travel times, the station's included")
    require_width(rows, machines + 1, "a travel time to the station and to each machine")
    places = [STATION, *(machine["name"] for machine in fields["machines"])]
    times = {
        origin: dict(zip(places, map(row.time, row.words), strict=True))
        for origin, row in zip(places, rows, strict=True)
    }
    fields["transport"] = {"station": STATION, "times": times}
    if len(header.words) == 3 and lines[1].words != body[0].words:
        fields["transport"]["vehicles"] = header.whole(header.words[2], "the number of vehicles")
    return fields


def parse_precedence(lines: list[Line]) -> Fields:
    """Counts of operations, arcs and machines, the arcs, and each operation's options. Each becomes a job."""
    header, *body = lines
    require_width([header], 3, "operations, arcs and machines")
    count, machines = read_size(header._replace(words=header.words[::2]), most_words=2)
    arcs = header.whole(header.words[1], "the number of arcs")
    require_count(header, body, arcs + count, "lines of arcs and operations")
    require_width(body[:arcs], 2, "the earlier and the later operation of an arc")
    routes = []
    for number, line in enumerate(body[arcs:], 1):
        numbers = _Numbers(line, [line])
        routes.append([numbers.choices(f"operation {number}")])
        numbers.require_end(number)
    fields = shop_fields(routes, machines, first_machine=0)
    pairs = [[line.whole(word, "an operation") for word in line.words] for line in body[:arcs]]
    first = int(any(count in pair for pair in pairs))
    for line, (before, after) in zip(body, pairs, strict=False):
        if not all(first <= end < first + count for end in (before, after)):
            raise line.error(f"the header promises the operations {first} to {first + count - 1}")
        waits_for = fields["jobs"][after - first]["operations"][0].setdefault("after", [])
        waits_for += {f"J{before - first + 1}"} - set(waits_for)
    return fields


def parse_workers(lines: list[Line]) -> Fields:
    """The header also counts the workers. Each machine is followed by its workers, each with a time."""
    header, *body = lines
    require_width([header], 3, "jobs, machines and workers")
    jobs, machines = read_size(header, most_words=3)
    workers = header.whole(header.words[2], "the number of workers")
    if not 1 <= workers <= MOST_MACHINES:
        raise header.error(f"a shop has 1 to {MOST_MACHINES:,} workers, not {workers:,}")
    require_count(header, body, jobs, "jobs")
    routes, staffed = [], []
    for job, line in enumerate(body, 1):
        numbers = _WorkersNumbers(line)
        routes.append(numbers.route(job))
        numbers.require_end(job)
        staffed += [(line, worker) for worker in numbers.workers]
    fields, first = shop_fields(routes, machines, first_machine=1), min(min(w for _, w in staffed), 1)
    options = (option for job in fields["jobs"] for step in job["operations"] for option in step["options"])
    for option, (line, worker) in zip(options, staffed, strict=True):
        if worker >= first + workers:
            raise line.error(f"no worker {worker}: the header promises {first} to {first + workers - 1}")
        option["needs"] = {f"W{worker - first + 1}": 1}
    return fields | {"resources": [{"name": f"W{number}", "capacity": 1} for number in range(1, workers + 1)]}


def _routes(header: Line, body: list[Line], jobs: int) -> list[Route]:
    require_count(header, body[:jobs], jobs, "jobs")
    return [_job_on_one_line(line, number) for number, line in enumerate(body[:jobs], 1)]


class _Numbers:
    """The numbers of some lines, one at a time."""

    def __init__(self, first: Line, lines: list[Line]) -> None:
        self.line = first
        self.rest = ((line, word) for line in lines for word in line.words)

    def word(self, what: str) -> str:
        self.line, word = next(self.rest, (self.line, ""))
        if not word:
            raise self.line.error(f"the line ends where {what} should follow")
        return word

    def whole(self, what: str) -> int:
        word = self.word(what)
        return self.line.whole(word, what)

    def route(self, job: int) -> Route:
        count = self.whole("the number of operations")
        if count == 0:
            raise self.line.error(f"job {job} has no operations")
        return [self.choices(f"job {job}, operation {number}") for number in range(1, count + 1)]

    def choices(self, operation: str) -> list[Choice]:
        choices: dict[int, Choice] = {}
        for _ in range(self.whole(f"the number of machines of {operation}")):
            machine, time = self.whole(f"a machine of {operation}"), self.word(f"a time of {operation}")
            if machine in choices:
                raise self.line.error(
                    f"{operation} lists machine {machine} twice. For workers' times, give --format workers"
                )
            choices[machine] = Choice(self.line, machine, self.line.time(time))
        if not choices:
            raise self.line.error(f"{operation} has no machine")
        return list(choices.values())

    def require_end(self, job: int) -> None:
        for line, word in self.rest:
            raise line.error(f'a stray "{word:.30}" follows the last operation that job {job} promises')


class _WorkersNumbers(_Numbers):
    """`workers` gets the worker of each choice, in turn."""

    def __init__(self, line: Line) -> None:
        super().__init__(line, [line])
        self.workers: list[int] = []

    def choices(self, operation: str) -> list[Choice]:
        choices: dict[tuple[int, int], Choice] = {}
        for _ in range(self.whole(f"the number of machines of {operation}")):
            machine = self.whole(f"a machine of {operation}")
            for _ in range(self.whole(f"a number of workers of {operation}")):
                worker, time = self.whole(f"a worker of {operation}"), self.word(f"a time of {operation}")
                if (machine, worker) in choices:
                    raise self.line.error(f"{operation} lists worker {worker} on machine {machine} twice")
                choices[machine, worker] = Choice(self.line, machine, self.line.time(time))
        if not choices:
            raise self.line.error(f"{operation} has no machine with a worker")
        self.workers += [worker for _, worker in choices]
        return list(choices.values())


def _job_on_one_line(line: Line, job: int) -> Route:
    numbers = _Numbers(line, [line])
    try:
        route = numbers.route(job)
        numbers.require_end(job)
    except InputError as error:
        if _shares_durations(line):
            raise InputError(
                f"{error}. It seems that each operation lists its machines and then one shared time, "
                "whereas .fjs has a time after each machine"
            ) from None
        raise
    return route


def _shares_durations(line: Line) -> bool:
    if not all(word.isdecimal() and len(word) < 10 for word in line.words):
        return False
    position, operations = 1, 0
    while position < len(line.words):
        position, operations = position + int(line.words[position]) + 2, operations + 1
    return position == len(line.words) and operations == int(line.words[0]) > 0


def _wrapped_jobs(header: Line, body: list[Line], jobs: int) -> list[Route]:
    numbers = _Numbers(header, body)
    routes = [numbers.route(job) for job in range(1, jobs + 1)]
    numbers.require_end(jobs)
    return routes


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
    require_width(rows, size, "a changeover to each operation")
    for index, machine in enumerate(machines):
        matrix = [[row.time(word) for word in row.words] for row in rows[index * size : (index + 1) * size]]
        able = [(at, family) for at, (family, names) in enumerate(operations) if machine["name"] in names]
        if len(able) > 1:
            machine["changeovers"] = {a: {b: matrix[i][j] for j, b in able if i != j} for i, a in able}


def fjs_text(shop: Shop) -> str:
    """The shop's routes and times, and its changeover matrices if it has any.

    Of several options on one machine, the quickest stays.
    """
    numbers = {machine.name: number for number, machine in enumerate(shop.machines, 1)}
    choices = sum(len({option.machine for option in each.options}) for each in shop.operations())
    flexibility = round(choices / shop.operation_count, 2)
    rows: list[list[Fraction | int | str]] = [[len(shop.jobs), len(shop.machines), f"{flexibility:g}"]]
    for job in shop.jobs:
        rows.append([len(job.operations)])
        for operation in job.operations:
            times: dict[str, Fraction] = {}
            for option in operation.options:
                times[option.machine] = min(option.time, times.get(option.machine, option.time))
            rows[-1].append(len(times))
            for name, time in times.items():
                rows[-1] += [numbers[name], time]
    if not any(machine.changeovers for machine in shop.machines):
        return joined(rows)
    if shop.operation_count**2 * len(shop.machines) > MOST_MATRIX_CELLS:
        raise InputError("the changeover matrices would be too large for .fjs. Use .json or .xlsx")
    return joined(rows) + "\n" + joined(row for machine in shop.machines for row in _matrix(shop, machine))


def _matrix(shop: Shop, machine: Machine) -> Iterator[list[Fraction | int]]:
    operations = [
        (operation.family, any(option.machine == machine.name for option in operation.options))
        for operation in shop.operations()
    ]
    for before, can_lead in operations:
        times = machine.changeovers.get(before, {}) if before else {}
        yield [
            (times.get(after, 0) if after else 0) if can_lead and can_follow else CANNOT_OCCUR
            for after, can_follow in operations
        ]
