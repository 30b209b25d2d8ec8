"""The oven scheduling problem of Lackner et al., as a MiniZinc data file (`.dzn`)."""

import re

from paretoshop.instances.formats.lines import Line, read_header
from paretoshop.instances.formats.workbook.spans import without
from paretoshop.instances.sites import Fields

_WEIGHTS = {
    "total_workload": "mult_factor_total_runtime",
    "tardy_jobs": "mult_factor_finished_toolate",
    "cost": "mult_factor_total_setupcosts",
    "changeover_time": "mult_factor_total_setuptimes",
}


def states_ovens(lines: list[Line]) -> bool:
    return any(line.words[0].startswith("eligible_machine") for line in lines)


def parse_ovens(lines: list[Line]) -> Fields:
    """Each job is one operation. Neither a load nor the changeover before it may span closed time."""
    data = _Assignments(lines)
    sizes = [str(data.number("n")), str(data.number("m"))]
    jobs, ovens, _ = read_header([data.line("n")._replace(words=sizes)], most_words=2)
    weights = {ours: data.number(theirs) for ours, theirs in _WEIGHTS.items()}
    if not weights["changeover_time"]:
        del weights["changeover_time"]
    return {
        "objectives": ["oven_cost"],
        "sums": {"oven_cost": weights},
        "horizon": data.number("l"),
        "machines": _ovens(data, ovens),
        "jobs": _jobs(data, jobs, ovens),
    }


class _Assignments:
    """The `name = value;` statements of a file."""

    def __init__(self, lines: list[Line]) -> None:
        self._last, self._values = lines[-1], dict[str, tuple[Line, str]]()
        text = "\n".join(" ".join(line.words).partition("%")[0] for line in lines)
        for statement in re.finditer(r"[^\s;][^;]*", text):
            line = lines[text.count("\n", 0, statement.start())]
            name, *values = (" ".join(part.split()) for part in statement[0].split("="))
            if len(values) != 1 or not name.isidentifier():
                raise line.error(f'expected "name = value;", not "{" ".join(statement[0].split()):.30}"')
            if name in self._values:
                raise line.error(f"{name} is given twice")
            self._values[name] = line, values[0]

    def line(self, name: str) -> Line:
        if name not in self._values:
            raise self._last.error(f"the file ends, and has not given {name}")
        return self._values[name][0]

    def number(self, name: str) -> int:
        return self.line(name).whole(self._values[name][1], f"a whole number for {name}")

    def numbers(self, name: str, *counts: int) -> list[int]:
        """A list, or a matrix row by row, with one of these numbers of entries."""
        line = self.line(name)
        words = re.findall(r"[^\s,|\[\]]+", self._values[name][1])
        if len(words) not in counts:
            raise line.error(f"expected {counts[0]:,} numbers in {name}, but there are {len(words):,}")
        return [line.whole(word, f"a whole number in {name}") for word in words]

    def labels(self, name: str, count: int, last: int) -> list[int]:
        return self._within(name, self.numbers(name, count), last)

    def sets(self, name: str, count: int, last: int) -> list[list[int]]:
        line, sets = self.line(name), re.findall(r"\{([^{}]*)\}", self._values[name][1])
        if len(sets) != count:
            raise line.error(
                f"expected {count:,} sets such as {{1,2}} in {name}, but there are {len(sets):,}"
            )
        members = (
            {line.whole(word.strip(), f"an oven in {name}") for word in each.split(",")} for each in sets
        )
        return [self._within(name, sorted(each), last) for each in members]

    def _within(self, name: str, numbers: list[int], last: int) -> list[int]:
        if outside := [number for number in numbers if not 1 <= number <= last]:
            raise self.line(name).error(f"{name} counts from 1 to {last}, but has {outside[0]}")
        return numbers


def _ovens(data: _Assignments, count: int) -> list[Fields]:
    families, windows = data.number("a"), data.number("s")
    if any(data.numbers("min_cap", count)):
        raise data.line("min_cap").error("min_cap must be 0, since a load here has no least size")
    times, costs = (_matrix(data, name, families) for name in ("setup_times", "setup_costs"))
    spans = list(zip(*(data.numbers(name, count * windows) for name in ("m_a_s", "m_a_e")), strict=True))
    if any(opens > closes for opens, closes in spans):
        raise data.line("m_a_e").error("a window in m_a_e closes before it opens in m_a_s")
    first_families = data.labels("initState", count, families)
    return [
        {
            "name": f"M{oven + 1}",
            "load_capacity": capacity,
            "family": f"a{first_families[oven]}",
            "changeovers": times,
            "changeover_costs": costs,
            "pausable_changeovers": False,
            "downtime": without([(0, data.number("l"))], spans[oven * windows : (oven + 1) * windows]),
        }
        for oven, capacity in enumerate(data.numbers("max_cap", count))
    ]


def _matrix(data: _Assignments, name: str, size: int) -> Fields:
    """The files have a further row of zeros, for their model's unused loads."""
    entries = iter(data.numbers(name, (size + 1) * size, size * size))
    names = [f"a{number}" for number in range(1, size + 1)]
    return {before: {after: next(entries) for after in names} for before in names}


def _jobs(data: _Assignments, count: int, ovens: int) -> list[Fields]:
    release, due, least, most, size = (
        data.numbers(name, count) for name in ("earliest_start", "latest_end", "min_time", "max_time", "size")
    )
    family = data.labels("attribute", count, data.number("a"))
    jobs = []
    for at, able in enumerate(data.sets("eligible_machine", count, ovens)):
        options = [{"machine": f"M{oven}", "time": least[at], "max_time": most[at]} for oven in able]
        operation = {"family": f"a{family[at]}", "size": size[at], "pausable": False, "options": options}
        jobs.append({"name": f"J{at + 1}", "release": release[at], "due": due[at], "operations": [operation]})
    return jobs
