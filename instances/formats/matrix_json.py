"""Shops in JSON as researchers' libraries save them: matrices of times and machines, or lists of pairs."""

import re
from pathlib import Path
from typing import Any

from paretoshop.instances.errors import InputError, quoted
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.lines import shop_fields
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.options import chosen
from paretoshop.instances.formats.tables.words import listed, natural_key, words_of
from paretoshop.instances.sites import Fields

_TIMES = {"duration", "durations", "time", "times", "processing", "p", "pt"}
_MACHINES = {"machine", "machines", "route", "routes", "routing", "sequence", "sequences", "order"}
_OTHER_TIMES = {"setup", "transport", "travel", "release", "changeover", "due"}
_PAIRS = {"jobs", "data", "operations"}
_OF_JOBS = {"weights": "weight", "deadlines": "deadline"} | {key: key for key in ("due", "release", "weight")}
_LABELS = {"name", "metadata", "num", "n", "m", "nb", "optimum", "bounds"}


def chosen_fields(document: Any, path: PathLike, index: int | str | None) -> Any:
    """The fields of the document's shop, or of one of its shops."""
    shops = _shops_in(document) or [(Path(path).stem, document)]
    name, shop = shops[chosen([name for name, _ in shops], index)]
    return _matrix_fields(shop, name, path) or shop


def _shops_in(document: Any) -> list[tuple[str, Any]]:
    """The shops of a collection, which is a list of them or an object with one under each name."""
    shops = list(document.items()) if isinstance(document, dict) else []
    if isinstance(document, list) and all(isinstance(entry, dict) for entry in document):
        shops = [(str(entry.get("name", number)), entry) for number, entry in enumerate(document, 1)]
    are_shops = all(
        isinstance(entry, dict) and ("jobs" in entry or _key(entry, _TIMES)) for _, entry in shops
    )
    return shops if are_shops else []


def _matrix_fields(document: Any, name: str, path: PathLike) -> Fields | None:
    """None for any other document. Each matrix has a row for each job."""
    if _is_matrix(document):
        document = {"jobs" if isinstance(document[0][0], list | dict) else "times": document}
    if not isinstance(document, dict) or "format" in document:
        return None
    times, pairs = _key(document, _TIMES), _key(document, _PAIRS)
    machines = _key({key: value for key, value in document.items() if key != times}, _MACHINES)
    document = document | {key: _by_job(document, key) for key in (times, machines) if times and key}
    if times and machines:
        rows = _zipped(document[machines], document[times], "the matrices")
        routes = [_zipped(*pair, f"job {number}") for number, pair in enumerate(rows, 1)]
    elif times:
        routes = [list(enumerate(row)) for row in document[times]]
        notify(f"{path}: read as a flow shop with {len(routes)} jobs")
    elif pairs:
        routes = [list(map(_pair, row)) for row in document[pairs]]
    else:
        return None
    fields = {"name": document.get("name", name), **_fields(routes)}
    unused = []
    for key, values in document.items():
        field = next((_OF_JOBS[word] for word in words_of(key) if word in _OF_JOBS), None)
        is_label = not isinstance(values, list | dict) or not _LABELS.isdisjoint(words_of(key))
        if field and isinstance(values, list):
            for job, value in _zipped(fields["jobs"], values, key):
                job[field] = value
        elif not is_label and key not in (times or pairs, machines):
            unused.append(quoted(key))
    if unused:
        notify(f"{path}: ignored {listed(unused)}. To use more than routes and times, write a shop file")
    return fields


def _by_job(document: dict[str, Any], key: str) -> list[Any]:
    """A stated number of jobs shows where a matrix has a row for each machine."""
    matrix: list[Any] = document[key]
    named = (
        value for name, value in document.items() if name == "n" or {"job", "jobs"} & set(words_of(name))
    )
    counts = [count for count in named if type(count) is int]
    if len(counts) != 1 or counts[0] == len(matrix):
        return matrix
    if {len(row) for row in matrix} != {counts[0]}:
        raise InputError(f"{quoted(key)} has {len(matrix)} rows, but there are said to be {counts[0]} jobs")
    return [list(column) for column in zip(*matrix, strict=True)]


def _is_matrix(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(row, list) and row for row in value)


def _key(document: dict[str, Any], words: set[str]) -> str | None:
    matrices = (key for key, value in document.items() if _is_matrix(value))
    keys = [key for key in matrices if words & set(words_of(key)) and _OTHER_TIMES.isdisjoint(words_of(key))]
    if len(keys) > 1:
        raise InputError(f"{quoted(keys[0])} and {quoted(keys[1])} could be the same matrix. Delete one")
    return next(iter(keys), None)


def _zipped(first: list[Any], second: list[Any], what: str) -> list[tuple[Any, Any]]:
    if len(first) != len(second):
        raise InputError(f"{what}: {len(first)} entries do not go with {len(second)}")
    return list(zip(first, second, strict=True))


def _pair(entry: Any) -> tuple[Any, Any]:
    if isinstance(entry, dict):
        found = [[v for k, v in entry.items() if words & set(words_of(k))] for words in (_MACHINES, _TIMES)]
        entry = [values[0] for values in found if len(values) == 1]
    if not isinstance(entry, list) or len(entry) != 2 or isinstance(entry[0], list | dict):
        raise InputError(f"expected an operation as [machine, time], not {quoted(entry)}")
    return entry[0], entry[1]


def _numbered(machine: Any) -> Any:
    """NumPy's floats, and numbers in quotes."""
    whole = re.fullmatch(r"([0-9]{1,9})(\.0+)?", str(machine))
    return int(whole[1]) if whole else machine


def _fields(routes: list[list[tuple[Any, Any]]]) -> Fields:
    """An operation may list several machines, with one time or a time for each."""

    def choices(machine: Any, time: Any) -> list[tuple[Any, Any]]:
        if isinstance(time, list) and not isinstance(machine, list):
            raise InputError(f"the times {quoted(time)} need a list of machines, one for each")
        machines = list(map(_numbered, machine if isinstance(machine, list) else [machine]))
        return _zipped(machines, time if isinstance(time, list) else [time] * len(machines), "an operation")

    jobs = [[choices(*operation) for operation in route] for route in routes]
    used = [machine for job in jobs for operation in job for machine, _ in operation]
    for machine in used:
        if not (isinstance(machine, str) or (type(machine) is int and machine >= 0)):
            raise InputError(f"expected a machine's number or name, not {quoted(machine)}")
    shift = 0 in used
    names = {machine: machine if isinstance(machine, str) else f"M{machine + shift}" for machine in set(used)}
    options = [[[{"machine": names[m], "time": t} for m, t in each] for each in job] for job in jobs]
    return shop_fields(options, sorted(set(names.values()), key=natural_key))
