"""The layouts of job shops and flow shops: OR-Library (`.jsp`), Taillard's, and plain matrices."""

from fractions import Fraction
from itertools import accumulate, pairwise

from paretoshop.instances.errors import InputError
from paretoshop.instances.formats.lines import (
    Choice,
    Fields,
    Line,
    joined,
    read_size,
    require_count,
    require_width,
    shop_fields,
)
from paretoshop.instances.shop import MOST_MACHINES, MOST_MODES, Shop
from paretoshop.instances.sites import copy_to_sites


def parse_jsp(lines: list[Line], *, uneven: bool = False) -> Fields:
    """A line of machine and time pairs for each job, after any description. Changeovers may follow."""
    described = next((at for at, line in enumerate(lines) if not _describes(line)), 0)
    header, *rows = lines[described:]
    rows = [row for row in rows if not row.words[0].startswith("++")]
    jobs, machines = read_size(header, most_words=2)
    has_sections = any(row.is_caption for row in rows[jobs : jobs + 1]) and len(rows) > 2 * jobs
    rows, sections = (rows[:jobs], rows[jobs:]) if has_sections else (rows, [])
    rows = [row._replace(words=row.words[:-2]) if row.words[2:][-2:] == ["-1", "-1"] else row for row in rows]
    for row in rows[:jobs]:
        if not uneven or len(row.words) % 2:
            require_width([row], 2 * machines, f"a machine and a time for each of {machines} operations")
    require_count(header, rows, jobs, "jobs")
    routes = [
        [[_choice(row, machine, row.time(time))] for machine, time in _pairs(row.words)] for row in rows
    ]
    return _with_changeovers(shop_fields(routes, machines, first_machine=0), sections)


def parse_hybrid_flow(lines: list[Line]) -> Fields:
    """The numbers of jobs, of stages and of each stage's machines, and a line of times for each job."""
    header, *rows = [line for line in lines if not line.is_caption] or lines
    if len(header.words) == 1 and rows:
        header = header._replace(words=header.words + rows.pop(0).words)
    jobs, stages = read_size(header, most_words=2)
    require_width(rows[: jobs + 1], stages, "one for each stage")
    require_count(header, rows, jobs + 1, "lines of machines and of times")
    counts = [rows[0].whole(word, "a stage's number of machines") for word in rows[0].words]
    if not (min(counts) and sum(counts) <= MOST_MACHINES and jobs * sum(counts) <= MOST_MODES):
        raise rows[0].error(f"each stage has a machine or more, and a shop up to {MOST_MACHINES:,}")
    numbers = [range(*ends) for ends in pairwise(accumulate(counts, initial=1))]
    routes = [
        [
            [Choice(row, at, time) for at in stage]
            for stage, time in zip(numbers, map(row.time, row.words), strict=True)
        ]
        for row in rows[1:]
    ]
    return shop_fields(routes, sum(counts), first_machine=1)


def parse_sites(lines: list[Line]) -> Fields:
    """The numbers of jobs, machines and sites, and a line for each job: times, or machine and time pairs."""
    header, *rows = [line for line in lines if not line.is_caption] or lines
    while len(header.words) < 3 and rows and len(rows[0].words) == 1:
        header = header._replace(words=header.words + rows.pop(0).words)
    require_width([header], 3, "jobs, machines and sites")
    jobs, machines = read_size(header, most_words=3)
    sites = header.whole(header.words[2], "the number of sites")
    require_count(header, rows, jobs, "jobs")
    if len(rows[0].words) == 2 * machines:
        require_width(rows, 2 * machines, "a machine and a time for each operation")
        for row in rows:
            if row.words[::2] not in ([str(first + k) for k in range(machines)] for first in (0, 1)):
                raise row.error("in a flow shop, each job lists the machines in their order")
        rows = [row._replace(words=row.words[1::2]) for row in rows]
    require_width(rows, machines, "a time for each machine")
    routes = [[[Choice(row, at, row.time(word))] for at, word in enumerate(row.words, 1)] for row in rows]
    fields = shop_fields(routes, machines, first_machine=1) | {"permutation": True}
    try:
        copy_to_sites(fields, sites)
    except InputError as error:
        raise header.error(str(error)) from None
    return fields


def parse_flow(lines: list[Line], *, by_machine: bool = False) -> Fields:
    """A matrix of times with a row for each job, or for each machine. The header is optional."""
    header, *rows = [line for line in lines if not line.is_caption] or lines
    if len(header.words) == len((rows or [header])[-1].words) and not _counts_the_rest(header, rows):
        rows = [header, *rows]
    else:
        jobs, machines = read_size(header, most_words=6)
        require_count(header, rows, machines if by_machine else jobs, "machines" if by_machine else "jobs")
        require_width(rows, jobs if by_machine else machines, "as the header promises")
    require_width(rows, len(rows[0].words), "as in the first row")
    cells = [[(row, row.time(word)) for word in row.words] for row in rows]
    times = list(map(list, zip(*cells, strict=True))) if by_machine else cells
    routes = [[[Choice(row, at, time)] for at, (row, time) in enumerate(job, 1)] for job in times]
    return shop_fields(routes, len(routes[0]), first_machine=1)


def _counts_the_rest(header: Line, rows: list[Line]) -> bool:
    return bool(rows) and sorted(header.words[:2]) == sorted(map(str, (len(rows), len(rows[0].words))))


def _with_changeovers(fields: Fields, sections: list[Line]) -> Fields:
    """A matrix for each machine under captions such as SSD and M0. The row is the earlier job."""
    if not sections:
        return fields
    rows, names = [line for line in sections if not line.is_caption], [job["name"] for job in fields["jobs"]]
    require_width(rows, len(names), "a changeover to each job")
    require_count(sections[0], rows, len(names) * len(fields["machines"]), "rows of changeovers")
    for job in fields["jobs"]:
        for operation in job["operations"]:
            operation["family"] = job["name"]
    for at, machine in enumerate(fields["machines"]):
        machine["changeovers"] = {
            a: {b: row.time(word) for b, word in zip(names, row.words, strict=True) if a != b}
            for a, row in zip(names, rows[at * len(names) :], strict=False)
        }
    return fields


def parse_taillard(lines: list[Line]) -> Fields:
    """A matrix of times and one of machines or, for a flow shop, a row of times for each machine."""
    header, *rows = [line for line in lines if not line.is_caption] or lines
    jobs, machines = read_size(header, most_words=6)
    for line in lines:
        if line.number > header.number and line.is_caption and "jobs" in " ".join(line.words).lower():
            raise line.error("a second shop begins here. Give the first the same caption, and use --index")
    if "processing" in captions(lines) and not any(_is_machines_caption(line) for line in lines):
        require_width(rows[:machines], jobs, "a time for each job")
        require_count(header, rows, machines, "machines")
        stages = list(enumerate(rows, 1))
        flows = [[[Choice(row, at, row.time(row.words[job]))] for at, row in stages] for job in range(jobs)]
        source = "A flow shop in Taillard's layout. Jobs may overtake each other, unlike in the benchmark"
        return {"source": source, **shop_fields(flows, machines, first_machine=1)}
    require_width(rows[: 2 * jobs], machines, "one for each machine")
    require_count(header, rows, 2 * jobs, "rows of times and machines")
    routes = [
        [
            [_choice(order, machine, times.time(time))]
            for machine, time in zip(order.words, times.words, strict=True)
        ]
        for times, order in zip(rows[:jobs], rows[jobs:], strict=True)
    ]
    for order, route in zip(rows[jobs:], routes, strict=True):
        if len({choice.machine for [choice] in route}) < machines:
            raise order.error("a row of the machines matrix must name each machine once")
    return shop_fields(routes, machines, first_machine=1)


def captions(lines: list[Line]) -> set[str]:
    """The first words of the lines of text."""
    return {line.words[0].lower().rstrip(":") for line in lines if line.is_caption}


def jsp_text(shop: Shop) -> str:
    rows = [[value for pair in route for value in pair] for route in _routes(shop)]
    return joined([[len(shop.jobs), len(shop.machines)], *rows])


def taillard_text(shop: Shop) -> str:
    routes = _routes(shop)
    for job, route in zip(shop.jobs, routes, strict=True):
        if len(dict(route)) < len(route):
            raise InputError(f'job "{job.name}" visits a machine twice, which this format cannot hold')
    return (
        joined([["Nb of jobs, Nb of Machines"], [len(shop.jobs), len(shop.machines)], ["Times"]])
        + joined([time for _, time in route] for route in routes)
        + "Machines\n"
        + joined([machine + 1 for machine, _ in route] for route in routes)
    )


def _routes(shop: Shop) -> list[list[tuple[int, Fraction]]]:
    numbers = {machine.name: number for number, machine in enumerate(shop.machines)}
    for job in shop.jobs:
        if any(len({option.machine for option in each.options}) > 1 for each in job.operations):
            raise InputError(
                f'job "{job.name}" has a choice of machines, which this format cannot hold. Use .fjs'
            )
        if len(job.operations) != len(numbers):
            raise InputError(f'job "{job.name}" needs as many operations as there are machines. Use .fjs')
    return [
        [
            (numbers[operation.options[0].machine], min(option.time for option in operation.options))
            for operation in job.operations
        ]
        for job in shop.jobs
    ]


def _choice(line: Line, machine: str, time: int | Fraction) -> Choice:
    return Choice(line, line.whole(machine, "a machine's number"), time)


def _pairs(words: list[str]) -> list[tuple[str, str]]:
    return list(zip(words[::2], words[1::2], strict=True))


def _describes(line: Line) -> bool:
    return line.is_caption or line.words[0].startswith("++")


def _is_machines_caption(line: Line) -> bool:
    return line.words[0].lower().startswith("machine")
