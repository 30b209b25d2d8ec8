"""The forms in which callers may give a front: a result, a table of values, or an array."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from paretoshop.fronts.dominance import noise
from paretoshop.fronts.indicators import Front
from paretoshop.fronts.outputs import FIGURE_FORMATS
from paretoshop.fronts.result import Result
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, read_bytes
from paretoshop.instances.formats.notices import held
from paretoshop.instances.formats.tables import read_values
from paretoshop.instances.formats.tables.values import other_columns
from paretoshop.instances.schedule import Floats
from paretoshop.instances.shop import Shop

FrontSource = ResultSource | ArrayLike
_ARRAY_FILES = (".npy", ".mat")
_LARGEST_VALUE = 1e25  # beyond it, a hypervolume in twelve objectives overflows


@dataclass(frozen=True, eq=False)
class GivenFront:
    """A front's values, with whatever else its source says about them."""

    name: str
    objectives: tuple[str, ...] | None  # an array does not say
    values: Floats
    bounds: Floats | None = None
    slack: Floats | None = None  # how far a printed value may be from the true one
    population: int | None = None
    result: Result | None = None
    units: Mapping[str, str] = field(default_factory=dict)  # of a table
    sources: tuple[str, ...] = ()  # of each row, in a table of several algorithms or runs

    def parts(self, prefix: str) -> list[Self]:
        """A front for each algorithm or run."""
        rows_of: dict[str, list[int]] = {}
        for row, source in enumerate(self.sources):
            rows_of.setdefault(source, []).append(row)
        return [
            replace(
                self,
                name=prefix + source,
                values=self.values[rows],
                slack=None if self.slack is None else self.slack[rows],
                population=len(rows),
                sources=(),
            )
            for source, rows in rows_of.items()
        ] or [self]

    def on(self, objectives: tuple[str, ...]) -> Self:
        """The same front with these objectives as its columns."""
        if self.objectives is None:
            if self.values.shape[1] != len(objectives) and self.values.size:
                raise InputError(f"{self.name}: expected a column for each of {', '.join(objectives)}")
            values = self.values if self.values.size else np.zeros((0, len(objectives)))
            return replace(self, objectives=objectives, values=values)
        for name in objectives:
            if name not in self.objectives:
                raise InputError(f"{self.name} has no values of {name}, only of {', '.join(self.objectives)}")
        columns = [self.objectives.index(name) for name in objectives]
        bounds, slack = (None if rows is None else rows[:, columns] for rows in (self.bounds, self.slack))
        return replace(
            self, objectives=objectives, values=self.values[:, columns], bounds=bounds, slack=slack
        )

    def require_shop(self, shop: Shop) -> None:
        if self.result and self.result.shop is not shop and _substance(self.result.shop) != _substance(shop):
            raise InputError(f"{self.name} is a front of another shop than {shop!r}")


def read_front(
    source: FrontSource,
    name: str,
    shop: Shop | None = None,
    units: Mapping[str, str] | None = None,
    others: Iterable[str] = (),
) -> GivenFront:
    """A table's values are put in the shop's units, or else in `units`. `others` names further columns."""
    if is_table(source):
        table = read_values(source, shop, units, others, unnamed=True)
        values, slack = np.array(table.values, dtype=float), np.array(table.tolerances, dtype=float)
        objectives = table.objectives if table.is_named else None
        return GivenFront(
            name,
            objectives,
            values,
            slack=slack,
            population=len(values),
            units=table.units,
            sources=table.sources,
        )
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _ARRAY_FILES:
        source = _stored_array(source)
    if isinstance(source, str | os.PathLike | Result):
        result = result_from(source)
        population = result.stats.get("population")
        counted = population if type(population) is int and population > 0 else None
        return GivenFront(name, result.objectives, result.values, result.bounds, None, counted, result)
    try:
        values = np.atleast_2d(np.array(source, dtype=float))
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 2 or not (abs(values) < _LARGEST_VALUE).all():
        raise InputError(f"{name}: expected a result, a file, or finite numbers as points × objectives")
    return GivenFront(name, None, values, population=len(values))


def _stored_array(path: PathLike) -> ArrayLike:
    """The one matrix of a NumPy or MATLAB file, or the one whose name says that it holds objectives."""
    content = io.BytesIO(read_bytes(path))
    try:
        if Path(path).suffix.lower() == ".npy":
            stored = {"": np.load(content, allow_pickle=False)}
        else:
            from scipy.io import loadmat  # Slow to import.

            stored = loadmat(content)
    except Exception as error:  # A damaged file can fail anywhere inside either library.
        raise InputError(f"{path}: cannot read it as a matrix of numbers ({error!s:.80})") from None
    found = {k: v for k, v in stored.items() if isinstance(v, np.ndarray) and v.dtype.kind in "iuf"}
    matrices = [matrix for key, matrix in found.items() if "obj" in key.lower()] or list(found.values())
    if len(matrices) != 1:
        raise InputError(
            f"{path}: expected one matrix of points × objectives. "
            "From PlatEMO, save it with: objs = result{end}.objs; save front.mat objs"
        )
    return matrices[0]


def read_fronts(sources: list[tuple[str, FrontSource]], wanted: Sequence[str] = ()) -> list[GivenFront]:
    """Tables come last, since a result says which units they must be put in.

    Their columns that are no built-in objective count if they are `wanted`, or if all the fronts have them.
    """
    others = [None if is_table(source) else read_front(source, name) for name, source in sources]
    shop = next((given.result.shop for given in others if given and given.result), None)
    if not wanted and shop:
        wanted = [name for given in others if given for name in given.objectives or ()]
    elif not wanted:
        with held():  # the reading proper makes the same remarks
            columns = [other_columns(source) for _, source in sources if is_table(source)]
        wanted = [name for names in columns for name in names if all(name in each for each in columns)]
    givens, units = [], dict[str, str]()
    for known, (name, source) in zip(others, sources, strict=True):
        givens.append(given := known or read_front(source, name, shop, units, wanted))
        units |= given.units
    return givens


def is_table(source: FrontSource) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() not in (
        ".json",
        ".html",
        *FIGURE_FORMATS,
        *_ARRAY_FILES,
    )


def aligned(givens: Sequence[GivenFront]) -> list[Front]:
    """The fronts, with one spelling for each point, so that rounding cannot pass for dominance."""
    exact = [given.values for given in givens if given.slack is None]
    parts = [
        part for given in givens for part in (_unrounded(given, exact), given.bounds) if part is not None
    ]
    if not parts:
        return []
    pooled = np.apply_along_axis(_without_noise, 0, np.concatenate(parts))
    pieces = iter(np.split(pooled, np.cumsum([len(part) for part in parts])))
    return [Front.of(next(pieces), None if g.bounds is None else next(pieces), g.population) for g in givens]


def _unrounded(given: GivenFront, exact: list[Floats]) -> Floats:
    """A printed point stands for the nearest known one that rounds to it."""
    if given.slack is None or not exact:
        return given.values
    values, known = given.values.copy(), np.concatenate(exact)
    for row, slack in zip(values, given.slack, strict=True):
        near = known[(abs(known - row) <= slack + noise(row)).all(axis=1)]
        if len(near):
            row[:] = near[abs(near - row).sum(axis=1).argmin()]
    return values


def _without_noise(column: Floats) -> Floats:
    distinct, position = np.unique(column, return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > noise(distinct)
    merged: Floats = distinct[starts][np.cumsum(starts) - 1][position]
    return merged


def _substance(shop: Shop) -> object:
    """What decides the values. Each file format names jobs and machines in its own way."""
    times = [sorted(option.time for option in operation.options) for operation in shop.operations()]
    speeds = sorted(speed.speed for machine in shop.machines for speed in machine.speeds)
    loads = sorted(machine.load_capacity for machine in shop.machines if machine.load_capacity)
    return times, speeds, loads, [(job.release, job.due, len(job.operations)) for job in shop.routed_jobs]
