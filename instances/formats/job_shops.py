"""The OR-Library (`.jsp`) and Taillard layouts, in which every operation has one machine."""

from fractions import Fraction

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
from paretoshop.instances.shop import Shop


def parse_jsp(lines: list[Line]) -> Fields:
    """A line of machine and time pairs for each job, after any description."""
    described = next((at for at, line in enumerate(lines) if not _describes(line)), 0)
    header, *rows = lines[described:]
    rows = [row for row in rows if not row.words[0].startswith("++")]
    jobs, machines = read_size(header, most_words=2)
    require_width(rows[:jobs], 2 * machines, f"a machine and a time for each of {machines} operations")
    require_count(header, rows, jobs, "jobs")
    routes = [
        [[_choice(row, machine, row.time(time))] for machine, time in _pairs(row.words)] for row in rows
    ]
    return shop_fields(routes, machines, first_machine=0)


def parse_taillard(lines: list[Line]) -> Fields:
    """A matrix of times and one of machines or, for a flow shop, a row of times for each machine."""
    header, *rows = [line for line in lines if not line.is_caption] or lines
    jobs, machines = read_size(header, most_words=6)
    for line in lines:
        if line.number > header.number and line.is_caption and "jobs" in " ".join(line.words).lower():
            raise line.error("a second shop begins here. Put each in a file of its own")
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
        if any(len(operation.options) > 1 for operation in job.operations):
            raise InputError(
                f'job "{job.name}" has a choice of machines, which this format cannot hold. Use .fjs'
            )
        if len(job.operations) != len(numbers):
            raise InputError(f'job "{job.name}" needs as many operations as there are machines. Use .fjs')
    return [
        [
            (numbers[option.machine], option.time)
            for operation in job.operations
            for option in operation.options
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
