"""The layouts of job shops and flow shops: OR-Library (`.jsp`), Taillard's, and plain matrices."""

from itertools import dropwhile

from paretoshop.instances.files import located
from paretoshop.instances.formats.lines import (
    Choice,
    Line,
    Route,
    flow_shop,
    job_shop,
    read_header,
    read_matrix,
    require_count,
    require_width,
)
from paretoshop.instances.shop import MOST_MACHINES
from paretoshop.instances.sites import Fields, copy_to_sites


def parse_jsp(lines: list[Line], *, uneven: bool = False) -> Fields:
    """A line of machine and time pairs for each job, after any description. Changeovers may follow."""
    lines = [line for line in lines if not line.words[0].startswith("++")] or lines
    lines = list(dropwhile(lambda line: line.is_caption, lines)) or lines
    jobs, machines, rows = read_header(lines, most_words=2)
    has_sections = len(rows) > 2 * jobs and rows[jobs].is_caption
    rows, sections = (rows[:jobs], rows[jobs:]) if has_sections else (rows, [])
    rows = [row._replace(words=row.words[:-2]) if row.words[2:][-2:] == ["-1", "-1"] else row for row in rows]
    for row in rows[:jobs]:
        if not uneven or len(row.words) % 2:
            require_width([row], 2 * machines, f"a machine and a time for each of {machines} operations")
    require_count(lines[0], rows, jobs, "jobs")
    routes = [_route(row._replace(words=row.words[::2]), row._replace(words=row.words[1::2])) for row in rows]
    fields = job_shop(routes, machines, first_machine=0)
    if sections:
        _add_changeovers(fields, sections)
    return fields


def parse_taillard(lines: list[Line]) -> Fields:
    """A matrix of times and one of machines or, for a flow shop, a row of times for each machine."""
    header = (numbers := numbers_in(lines))[0]
    jobs, machines, rows = read_header(numbers, most_words=6)
    for line in lines:
        if line.number > header.number and line.is_caption and "jobs" in " ".join(line.words).lower():
            raise line.error("a second shop begins here. Give the first the same caption, and use --index")
    if "processing" in captions(lines) and not any(word.startswith("machine") for word in captions(lines)):
        matrix = read_matrix(rows[:machines], jobs, "a time for each job")
        require_count(header, rows, machines, "machines")
        source = "A flow shop in Taillard's layout. Jobs may overtake each other, unlike in the benchmark"
        return {"source": source, **flow_shop(list(zip(*matrix, strict=True)))}
    require_width(rows[: 2 * jobs], machines, "one for each machine")
    require_count(header, rows, 2 * jobs, "rows of times and machines")
    routes = list(map(_route, rows[jobs:], rows[:jobs]))
    for order, route in zip(rows[jobs:], routes, strict=True):
        if len({choice.machine for [choice] in route}) < machines:
            raise order.error("a row of the machines matrix must name each machine once")
    return job_shop(routes, machines, first_machine=1)


def parse_flow(lines: list[Line], *, by_machine: bool = False) -> Fields:
    """A matrix of times with a row for each job, or for each machine. The header is optional."""
    rows = lines = numbers_in(lines)
    if len(lines[0].words) != len(lines[-1].words) or counts_the_rest(lines):
        jobs, machines, rows = read_header(lines, most_words=6)
        require_count(lines[0], rows, machines if by_machine else jobs, "machines" if by_machine else "jobs")
        require_width(rows, jobs if by_machine else machines, "as the header promises")
    matrix = read_matrix(rows, len(rows[0].words), "as in the first row")
    return flow_shop(list(zip(*matrix, strict=True)) if by_machine else matrix)


def parse_hybrid_flow(lines: list[Line]) -> Fields:
    """The numbers of jobs, of stages and of each stage's machines, and a line of times for each job."""
    lines = _with_header_of(2, lines)
    jobs, stages, rows = read_header(lines, most_words=2)
    require_width(rows[: jobs + 1], stages, "one for each stage")
    require_count(lines[0], rows, jobs + 1, "lines of machines and of times")
    counts = [rows[0].whole(word, "a stage's number of machines") for word in rows[0].words]
    if not min(counts) or sum(counts) > MOST_MACHINES:
        raise rows[0].error(f"each stage has a machine or more, and a shop up to {MOST_MACHINES:,}")
    return flow_shop(read_matrix(rows[1:], stages, "one for each stage"), counts)


def parse_sites(lines: list[Line]) -> Fields:
    """The numbers of jobs, machines and sites, and a line for each job: times, or machine and time pairs."""
    lines = _with_header_of(3, lines)
    require_width([header := lines[0]], 3, "jobs, machines and sites")
    jobs, machines, rows = read_header(lines, most_words=3)
    sites = header.whole(header.words[2], "the number of sites")
    require_count(header, rows, jobs, "jobs")
    if len(rows[0].words) == 2 * machines:
        require_width(rows, 2 * machines, "a machine and a time for each operation")
        for row in rows:
            if row.words[::2] not in ([str(first + k) for k in range(machines)] for first in (0, 1)):
                raise row.error("in a flow shop, each job lists the machines in their order")
        rows = [row._replace(words=row.words[1::2]) for row in rows]
    fields = flow_shop(read_matrix(rows, machines, "a time for each machine")) | {"permutation": True}
    with located(f"line {header.number}"):
        copy_to_sites(fields, sites)
    return fields


def captions(lines: list[Line]) -> set[str]:
    """The first words of the lines of text."""
    return {line.words[0].lower().rstrip(":") for line in lines if line.is_caption}


def numbers_in(lines: list[Line]) -> list[Line]:
    return [line for line in lines if not (line.is_caption or line.words[0].startswith("++"))] or lines


def counts_the_rest(lines: list[Line]) -> bool:
    """Whether the first line gives the size of the matrix below it."""
    header, *rows = lines
    return bool(rows) and sorted(header.words[:2]) == sorted(map(str, (len(rows), len(rows[0].words))))


def _with_header_of(count: int, lines: list[Line]) -> list[Line]:
    """Each number of the header may have a line of its own."""
    header, *rows = numbers_in(lines)
    while len(header.words) < count and rows and len(rows[0].words) == 1:
        header = header._replace(words=header.words + rows.pop(0).words)
    return [header, *rows]


def _route(machines: Line, times: Line) -> Route:
    return [
        [Choice(machines, machines.whole(machine, "a machine's number"), times.time(time))]
        for machine, time in zip(machines.words, times.words, strict=True)
    ]


def _add_changeovers(fields: Fields, sections: list[Line]) -> None:
    """A matrix for each machine under captions such as SSD and M0. The row is the earlier job."""
    rows, names = [line for line in sections if not line.is_caption], [job["name"] for job in fields["jobs"]]
    times = iter(read_matrix(rows, len(names), "a changeover to each job"))
    require_count(sections[0], rows, len(names) * len(fields["machines"]), "rows of changeovers")
    for job in fields["jobs"]:
        for operation in job["operations"]:
            operation["family"] = job["name"]
    for machine in fields["machines"]:
        machine["changeovers"] = {
            a: {b: time for b, time in zip(names, next(times), strict=True) if a != b} for a in names
        }
